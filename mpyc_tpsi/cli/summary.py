"""--summary: what a program needs to know of a run. docs/cli.md has the format.

It is a stored format: a key is never removed or changed, unless with a new VERSION.
"""

import json
import os
import re
from collections.abc import Sequence
from datetime import datetime, timezone

from mpyc_tpsi.cli.outcome import Outcome
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import paths

VERSION = 1

_START = b'{\n  "version": '


def check(path: str, others: Sequence[str] = ()) -> None:
    """Raise InputError unless the summary can go here, which is none of the `others`.

    It is written even if the other options make no sense, so it replaces only another summary.
    """
    paths.check_writable(path)
    for other in others:
        same = os.path.realpath(path) == os.path.realpath(other) and not paths.is_discarded(path)
        if same or (paths.is_stdout(path) and paths.is_stdout(other)):
            raise InputError(f"two outputs would go to {path!r}: give --summary a file of its own")
    if not paths.is_stream(path) and os.path.exists(path):
        with open(path, "rb") as file:
            if not _START.startswith(file.read(len(_START))):
                raise InputError(f"{path!r} exists and is no summary: give --summary another path")


def write(path: str, outcomes: Sequence[Outcome], warnings: list[str], started: datetime) -> None:
    """The first outcome speaks for the run. A local run has more, whose figures are added up."""
    check(path)
    first, ended = outcomes[0], datetime.now(timezone.utc)
    phases = [phase for outcome in outcomes for phase in outcome.phases]
    items = [outcome.items for outcome in outcomes if outcome.items is not None]
    matches = [len(outcome.result.elements) for outcome in outcomes if outcome.result]
    warnings = [*warnings, *(line for outcome in outcomes for line in outcome.warnings)]
    summary = {
        "version": VERSION,
        "status": first.status,
        "error": first.error and _unquoted(first.error),
        "present": first.present,
        "missing": sorted(first.missing),
        "reasons": first.missing,
        "counts": {
            "items": sum(items) if items else None,
            "matches": sum(matches) if matches and not first.status else None,
            "attempts": first.attempts,
        },
        "warnings": list(dict.fromkeys(map(_unquoted, warnings))),
        "times": {
            "started": started.isoformat(timespec="seconds"),
            "ended": ended.isoformat(timespec="seconds"),
            "seconds": round((ended - started).total_seconds(), 3),
        },
        "bytes": {
            "sent": sum(phase.sent for phase in phases),
            "received": sum(phase.received for phase in phases),
        },
    }
    paths.write_all({path: json.dumps(summary, indent=2).encode() + b"\n"})


def _unquoted(message: str) -> str:
    """Leave out names from the file, which can be items: quoted ones, and those in a remedy."""
    message = re.sub(r'(?s)".*"', '"..."', message)
    return re.sub(r"(?s)(--(column|comment|extract|select|sheet)) .*", r"\1 ...", message)
