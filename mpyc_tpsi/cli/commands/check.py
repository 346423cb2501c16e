"""`mpyc-tpsi check`: what `run` would do with the same options, and whether its links work."""

import itertools
import sys
import time
from collections.abc import Mapping
from typing import Any

from mpyc_tpsi.cli import settings
from mpyc_tpsi.cli.console import Console, as_flags
from mpyc_tpsi.cli.jobfile import JobFile
from mpyc_tpsi.core import declare
from mpyc_tpsi.engine.connections import UNENCRYPTED, Connections, on_loopback
from mpyc_tpsi.engine.input import KEYS_SHOWN, Input, read_input
from mpyc_tpsi.engine.intersection import forecast
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError, PeerError
from mpyc_tpsi.files.keys.declared import described
from mpyc_tpsi.files.reading import shapes
from mpyc_tpsi.files.writing import check_destination
from mpyc_tpsi.messages import Message, Party, Style, Text, counted, listed, printable, worded
from mpyc_tpsi.net.links.connect import is_relayed
from mpyc_tpsi.net.links.tls import AUTHORITY, Credentials, end_of
from mpyc_tpsi.net.tasks import wait_until
from mpyc_tpsi.protocols.call.opening import Greeting


def command(given: Mapping[str, Any], console: Console) -> None:
    """Print the findings as they come. Raise InputError at the first that would stop a run."""
    lacking = settings.lacking(values := settings.merged(given))
    if values.get("pins"):
        say(f"the job's fingerprint: {JobFile(given['job']).fingerprint()}")
    if lacking and "connect" in given:
        raise InputError(f"to check the links, {lacking}")
    run = settings.for_files(values) if lacking else settings.for_run("check", values)
    if "connect" in given:
        return _check_links(run, console.follow(run))
    inputs = [_check_file(run, path) for path in run.files.values()]
    if lacking:
        return say(f"to check the rest of a run, {lacking}")
    _show_terms(run)
    if not run.is_local:
        _show_parties(run, min(run.files), console.follow(run).style)
    for party in run.files if run.ssl else ():
        _check_certificate(party, run.pins)
    paths = check_destination(run.output, run.writers, list(run.files.values()))
    paths = ["standard output" if path == "-" else path for path in paths]
    none = "output: none" if run.writers else "output: none, at a client"
    say(f"output: {', '.join(paths)} can be written" if paths else none)
    for warning in run.output.warnings() if run.writers else ():
        say(f"warning: {warning}")
    _show_forecast(run, inputs)


def _check_links(run: Settings, console: Console) -> None:
    """Greet every other party, and report on each link. Raise PeerError unless all are good."""
    _show_terms(run)
    if run.ssl:
        _check_certificate(min(run.files), run.pins)
    connections = Connections(run, min(run.files), run.terms(), console)
    links, membership, bad = connections.connector.links, connections.membership, []
    seconds = min(run.call.timeout, run.time_limits()[1] - time.monotonic())
    connections.run(wait_until(lambda: all(i.greeted is not None for i in links.values()), seconds))
    for peer, link in links.items():
        sender, line = Greeting.sender(link.greeted or b""), membership.why_missing(peer)
        if peer in membership.seen or sender != peer:
            bad.append(peer)
            if peer not in membership.seen and sender is not None:
                line = Message("the address of {} leads to {}", Party(peer), Party(sender))
        else:
            state = "the same version and terms"
            if link.certificate:
                state += f", and a certificate that is good until {end_of(link.certificate).date()}"
            line = Message("{} at {}: {}", Party(peer), connections.place(peer), state)
        say(line, console.style)
    connections.warn_of_libraries(links.keys() - bad)
    if bad:
        raise PeerError(Message("a run would fail to include {}", listed(bad)), bad[0])
    say(f"all links are good, and {connections.security()}")


def _check_file(run: Settings, path: str) -> Input:
    items = read_input(run, path, leading=run.output.rows, with_shapes=True)
    say(items.summary)
    say(f"its layout, as options: {as_flags(items.layout.as_options())}")
    for warning in items.warnings:
        say(Message("warning: {}", warning))
    if items.keys:
        say(f"its keys' shapes, where {shapes.LEGEND}:")
        for line in shapes.described(items.shapes):
            say(f"  {line}")
        say("its first keys, as they will be compared:")
    for key in itertools.islice(items.keys, KEYS_SHOWN):
        parts = key if isinstance(key, tuple) else (key,)
        texts = (p.decode(errors="backslashreplace") if isinstance(p, bytes) else p for p in parts)
        say("  " + ", ".join(f'"{text}"' for text in texts))
    return items


def _show_terms(run: Settings) -> None:
    terms = declare.terms(run.call, run.reading, run, by_key=True) | {
        "publish": run.call.publish and "to every party",
        "additions": " and ".join(run.additions),
        "min-parties": f"{run.min_parties} of {len(run.active)}",
        "deadline": run.deadline and f"{run.deadline:g} s",
    }
    if run.reading.declared:
        del terms["normalize"], terms["pattern"]
        say(f"keys: {described(run.reading.declared)}")
    say("terms: " + ", ".join(f"{key} {value}" for key, value in terms.items() if value))
    if "sum" in run.additions:
        say("warning: totals of successive runs, or of two holders, can show one party's amount")
    if 2 * run.min_parties <= len(run.active):
        say("warning: with so low a min-parties, each side of a split network can finish alone")


def _show_parties(run: Settings, pid: int, style: Style) -> None:
    for party, (host, port) in enumerate(run.addresses):
        role = "it connects to us" if party < pid else "we connect to it"
        if party == pid:
            listening = ", listening at {}:{}".format(*run.listen) if run.listen and pid else ""
            role = f"this party{listening}"
        where = "is retired" if party in run.retired else f"at {host}:{port}: {role}"
        if party not in run.retired and is_relayed(run.addresses, pid, party):
            where = (
                "is this party, and opens no port"
                if party == pid
                else f"at {run.relay}: we both connect to that"
            )
        say(Message("{} {}", Party(party), where), style)
    if not run.ssl and not on_loopback(run):
        say(f"warning: {UNENCRYPTED}")


def _check_certificate(party: int, pins: tuple[bytes, ...]) -> None:
    from mpyc_tpsi.cli.commands.certs import fingerprint  # slow to import

    credentials = Credentials(party, pins)
    if credentials.doubt:
        raise InputError(credentials.doubt)
    if pins:
        return say(f"certificate: is the job's for party {party}, and we have its key")
    end = min(credentials.ends.values())
    say(f"certificate: names party {party}, and is good until {end:%Y-%m-%d}")
    say(f"{AUTHORITY}: its fingerprint is {fingerprint(AUTHORITY)}")
    for warning in credentials.warnings():
        say(f"warning: {warning}")


def _show_forecast(run: Settings, inputs: list[Input]) -> None:
    scope, active = "by all parties together", run.active
    sizes, assumed = [items.check_size(run.call) for items in inputs], ""
    if len(sizes) == 1:
        sizes, scope = (
            sizes * len(active),
            f"if all {len(active)} lists had {counted(sizes[0], 'item')}",
        )
        assumed = f", {scope}"
    if run.call.publish:
        scope += ", and then the leaders' matches"
    public = dict(zip(active, sizes, strict=True))
    each = [
        forecast(run.call, public, party, items.own)
        for party, items in zip(run.files, inputs, strict=True)
    ]
    sent, received = sum(one[1] for one in each), sum(one[2] for one in each)
    say(f"the protocol that would run: {each[0][0]}{assumed}")
    say(f"traffic: about {sent:,} bytes sent and {received:,} received, {scope}")


def say(text: Text, style: Style | None = None) -> None:
    """Escape what the output cannot hold, as when Windows sends it to a file in a code page."""
    line = printable(worded(text, style or Style(as_flags)))
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), flush=True)
