"""`mpyc-tpsi check`: what `run` would do with the same options, up to contacting anybody."""

import sys
from typing import Any

from mpyc_tpsi.api.intersection import traffic
from mpyc_tpsi.api.options import Options
from mpyc_tpsi.cli import files
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.cli.party import UNENCRYPTED
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.messages import printable
from mpyc_tpsi.files.writing import check_destination
from mpyc_tpsi.net import connect
from mpyc_tpsi.net.tls import Credentials

_KEYS_SHOWN = 5


def check(job: Job) -> None:
    """Print the findings as they come. Raise InputError at the first that would stop a run."""
    args = job.args
    counts = [_check_file(job, path) for path in args.files]
    if lacking := _lacking(job):
        return _say(f"to check the rest of a run, {lacking}")
    mpc = None if job.is_local() else job.runtime()
    parties = len(args.files) if mpc is None else len(mpc.parties)
    ours = list(range(parties)) if mpc is None else [mpc.pid]
    options, destination = job.options(parties), job.destination(parties)
    _show_terms(job, options, parties)
    if mpc is not None:
        _show_parties(job, mpc)
    for party in ours if args.ssl else ():
        _check_certificate(party)
    leaders = job.writers(parties, ours)
    check_destination(destination, leaders, args.files)
    paths = [args.output or "standard output", *destination.report_paths(leaders)]
    _say(f"output: {', '.join(paths)} can be written" if leaders else "output: none, at a client")
    _show_traffic(options, [options.public_size(count) for count in counts], parties, ours)


def _lacking(job: Job) -> str | None:
    args = job.args
    if args.min_holders is None:
        return "give its terms, with --job or -t"
    if args.index is not None or len(args.files) > 1:
        return None
    if not (args.addresses or args.config or args.local_parties):
        return "give its parties, with --job, -M, -P or -C, and ours with -I"
    marked = args.config or any(not address.partition(":")[0] for address in args.addresses or ())
    return None if marked else "say which party this is with -I"


def _check_file(job: Job, path: str) -> int:
    items = files.read(job.args, path, leading=job.args.rows)
    source = files.source_name(path)
    _say(f"{source}: {items.summary}")
    _say(f"its layout, as options: {files.as_flags(items.layout.as_options())}")
    for warning in items.warnings:
        _say(f"warning: {warning.worded(files.as_flags, source)}")
    if items.keys:
        _say("its first keys, as they will be compared:")
    for key in items.keys[:_KEYS_SHOWN]:
        parts = key if isinstance(key, tuple) else (key,)
        texts = (p.decode(errors="backslashreplace") if isinstance(p, bytes) else p for p in parts)
        _say("  " + ", ".join(f'"{text}"' for text in texts))
    return len(items.keys)


def _show_terms(job: Job, options: Options, parties: int) -> None:
    least = job.least(parties)
    terms = {
        "min-holders": options.threshold,
        "protocol": options.protocol,
        "colluders": options.colluders,
        "leaders": ",".join(map(str, options.leaders)),
        "publish": options.publish and "to every party",
        "normalize": job.args.normalize,
        "min-parties": f"{least} of {parties}",
    }
    _say("terms: " + ", ".join(f"{key} {value}" for key, value in terms.items() if value))
    if 2 * least <= parties:
        _say("warning: with so low a min-parties, each side of a split network can finish alone")


def _show_parties(job: Job, mpc: Any) -> None:
    names, place = job.names(), job.listen()
    for party in mpc.parties:
        role = "it dials us" if party.pid < mpc.pid else "we dial it"
        if party.pid == mpc.pid:
            listening = f", listening at {place[0]}:{place[1]}" if place and mpc.pid else ""
            role = f"this party{listening}"
        name = f" ({names[party.pid]})" if names else ""
        _say(f"party {party.pid}{name} at {party.host}:{party.port}: {role}")
    if not job.args.ssl and not connect.is_local(mpc, place):
        _say(f"warning: {UNENCRYPTED}")


def _check_certificate(party: int) -> None:
    credentials = Credentials(party)
    if credentials.end is None:
        raise InputError(str(credentials.doubt))
    _say(f"certificate: names party {party}, and is good until {credentials.end:%Y-%m-%d}")
    for warning in credentials.warnings():
        _say(f"warning: {warning}")


def _show_traffic(options: Options, sizes: list[int], parties: int, ours: list[int]) -> None:
    scope = "by all parties together"
    if len(sizes) == 1:
        sizes, scope = sizes * parties, f"if all {parties} lists had {sizes[0]:,} items"
    if options.publish:
        scope += ", and then the leaders' matches"
    each = [traffic(options, dict(enumerate(sizes)), party) for party in ours]
    sent, received = map(sum, zip(*each, strict=True))
    _say(f"traffic: about {sent:,} bytes sent and {received:,} received, {scope}")


def _say(line: str) -> None:
    """Escape what the output cannot hold, as when Windows sends it to a file in a code page."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(printable(line).encode(encoding, "backslashreplace").decode(encoding), flush=True)
