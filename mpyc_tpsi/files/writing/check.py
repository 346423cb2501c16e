"""The checks that come before a run, while a mistake still costs nothing."""

import os
import unicodedata
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from mpyc_tpsi.errors import InputError

from . import paths
from .destination import Destination
from .visible import visible

_SUMMARY_START = b'{\n  "version": '


def check_destination(
    destination: Destination, leaders: Sequence[int], inputs: Sequence[str], before_run: bool = True
) -> list[str]:
    """Return the paths that will be written, or raise InputError. Nothing is left on disk.

    `leaders` are those whose results this process writes: none, at a party that is no leader.
    `inputs` are the files that it reads, with "-" for standard input. After the run, a file
    that is open elsewhere is no reason to give up, since the result can take another name.
    """
    if destination.names is not None:
        _check_names(destination.names)
    stated = destination.stated_format()
    if stated == "keys" and destination.rows:
        raise InputError("--format keys cannot show --rows: leave one of them out")
    if leaders and stated == "xlsx" and paths.is_terminal(destination.result_path):
        raise InputError("a workbook cannot be shown on a terminal: name a file, as in -o out.xlsx")
    outputs = [*destination.view_paths().values()]
    if leaders:
        outputs[:0] = destination.result_path, *destination.report_paths(leaders).values()
    outputs += [] if destination.record is None else [destination.record]
    if before_run and destination.summary is not None:
        check_summary(destination.summary)
        outputs.append(destination.summary)
    outputs = [path for path in outputs if not paths.is_discarded(path)]
    for path in outputs:
        paths.check_writable(path)
        _check_not_input(path, [*inputs, *destination.exclude])
        if before_run:
            paths.check_not_in_use(path)
            paths.check_room(path)
    for first, second in combinations(outputs, 2):
        if _collide(first, second):
            raise InputError(f"two outputs would go to {second!r}: give each a file of its own")
    return outputs


def check_summary(path: str) -> None:
    """A summary is written even if the other options make no sense, so it replaces only another."""
    paths.check_writable(path)
    if not paths.is_stream(path) and os.path.exists(path):
        with open(path, "rb") as file:
            if not _SUMMARY_START.startswith(file.read(len(_SUMMARY_START))):
                raise InputError(f"{path!r} exists and is no summary: give --summary another path")


def _check_names(names: Sequence[str]) -> None:
    if not names or not all(name.strip() for name in names):
        raise InputError("--names has an empty name: give each party one, as in --names a,b,c")
    seen = set()
    for name in names:
        if ";" in name or "," in name:
            raise InputError(f"--names has {name!r}: leave out ';' and ',', which separate holders")
        if visible(name) != name:
            raise InputError(f"--names has {name!r}: leave out characters that do not print")
        appearance = unicodedata.normalize("NFC", name.strip())
        if appearance in seen:
            raise InputError(f"--names has {name!r} twice: give each party its own name")
        seen.add(appearance)


def _check_not_input(path: str, inputs: Sequence[str]) -> None:
    for source in () if path == paths.STDOUT else inputs:
        # A terminal can be both read and written.
        if os.path.isfile(path) and paths.same_file(path, 0 if source == "-" else source):
            raise InputError(f"cannot write {path!r}: it is an input file; choose another path")
        if os.path.isdir(source) and Path(path).resolve().is_relative_to(Path(source).resolve()):
            raise InputError(
                f"cannot write {path!r}: the next run would read it as a part of {source}; "
                "choose a path outside that folder"
            )


def _collide(first: str, second: str) -> bool:
    if paths.STDOUT in (first, second):
        return paths.is_stdout(first) and paths.is_stdout(second)
    return paths.same_file(first, second) or os.path.realpath(first) == os.path.realpath(second)
