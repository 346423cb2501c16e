"""The command, with a fault at a chosen moment. The first argument is JSON, with any of:

party, phase, fault   who does what, and when. `party` can be a list. `phase` is a name, a count of
                      the phases after the opening, or "connecting" for the first connection
linger                seconds for which a failing party waits for word from the others
redial                seconds within which a lost connection must be replaced
due                   "halfway" or "deadline": it comes once all parties but one have read their
                      files, and every peer is there but so many `absent` ones
company               how many such processes, in this directory, must have started before any runs
version               the wire version
shard                 the items in a shard
record                a file for all that is sent, and a mark when shares are decoded
stubborn              dialling overlooks the first two cancellations
unexamined            use a certificate that the party would itself refuse
"""

import asyncio
import contextlib
import gc
import json
import logging
import os
import signal
import socket
import sys
import time
from pathlib import Path

import numpy as np

from mpyc_tpsi.cli.main import main
from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import decoder
from mpyc_tpsi.engine.attempts import Attempts
from mpyc_tpsi.net.calls import failures, session
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.calls.meter import Meter
from mpyc_tpsi.net.links import tls
from mpyc_tpsi.net.links.connect import Connector
from mpyc_tpsi.net.links.frames import Kind
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.links.link import Link
from mpyc_tpsi.net.membership import membership
from mpyc_tpsi.net.membership.agreement import About
from mpyc_tpsi.protocols.call import opening

plan = json.loads(sys.argv.pop(1))
# A loaded machine can take long to start a process.
session.LINGER = failures._SECOND_LOOK = plan.get("linger", 60)
membership._REDIAL = plan.get("redial", 0.2)
opening.WIRE_VERSION = plan.get("version", opening.WIRE_VERSION)
params.SHARD_ITEMS = plan.get("shard", params.SHARD_ITEMS)
links, runs = {}, []


def after(owner, name, action):
    method = getattr(owner, name)

    def extended(*args, **options):
        result = method(*args, **options)
        action(*args)
        return result

    setattr(owner, name, extended)


def damage_next_message(hub, damage):
    def post(peer, frame):
        if frame.kind != Kind.DATA or frame.call == 0:
            return Hub.post(hub, peer, frame)
        del hub.post
        links[peer].send(damage(frame.pack()))

    hub.post = post


def die_after_first_done(hub):
    """Let just one of the others hear that we are done."""

    def post(peer, frame):
        if frame.kind != Kind.DONE:
            Hub.post(hub, peer, frame)
        elif peer == min(links):
            Hub.post(hub, peer, frame)
            asyncio.get_running_loop().call_later(0.3, os.kill, os.getpid(), signal.SIGKILL)

    hub.post = post


def reset_thrice(hub):
    """Lose a frame with its connection, at every tenth frame of data in the attempt."""
    sent = []

    def post(peer, frame):
        if frame.kind == Kind.DATA and frame.call and links[peer].transport and len(sent) < 30:
            if len(sent) % 10 == 0:
                links[peer].transport.abort()
                Path(f"{hub.pid}-{len(sent)}.reset").touch()
            sent.append(frame)
        Hub.post(hub, peer, frame)

    hub.post = post


def reach(*phase):
    if plan.get("phase") not in phase or runs[0].pid not in np.ravel(plan["party"]):
        return
    del plan["phase"]
    run = runs[0]
    match plan["fault"].split():
        case ["short"]:
            damage_next_message(run.hub, lambda data: data[:-1])
        case ["headless"]:
            damage_next_message(run.hub, lambda data: data[:5])
        case ["bug"]:
            raise KeyError("private")
        case ["noise"]:  # as when TLS writes to a connection that is lost
            logging.getLogger("asyncio").warning("socket.send() raised exception.")
        case ["reset"]:
            reset_thrice(run.hub)
        case ["cut", peer]:
            links[int(peer)].transport.abort()
            links[int(peer)].serve = lambda *_: asyncio.Event().wait()
        case ["mute", *peers]:
            for peer in peers:
                links[int(peer)].transport.pause_reading()
                links[int(peer)]._write = lambda _: None
        case ["catch", peer]:
            raise run.judge.blame(int(peer), Reason[plan["reason"]])
        case ["catch-when-out", peer]:
            news = bytes([1, About.OUT, int(peer), run.pid, Reason.LOST])
            run.judge.hear_news(int(peer), news + bytes(8))
            run.judge.hear_abort(int(peer), failures.Accusation(0, Reason.FAILED, int(peer)))
            raise run.judge.blame(int(peer), Reason.CHEATED)
        case ["invent", about, witness, subject, reason, *told]:
            news = bytes([1, About[about], int(witness), int(subject), Reason[reason]])
            for peer in map(int, told):
                run.post(peer, Kind.DATA, 0, 0, memoryview(news + bytes(8)))
            for peer in run.peers:  # so that the attempt cannot finish first
                run.hub.senders[peer] = only_call_0(links[peer].send)
        case ["half-done"]:
            die_after_first_done(run.hub)
        case ["launcher", name]:
            os.kill(os.getppid(), getattr(signal, name))
            time.sleep(600)
        case [name]:
            os.kill(os.getpid(), getattr(signal, name))


def only_call_0(send):
    return lambda data: data[8:16] == bytes(8) and send(data)


def let_time_come(judge, *_):
    expected = len(judge._last_heard) + plan.get("absent", 0)
    if expected == len(judge.peers) == len(judge.agreement.ready):
        setattr(runs[0], plan["due"], 0)


async def overlook_cancellations(*_):
    for _ in range(2):
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.Event().wait()


def record(data):
    with open(plan["record"], "ab") as file:
        file.write(data)


def note_decoding(*_):
    sockets = (each for each in gc.get_objects() if type(each) is socket.socket)
    exposed = any(each.family != socket.AF_UNIX and each.fileno() >= 0 for each in sockets)
    record(b"<decoded>" + b"with a socket open" * exposed)


after(Attempts, "__init__", lambda run, *_: runs.append(run))
after(Link, "__init__", lambda link, _, __, peer, ___: links.update({peer: link}))
after(Link, "_meet", lambda *_: reach("connecting"))
after(Meter, "begin", lambda meter, name: reach(name, len(meter.phases) - 1))
if "due" in plan:
    after(membership.Membership, "tick", let_time_come)
if "record" in plan:
    after(Link, "send", lambda _, data: record(data))
    after(Link, "_meet", lambda link, *_: record(link._greeting.data))
    after(decoder, "find_holders", note_decoding)
if "stubborn" in plan:
    Connector._dial = overlook_cancellations
if "unexamined" in plan:
    tls.Credentials._examine = lambda *_: None
if "company" in plan:
    Path(f"{os.getpid()}.ready").touch()
    while len(list(Path().glob("*.ready"))) < plan["company"]:
        time.sleep(0.01)
main()
