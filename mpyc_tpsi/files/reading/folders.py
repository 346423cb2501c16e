"""The part files of a folder, as the workers of a cluster see them."""

import os
import re
from typing import Any

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import counted, printable

from .source import DESKTOP_LITTER

# What Spark, Hadoop, Dask and desktops leave beside the parts
_LITTER = re.compile(rf"_SUCCESS|_(common_)?metadata|\..+\.crc|{DESKTOP_LITTER}")
_HIDDEN = re.compile(r"(^|[/\\])[._]")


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
        (first, sizes), *others = views.items()
        for worker, view in others:
            if view != sizes:
                raise InputError(
                    f"{self._path}: the workers at {first} and {worker} see different files; "
                    "give all the same, and finish writing them before the run"
                )
        names = sorted(sizes, key=_in_order)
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


def _look(path: str) -> dict[str, int] | str:
    """Return the size of each file in or below a folder, or of the one file. Or say why not."""

    def fail(error: OSError) -> None:
        raise error

    try:
        if not os.path.isdir(path):
            return {"": os.path.getsize(path)} if os.path.isfile(path) else _refusal(path)
        walk = os.walk(path, onerror=fail, followlinks=True)
        files = [os.path.join(top, n) for top, _, names in walk for n in names]
        parts = (file for file in files if not _LITTER.fullmatch(os.path.basename(file)))
        return {os.path.relpath(part, path): os.path.getsize(part) for part in parts}
    except OSError as error:
        return f"{error.filename} ({error.strerror})"


def _refusal(path: str) -> str:
    if os.path.exists(path):
        return f"{path}, which is no regular file; save it as one"
    return f"{path}, which is not there; every worker needs it under that path"


def _in_order(name: str) -> list[Any]:
    """Put part 2 before part 10."""
    return [int(piece) if k % 2 else piece for k, piece in enumerate(re.split("([0-9]+)", name))]
