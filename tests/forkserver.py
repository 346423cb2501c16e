"""Start Python processes by forking one that has already imported the package.

The tests start about a thousand processes, most of which would spend longer on imports than on
their work. A forked one has its own arguments, streams, directory and environment, is a child of
the test, and ends as Python does. This file is both the server and the `Popen` that asks it.
"""

import atexit
import ctypes
import functools
import gc
import importlib
import inspect
import json
import os
import runpy
import socket
import subprocess
import sys

_SET_CHILD_SUBREAPER = 36  # from linux/prctl.h

# The package, and what many processes would import later. MPyC reads its flags as it is imported.
_PRELOADED = [
    "mpyc_tpsi.cli.main",
    "cryptography.x509",
    "gmpy2",
    "idna",
    "numpy.fft",
    "numpy.ma",
    "numpy.random",
    "pkgutil",
    "statistics",
    "unittest.mock",
]


ONE_SCALAR = "TESTS_REUSE_ONE_SCALAR"  # in the environment


def reuse_one_scalar(replace):
    """Let base OTs draw a single scalar and remember its products, which saves most of their time.

    They still run their own code and send their own messages, but hide nothing.
    """
    from mpyc_tpsi.primitives import base_ot  # which imports NumPy, so not before BLAS is set

    for name in "_key_pair", "_times":
        replace(base_ot, name, functools.cache(getattr(base_ot, name)))


def _adopt_orphans(adopt):
    return (
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, [adopt, 0, 0, 0])) == 0
    )


AVAILABLE = sys.platform == "linux" and _adopt_orphans(False)


@functools.cache
def _server(_seed):
    """Return a socket to a server, which ends with this process, and the server's `Popen`."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        command = [sys.executable, __file__, str(theirs.fileno())]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        return ours, subprocess.Popen(command, pass_fds=[theirs.fileno()], **pipes)


class Forked(subprocess.Popen):
    """Processes with different `seed`s hash strings differently, as those of real parties do."""

    def __init__(self, command, seed, **options):
        self._server = _server(seed)
        super().__init__(command, **options)

    def _execute_child(self, *arguments):
        given = inspect.signature(super()._execute_child).bind(*arguments).arguments
        streams = [max(given["p2cread"], 0), given["c2pwrite"], given["errwrite"]]
        directory = os.path.abspath(given["cwd"] or ".")
        request = self.args[1:], directory, dict(os.environ), given["start_new_session"]
        connection, server = self._server
        _adopt_orphans(True)
        try:
            socket.send_fds(connection, [json.dumps(request).encode()], streams)
            reply = connection.recv(32)
        finally:
            _adopt_orphans(False)
        assert reply, server.stderr.read().decode()
        self.pid, self._child_created = int(reply), True
        ends = "p2cread", "p2cwrite", "c2pread", "c2pwrite", "errread", "errwrite"
        self._close_pipe_fds(*(given[end] for end in ends))


def _serve(connection):
    """Fork twice for each request, so that the test adopts the process. Return only in that one."""
    while True:
        request, streams, _, _ = socket.recv_fds(connection, 2**20, 3)
        if not request:
            os._exit(0)
        reader, writer = os.pipe()
        if (parent := os.fork()) == 0:
            if child := os.fork():
                os.write(writer, b"%d" % child)
                os._exit(0)
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
        else:
            os.waitpid(parent, 0)
            connection.send(os.read(reader, 32))
        for descriptor in reader, writer, *streams:
            os.close(descriptor)
        if parent == 0:
            return json.loads(request)


def _run(arguments, directory, environment, new_session):
    if new_session:
        os.setsid()
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(environment)
    if os.environ.get(ONE_SCALAR):
        reuse_one_scalar(setattr)
    match arguments:
        case ["-c", code, *rest]:
            sys.argv, sys.path[0] = ["-c", *rest], ""
            exec(code, {"__name__": "__main__"})
        case ["-m", module, *rest]:
            sys.argv, sys.path[0] = ["-m", *rest], directory
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *_]:
            sys.argv, sys.path[0] = arguments, os.path.dirname(os.path.abspath(script))
            runpy.run_path(script, run_name="__main__")


def _spare_libraries():
    """At its end, let a process leave the preloaded libraries whole, or it copies all their pages.

    The package, asyncio and the script's own imports are cleared as ever, so a task that is left
    pending is still reported.
    """
    cleared = "__main__", "asyncio", "builtins", "concurrent", "mpyc_tpsi", "sys", "threading"
    spared = {name: each for name, each in sys.modules.items() if name.split(".")[0] not in cleared}
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(spared))
    atexit.register(lambda: [sys.modules.pop(name, None) for name in spared])


if __name__ == "__main__":
    gc.disable()
    for name in _PRELOADED:
        importlib.import_module(name)
    _spare_libraries()
    gc.freeze()
    gc.enable()
    with socket.socket(fileno=int(sys.argv[1])) as connection:
        request = _serve(connection)
    _run(*request)
