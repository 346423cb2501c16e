"""--summary: what a program needs to know of a run. docs/cli.md has the format.

It is a stored format: a key is never removed or changed, unless with a new VERSION.
"""

import json
from collections.abc import Sequence
from datetime import datetime, timezone

from mpyc_tpsi import __version__
from mpyc_tpsi.cli.console import as_flags
from mpyc_tpsi.cli.jobfile import ADDITIONS
from mpyc_tpsi.core import declare
from mpyc_tpsi.engine.outcome import Outcome
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.files.keys.declared import described
from mpyc_tpsi.files.writing import paths
from mpyc_tpsi.files.writing.check import check_summary
from mpyc_tpsi.messages import Style, Text, worded

VERSION = 1

_STYLE = Style(as_flags, hides_quotes=True)  # since a name from a file can be an item


def write(
    path: str,
    run: Settings | None,
    outcomes: Sequence[Outcome],
    warnings: list[Text],
    started: datetime,
) -> None:
    """The first outcome speaks for the run. A local run has more, whose figures are added up."""
    check_summary(path)
    first, ended = outcomes[0], datetime.now(timezone.utc)
    phases = [phase for outcome in outcomes for phase in outcome.phases]
    items = [outcome.items for outcome in outcomes if outcome.items is not None]
    matches = [len(outcome.result.elements) for outcome in outcomes if outcome.result]
    warnings = [*warnings, *(line for outcome in outcomes for line in outcome.warnings)]
    job = run and run.labels.get("name of the job")
    summary = {
        "version": VERSION,
        "status": first.failure.status if first.failure else 0,
        "error": first.failure and worded(first.failure.message, _STYLE),
        "present": first.present,
        "missing": sorted(first.missing),
        "reasons": {party: worded(why, _STYLE) for party, why in first.missing.items()},
        "counts": {
            "items": sum(items) if items else None,
            "matches": sum(matches) if matches and not first.failure else None,
            "attempts": first.attempts,
        },
        "warnings": list(dict.fromkeys(worded(warning, _STYLE) for warning in warnings)),
        "times": {
            "started": started.isoformat(timespec="seconds"),
            "ended": ended.isoformat(timespec="seconds"),
            "seconds": round((ended - started).total_seconds(), 3),
        },
        "bytes": {
            "sent": sum(phase.sent for phase in phases),
            "received": sum(phase.received for phase in phases),
        },
        "program": __version__,
        "job": None if job == "none" else job,
        "terms": run and _terms(run),
        "names": run and run.output.names,
    }
    paths.write_all({path: json.dumps(summary, indent=2).encode() + b"\n"})


def _terms(run: Settings) -> dict[str, object]:
    """Return the terms under their keys in a job file."""
    terms = declare.terms(run.call, run.reading, run, by_key=True)
    terms |= {"leaders": run.call.leaders, "keys": None}
    if run.reading.declared:
        terms |= {"normalize": None, "pattern": None, "keys": described(run.reading.declared)}
    return terms | {name: name in run.additions for name in ADDITIONS}
