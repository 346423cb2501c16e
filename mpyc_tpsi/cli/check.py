"""`mpyc-tpsi check`: what `run` would do with the same options, and whether its links work."""

import sys
import time
from typing import Any

from mpyc_tpsi.cli import files
from mpyc_tpsi.cli.console import Console
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.cli.network import UNENCRYPTED, Network
from mpyc_tpsi.cli.outcome import listed
from mpyc_tpsi.engine.input import Input, read_input
from mpyc_tpsi.engine.intersection import traffic
from mpyc_tpsi.engine.options import Options, timeout
from mpyc_tpsi.errors import InputError, PeerError
from mpyc_tpsi.messages import printable
from mpyc_tpsi.net.links import connect
from mpyc_tpsi.net.links.tls import AUTHORITY, Credentials, end_of
from mpyc_tpsi.net.tasks import wait_until
from mpyc_tpsi.protocols.call.opening import Greeting


def check(job: Job) -> None:
    """Print the findings as they come. Raise InputError at the first that would stop a run."""
    args = job.args
    inputs = [_check_file(job, path) for path in args.files]
    if lacking := _lacking(job):
        return _say(f"to check the rest of a run, {lacking}")
    mpc = None if job.is_local() else job.runtime()
    parties = len(args.files) + len(job.retired()) if mpc is None else len(mpc.parties)
    active, options = job.active(parties), job.options(parties)
    ours = active if mpc is None else [mpc.pid]
    _show_terms(job, options, parties)
    if mpc is not None:
        _show_parties(job, mpc)
    for party in ours if args.ssl else ():
        _check_certificate(party)
    paths = job.check_outputs(parties, job.writers(parties, ours))
    paths = ["standard output" if path == "-" else path for path in paths]
    _say(f"output: {', '.join(paths)} can be written" if paths else "output: none, at a client")
    _show_traffic(options, [items.check_size(options) for items in inputs], active, ours)


def check_links(job: Job, console: Console) -> None:
    """Greet every other party, and report on each link. Raise PeerError unless all are good."""
    if lacking := _lacking(job):
        raise InputError(f"to check the links, {lacking}")
    mpc, console.quiet, console.names = job.runtime(), job.args.quiet, job.names() or ()
    parties = len(mpc.parties)
    _show_terms(job, job.options(parties), parties)
    if job.args.ssl:
        _check_certificate(mpc.pid)
    network = Network(job, mpc, console, job.terms(parties), job.least(parties))
    links, membership = network.connector.links, network.membership
    patience = min(job.options(parties).timeout, job.time_limits()[1] - time.monotonic())
    network.run(wait_until(lambda: all(i.greeted is not None for i in links.values()), patience))
    bad = []
    for peer, link in links.items():
        sender, problem = Greeting.sender(link.greeted or b""), membership.why_missing(peer)
        if peer in membership.seen or sender != peer:
            bad.append(peer)
            if peer not in membership.seen and sender is not None:
                problem = f"the address of party {peer} leads to party {sender}"
            _say(console.named(problem))
            continue
        line = f"party {peer} at {network.place(peer)}: the same version and terms"
        if link.certificate:
            line += f", and a certificate that is good until {end_of(link.certificate):%Y-%m-%d}"
        _say(console.named(line))
    if bad:
        raise PeerError(f"a run would fail to include {listed(bad)}", bad[0])
    _say(f"all links are good, and {network.security()}")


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


def _check_file(job: Job, path: str) -> Input:
    items = read_input(job, path, leading=job.args.rows)
    _say(items.summary)
    _say(f"its layout, as options: {files.as_flags(items.layout.as_options())}")
    for warning in items.warnings:
        _say(f"warning: {warning}")
    if items.first_keys:
        _say("its first keys, as they will be compared:")
    for key in items.first_keys:
        parts = key if isinstance(key, tuple) else (key,)
        texts = (p.decode(errors="backslashreplace") if isinstance(p, bytes) else p for p in parts)
        _say("  " + ", ".join(f'"{text}"' for text in texts))
    return items


def _show_terms(job: Job, options: Options, parties: int) -> None:
    least, parties = job.least(parties), len(job.active(parties))
    terms = {
        "min-holders": options.threshold,
        "protocol": options.protocol,
        "colluders": options.colluders,
        "leaders": ",".join(map(str, options.leaders)),
        "publish": options.publish and "to every party",
        "normalize": job.args.normalize,
        "min-parties": f"{least} of {parties}",
        "deadline": job.args.deadline and f"{timeout(job.args.deadline, '--deadline'):g} s",
    }
    _say("terms: " + ", ".join(f"{key} {value}" for key, value in terms.items() if value))
    if 2 * least <= parties:
        _say("warning: with so low a min-parties, each side of a split network can finish alone")


def _show_parties(job: Job, mpc: Any) -> None:
    names, place = job.names(), job.listen()
    for party in mpc.parties:
        role = "it connects to us" if party.pid < mpc.pid else "we connect to it"
        if party.pid == mpc.pid:
            listening = f", listening at {place[0]}:{place[1]}" if place and mpc.pid else ""
            role = f"this party{listening}"
        name = f" ({names[party.pid]})" if names else ""
        where = (
            " is retired"
            if party.pid in job.retired()
            else f" at {party.host}:{party.port}: {role}"
        )
        _say(f"party {party.pid}{name}{where}")
    if not job.args.ssl and not connect.is_local(mpc, place, job.active(len(mpc.parties))):
        _say(f"warning: {UNENCRYPTED}")


def _check_certificate(party: int) -> None:
    from mpyc_tpsi.cli.certs import fingerprint  # slow to import

    credentials = Credentials(party)
    if credentials.doubt:
        raise InputError(credentials.doubt)
    end = min(credentials.ends.values())
    _say(f"certificate: names party {party}, and is good until {end:%Y-%m-%d}")
    _say(f"{AUTHORITY}: its fingerprint is {fingerprint(AUTHORITY)}")
    for warning in credentials.warnings():
        _say(f"warning: {warning}")


def _show_traffic(options: Options, sizes: list[int], active: list[int], ours: list[int]) -> None:
    scope = "by all parties together"
    if len(sizes) == 1:
        sizes, scope = sizes * len(active), f"if all {len(active)} lists had {sizes[0]:,} items"
    if options.publish:
        scope += ", and then the leaders' matches"
    each = [traffic(options, dict(zip(active, sizes, strict=True)), party) for party in ours]
    sent, received = map(sum, zip(*each, strict=True))
    _say(f"traffic: about {sent:,} bytes sent and {received:,} received, {scope}")


def _say(line: str) -> None:
    """Escape what the output cannot hold, as when Windows sends it to a file in a code page."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(printable(line).encode(encoding, "backslashreplace").decode(encoding), flush=True)
