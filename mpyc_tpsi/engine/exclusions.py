"""--exclude: what a party leaves out of its list before a run, and out of its result after it."""

import os
from dataclasses import replace

import numpy as np

from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.engine.matches import Findings, PublishedList
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.keys.exclusions import Exclusions
from mpyc_tpsi.files.reading.exclusions import read_exclusions


def read(settings: Settings) -> tuple[Exclusions | None, list[Fault]]:
    """Return what is excluded, if anything, and warnings."""
    if not (paths := settings.output.exclude):
        return None, []
    if settings.key_columns > 1 or settings.reading.named_keys:
        raise InputError("--exclude needs one key of one column: remove the rows from the file")
    for path in paths:  # a pipe would reach only one of a local run's parties
        if path == "-" or (settings.is_local and os.path.exists(path) and not _is_file(path)):
            raise InputError(f"--exclude needs a file, which {path!r} is not")
    try:
        return read_exclusions(paths, settings.reading)
    except Fault as fault:
        raise InputError(fault) from None


def _is_file(path: str) -> bool:
    return os.path.isfile(path) or path == os.devnull


def without(
    excluded: Exclusions | None, found: Findings | PublishedList
) -> Findings | PublishedList:
    """Drop what others have published. A leader's findings are of its own list, and need none."""
    if excluded is None or isinstance(found, Findings):
        return found
    kept = [each for keys in in_batches(found.listed.keys) for each in excluded.kept_encoded(keys)]
    return replace(found, listed=found.listed.at(np.flatnonzero(kept).tolist()))
