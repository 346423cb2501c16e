"""A party's process.

It reads pickles from standard input, and ends when that closes. It answers with marked lines among
its standard output: first its port, then its pickled result or a `Failure`.
"""

import base64
import linecache
import os
import pickle
import signal
import socket
import sys
import threading
import traceback
from typing import Any, NamedTuple

from mpyc_tpsi.api.local import pickles
from mpyc_tpsi.errors import InputError, PeerError
from mpyc_tpsi.net.mpyc import loopback

START = (
    "import pickle, sys; sys.path[:], mark = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve(mark)"
)
serving = False  # whether this process is a party


class Job(NamedTuple):
    pid: int
    ports: list[int]
    flags: tuple[str, ...]
    main: bytes
    cells: dict[str, Any]  # the source of a notebook, as linecache has it, for tracebacks


class Failure(NamedTuple):
    summary: str
    error: bytes = b""  # pickled, if it can be
    traceback: str = ""  # a party that died has none
    blames_peer: bool = False


def serve(mark: bytes) -> None:
    global serving
    serving = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller ends us
    streams: list[Any] = [sys.stdout, sys.stderr]
    for stream in streams:
        stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)

    def report(message: int | bytes | Failure) -> None:
        for stream in streams:
            stream.flush()
        streams[0].buffer.write(mark + base64.b64encode(pickle.dumps(message)) + b"\n")
        streams[0].flush()

    listener = socket.create_server((loopback.HOST, 0))
    report(listener.getsockname()[1])
    job: Job = pickle.load(sys.stdin.buffer)
    watcher = threading.Thread(target=_end_with_caller, args=[os.dup(0)], daemon=True)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    watcher.start()
    linecache.cache.update(job.cells)

    classes: list[type] = []
    try:
        mpc = loopback.set_up(job.pid, job.ports, listener, job.flags)
        main, classes = pickles.load(job.main)
        result = loopback.run(mpc, main)
        report(pickles.dump(result, f"the result of party {job.pid}", classes)[0])
    except BaseException as error:
        report(_failure(error, classes))
        watcher.join()  # to hang up would cause errors at the peers that hide this one


def _end_with_caller(pipe: int) -> None:
    os.read(pipe, 1)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)  # with whatever `main` has started
    os._exit(1)


def _failure(error: BaseException, classes: list[type]) -> Failure:
    try:  # the caller must not get a SystemExit
        data = pickles.dump(error, "the error", classes)[0] if isinstance(error, Exception) else b""
    except InputError:
        data = b""
    summary = "raised " + "".join(traceback.format_exception_only(error)).strip()
    text = "".join(traceback.format_exception(error))
    return Failure(summary, data, text, isinstance(error, PeerError))
