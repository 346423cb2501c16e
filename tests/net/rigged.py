"""The command, with a fault at a chosen moment. The first argument is JSON, with any of:

party, phase, fault   who does what, and when. `party` can be a list. `phase` is a name, a count of
                      the phases after the opening, or "connecting" for the first connection
linger                seconds for which a failing party waits for word from the others
gone                  parties for whose word a failing party does not wait
redial                seconds within which a lost connection must be replaced, by default none
due                   "halfway" or "deadline": it comes once all parties but one have read their
                      files, and every peer is there but so many `absent` ones
                      "timeout": it comes for the `absent` and for those that the fault has
                      silenced, once all others have been heard and the file `when` exists, if given
                      "heartbeats": most of the timeout passes at each, and a line follows the third
hangs                 a file: the deadline comes once this process opens it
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
import threading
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
from mpyc_tpsi.net.links import connect, tls
from mpyc_tpsi.net.links.connect import Connector
from mpyc_tpsi.net.links.frames import Kind
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.links.link import Link
from mpyc_tpsi.net.membership import membership
from mpyc_tpsi.net.membership.agreement import About
from mpyc_tpsi.protocols.call import opening

plan = json.loads(sys.argv.pop(1))
# A loaded machine can take long to start a process.
session.LINGER = failures._HOLD_OBJECTION = plan.get("linger", 60)
membership._REDIAL, membership._SILENCE = plan.get("redial", 0), 60
connect._STALE = plan.get("stale", 600)
opening.WIRE_VERSION = plan.get("version", opening.WIRE_VERSION)
params.SHARD_ITEMS = plan.get("shard", params.SHARD_ITEMS)
links, runs, beats, copies = {}, [], [], []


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
    if "due" in plan or plan["fault"] == "SIGSTOP":
        Path(f"{run.pid}.silent").touch()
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
            links[int(peer)].serve = lambda *_, **__: asyncio.Event().wait()
        case ["swallow", peer]:  # as a NAT does that has forgotten the connection
            links[int(peer)].transport.pause_reading()
            links[int(peer)].transport.write = lambda _: None
            Path("swallowed").touch()
        case ["half-reset", peer]:  # a copy of the socket keeps the other end from noticing
            copies.append(links[int(peer)].transport.get_extra_info("socket").dup())
            links[int(peer)].transport.abort()
            Path("swallowed").touch()
        case ["pause"]:
            Path("paused").touch()
            while os.path.exists("paused"):
                time.sleep(0.01)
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


def silenced(judge):
    """Return the peers that the fault keeps this party from hearing."""
    faulty = set(np.ravel(plan.get("party", [])).tolist())
    name, *peers = plan.get("fault", "none").split()
    if judge.pid in faulty:
        return set(map(int, peers))
    return faulty if name != "mute" or str(judge.pid) in peers else set()


def let_timeout_come(judge, *_):
    files = [f"{party}.silent" for party in np.ravel(plan.get("party", []))]
    healthy = judge._last_heard.keys() - silenced(judge)
    all_heard = len(healthy | silenced(judge)) + plan.get("absent", 0) == len(judge.peers)
    if plan["due"] and all_heard and all(map(os.path.exists, [*files, plan.get("when", ".")])):
        plan["due"] = None
        judge._clock += judge.timeout + 1
        for peer in healthy:
            judge.hear(peer)
        judge._expire()


def let_time_pass(judge, *_):
    judge._clock += 0.6 * judge.timeout
    judge._expire()
    beats.append(judge._clock)
    if len(beats) == 3:
        print("more than the timeout has passed", file=sys.stderr, flush=True)


def stop_waiting(judge, *_):
    if judge.verdict:
        judge.stopped.update(plan["gone"])


def wake_when_opened(name):
    """End any sleep of over a minute, which is the wait for the deadline, at that moment."""
    opened, sleep = threading.Event(), time.sleep
    sys.addaudithook(lambda event, args: event == "open" and args[0] == name and opened.set())
    time.sleep = lambda seconds: opened.wait() if seconds > 60 else sleep(seconds)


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
match plan.get("due"):
    case "halfway" | "deadline":
        after(membership.Membership, "tick", let_time_come)
    case "timeout":
        after(membership.Membership, "tick", let_timeout_come)
    case "heartbeats":
        after(membership.Membership, "hear_timeout", let_time_pass)
if "gone" in plan:
    after(membership.Membership, "tick", stop_waiting)
if "hangs" in plan:
    wake_when_opened(plan["hangs"])
if "record" in plan:
    after(Link, "send", lambda _, data: record(data))
    after(Link, "_meet", lambda link, *_: record(link._greeting.data))
    after(decoder, "find_holders", note_decoding)
if "stubborn" in plan:
    Connector._dial = overlook_cancellations
if "unexamined" in plan:
    tls.Credentials._examine = lambda *_: None
main()
