"""`mpyc-tpsi verify`: check a record, and only then show what it says."""

from typing import Any

from mpyc_tpsi.cli import settings
from mpyc_tpsi.cli.commands.check import say
from mpyc_tpsi.cli.jobfile import JobFile
from mpyc_tpsi.engine.record import statement, verifying
from mpyc_tpsi.engine.record.trust import Trust
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.links.tls import AUTHORITY


def command(path: str, job: str | None = None) -> None:
    record = verifying.read(path)
    said, pins = record["statement"], tuple[bytes, ...]()
    if job is not None:
        run = _run_of(JobFile(job), len(said["names"]))
        ours, pins = statement.job_of(run), run.pins
        ours, theirs = ({**x["terms"], "name": x["job"], "names": x["names"]} for x in (ours, said))
        if other := [key for key in ours if ours[key] != theirs[key]]:
            raise InputError(f"the record is not of {job}: they differ in {', '.join(other)}")
    verifying.check(record, Trust(pins))
    say(f"job: {said['job']}")
    say("terms: " + ", ".join(f"{k} {v}" for k, v in said["terms"].items() if v != "none"))
    say(f"time: {said['time']}")
    for party, name in enumerate(said["names"]):
        say(f"{'signed' if party in said['present'] else 'absent'}: party {party}, {name}")
    source = f"those of {job}" if pins else f"from {AUTHORITY}, and were good at that time"
    say(f"the certificates are {source}")
    if job is None:
        say("the names are only the signers' word; --job compares them")
    say(f"the record is valid; matches: {len(record['list']):,}")


def _run_of(job: JobFile, parties: int) -> Settings:
    """Return a run with the job's terms, and those that every record has."""
    values: dict[str, Any] = {"publish": True, "leaders": "all", **job.values(), "ssl": True}
    if "threshold" not in values:
        raise InputError(f"{job.path} has no min-holders, so it does not say what a match is")
    count = len(job.addresses()) or parties
    index = min(set(range(count)) - set(values["retired"]), default=0)
    values["additions"].add("sign")
    own = {"files": [], "connect": True, "count": count, "index": index}
    return settings.for_run("verify", values | own)
