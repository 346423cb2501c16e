"""The program that `matching.py` starts. It imports nothing of the package, to start quickly.

A process cannot notice anything while `re` is at work. So there are two: one matches, and its
parent passes the requests on, and kills it when they end, as they do however the reader ends.
"""

import os
import pickle
import re
import signal
import subprocess
import sys

COMMAND = [sys.executable, "-I", "-S", __file__]


def _supervise() -> None:
    matcher = subprocess.Popen([*COMMAND, "match"], stdin=subprocess.PIPE)
    assert matcher.stdin is not None
    os.close(1)  # so that the reader notices if the matcher dies
    try:
        while data := os.read(0, 2**16):
            matcher.stdin.write(data)
            matcher.stdin.flush()
    finally:
        matcher.kill()
        matcher.wait()


def _match() -> None:
    while True:
        expression, texts = pickle.load(sys.stdin.buffer)
        pattern = re.compile(expression)
        found = list(map(pattern.findall, texts))
        if pattern.groups > 1:
            found = [[groups[0] for groups in each] for each in found]
        found = [each if all(each) else list(filter(None, each)) for each in found]
        pickle.dump(found, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    # A signal to the whole group is for the reader to act on. But on Windows, the reader notices
    # Ctrl-C only once its pipe is closed.
    for number in signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL if sys.platform == "win32" else signal.SIG_IGN)
    _match() if sys.argv[1:] else _supervise()
