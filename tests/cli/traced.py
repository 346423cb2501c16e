"""The command, which prints the modules on its way to the first message of an attempt, and ends."""

import asyncio
import contextvars
import os
import sys
import traceback

from mpyc_tpsi.cli.main import main
from mpyc_tpsi.net.links.frames import Kind, unpack
from mpyc_tpsi.net.links.link import Link

before = contextvars.ContextVar("the way to this task", default=())
create_task, send = asyncio.BaseEventLoop.create_task, Link.send


def way():
    names = []
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if (name := frame.f_globals["__name__"]) == "asyncio.events":  # where a task's stack starts
            break
        if name.startswith("mpyc_tpsi.") and name != "mpyc_tpsi.net.tasks":  # which is asyncio's
            names.append(name.removeprefix("mpyc_tpsi."))
    return (*before.get(), *reversed(names))


def noting_the_way(loop, coroutine, **options):
    (context := contextvars.copy_context()).run(before.set, way())
    return context.run(create_task, loop, coroutine, **options)


def showing_the_way(link, data):
    if (frame := unpack(data)).kind == Kind.DATA and frame.call:
        print(*way(), "net.links.link", flush=True)
        os._exit(0)
    send(link, data)


asyncio.BaseEventLoop.create_task, Link.send = noting_the_way, showing_the_way
main()
