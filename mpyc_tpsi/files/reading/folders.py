"""The part files of a folder, as the workers of a cluster see them."""

import os
import re
from pathlib import Path
from typing import Any

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import counted, printable

from .source import DESKTOP_LITTER

# What Spark, Hadoop, Dask and desktops leave beside the parts
_LITTER = re.compile(rf"_SUCCESS|_(common_)?metadata|\..+\.crc|{DESKTOP_LITTER}")
_HIDDEN = re.compile(r"(^|[/\\])[._]")
# The logs of tables whose files also hold deleted rows
_TABLE_LOGS = {"Delta": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata/snap-*.avro"}
_MANIFEST_BYTES = 2**16  # that are searched for a part's name


class Listing:
    """Calling it returns the parts. Workers that saw different ones could each read too little."""

    def __init__(self, cluster: Any, path: str) -> None:
        if path == "-":
            raise InputError("workers cannot read standard input: save it, or leave out --cluster")
        self._cluster, self._path = cluster, os.path.abspath(path)
        self.warnings: list[str] = []

    def __call__(self) -> list[str]:
        views = self._cluster.client.run(_look, self._path, workers=self._cluster.workers)
        for worker, view in views.items():
            if isinstance(view, str):
                raise InputError(f"the worker at {worker} cannot read {printable(view)}")
        (first, (sizes, manifests)), *others = views.items()
        for worker, view in others:
            if view[0] != sizes:
                raise InputError(
                    f"{self._path}: the workers at {first} and {worker} see different files; "
                    "give all the same, and finish writing them before the run"
                )
        names = sorted(sizes.keys() - manifests, key=_in_order)
        for name in manifests:
            self.warnings.append(
                f"{self._path}: {name} is left out, as it lists parts and is none itself; "
                'if it has items, give it a name without "manifest"'
            )
        hidden = [name for name in names if _HIDDEN.search(name)]
        kept = [name for name in names if not _HIDDEN.search(name)]
        if hidden:
            self.warnings.append(
                f"{self._path}: {counted(len(hidden), 'file')} left out, such as {hidden[0]}; "
                "a part's name, or its folder's, cannot start with . or _"
            )
        if not kept:
            raise InputError(f"{self._path}: the folder has no part files")
        return [os.path.join(self._path, name) if name else self._path for name in kept]


def _look(path: str) -> tuple[dict[str, int], list[str]] | str:
    """Return the size of each file at or below a path, and the manifests. Or say why not."""

    def fail(error: OSError) -> None:
        raise error

    try:
        if not os.path.isdir(path):
            return ({"": os.path.getsize(path)}, []) if os.path.isfile(path) else _refusal(path)
        walk = list(os.walk(path, onerror=fail, followlinks=True))
        for folder in *Path(path).parents, *(Path(top) for top, inner, _ in walk if inner):
            for kind, log in _TABLE_LOGS.items():
                if any(folder.glob(log)):
                    return (
                        f"{folder}, as the files of this {kind} table also hold deleted rows; "
                        "export its current rows to a folder outside it, as plain Parquet or CSV"
                    )
        files = [Path(top, n) for top, _, names in walk for n in names if not _LITTER.fullmatch(n)]
        sizes = {os.path.relpath(file, path): os.path.getsize(file) for file in files}
        names = {os.fsencode(file.name) for file in files}
        return sizes, sorted(name for name in sizes if _is_manifest(Path(path, name), names))
    except OSError as error:
        return f"{error.filename} ({error.strerror})"


def _is_manifest(path: Path, names: set[bytes]) -> bool:
    """Whether a file is called a manifest, and has the URL of one of these files."""
    if "manifest" not in path.name.lower():
        return False
    with path.open("rb") as file:
        urls = re.findall(rb'://[^\s",]+', file.read(_MANIFEST_BYTES))
    return any(url.rpartition(b"/")[2] in names for url in urls)


def _refusal(path: str) -> str:
    if os.path.exists(path):
        return f"{path}, which is no regular file; save it as one"
    return f"{path}, which is not there; every worker needs it under that path"


def _in_order(name: str) -> list[Any]:
    """Put part 2 before part 10."""
    return [int(piece) if k % 2 else piece for k, piece in enumerate(re.split("([0-9]+)", name))]
