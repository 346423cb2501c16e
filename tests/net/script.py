"""A user's script with a mishap at party 1. Arguments: who catches errors, then the mishaps.

Each call prints the mishap and its result or error. Leaving `async with mpc` prints "left".
"""

import asyncio
import os
import signal
import sys
from pathlib import Path

from mpyc.runtime import mpc

from mpyc_tpsi import intersect
from mpyc_tpsi.net.calls.failures import Judge

CULPRIT = 1
ITEMS = ["all", f"private-{mpc.pid}"]


def in_phase(phase, action):
    return {"progress": lambda name, fraction: name == phase and action()}


def send_signal(number):
    return lambda: os.kill(os.getpid(), number)


def go_silent():
    Path("silent").touch()
    send_signal(signal.SIGSTOP)()


def let_timeout_come():
    """Have the timeout come for party 1, once it has stopped and party 2 has been heard."""
    tick = Judge.tick

    def rigged(judge, seconds):
        if 2 in judge._last_heard and Path("silent").exists():
            Judge.tick = tick
            judge._clock += judge.timeout + 1
            judge.hear(2)
        tick(judge, seconds)

    Judge.tick = rigged


async def call(mishap):
    if mishap == "unnoticed" and mpc.pid != CULPRIT:  # refused before any silence is noticed
        return await intersect(ITEMS, 2, pad_to=1, timeout=1)
    if mpc.pid != CULPRIT:
        if mpc.pid == 0 and mishap in ("silent", "absent"):
            let_timeout_come()
        return await intersect(ITEMS, 2)
    if mishap in ("absent", "unnoticed"):
        go_silent()
    if mishap == "dead":
        send_signal(signal.SIGKILL)()
    options = {
        "threshold": {"threshold": 9},
        "item": {"items": [1.5]},
        "disagreement": {"threshold": 3},
        "size": {"max_size": 1},
        "callback": in_phase("collection", lambda: 1 / 0),
        "cancelled": in_phase("collection", lambda: task.cancel()),
        "killed": in_phase("collection", send_signal(signal.SIGKILL)),
        "ctrl-c": in_phase("collection", send_signal(signal.SIGINT)),
        "silent": in_phase("collection", go_silent),
    }.get(mishap, {})
    task = intersect(**{"items": ITEMS, "threshold": 2, **options})
    if mishap == "unstarted":
        task.cancel()
    return await task


async def main(catchers, *mishaps):
    secint = mpc.SecInt()
    async with mpc:
        for mishap in mishaps:
            try:
                if mishap == "sum":
                    print(mishap, await mpc.output(mpc.sum(mpc.input(secint(mpc.pid)))))
                else:
                    matches = await call(mishap)
                    print(mishap, matches and [(m.element, m.holders) for m in matches])
            except (Exception, asyncio.CancelledError) as error:
                print(mishap, type(error).__name__, error, flush=True)
                if str(mpc.pid) not in catchers:
                    raise Uncaught from None
    print("left")


class Uncaught(Exception):
    pass


signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
try:
    for run in " ".join(sys.argv[2:]).split(" again "):
        mpc.run(main(sys.argv[1], *run.split()))
except Uncaught:
    print("raised")
