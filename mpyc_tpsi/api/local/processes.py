"""The parties' processes, as the caller sees them."""

import base64
import contextlib
import os
import pickle
import queue
import secrets
import signal
import subprocess
import sys
import threading
import time
from typing import IO, Any

from mpyc_tpsi.api.local.party import START, Failure

_POLL = 0.05
_EXIT = 5.0  # seconds for a party that has finished to exit, and for its last output


class Processes:
    """Threads read the pipes, but the caller prints: a notebook finds the cell by the thread."""

    def __init__(self) -> None:
        self._mark = secrets.token_hex(16).encode()
        self._started: list[Any] = []
        self._readers: list[threading.Thread] = []
        self._lines: queue.SimpleQueue[tuple[int, str, bytes]] = queue.SimpleQueue()

    def start(self) -> None:
        """Start one more party."""
        pid, pipe, command = len(self._started), subprocess.PIPE, [sys.executable, "-c", START]
        process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        )
        self._started.append(process)
        for name in "stdout", "stderr":
            arguments = pid, name, getattr(process, name)
            reader = threading.Thread(target=self._read, args=arguments, daemon=True)
            reader.start()
            self._readers.append(reader)
        self.send(pid, (sys.path, self._mark))

    def send(self, pid: int, message: object) -> None:
        with contextlib.suppress(OSError):  # `receive` tells of its death
            self._started[pid].stdin.write(pickle.dumps(message))
            self._started[pid].stdin.flush()

    def receive(self, awaited: set[int]) -> dict[int, Any]:
        """Wait a moment, and show what was printed. Return the parties' new reports or deaths."""
        dead = [pid for pid in awaited if self._started[pid].poll() is not None]
        for pid in dead:
            self._kill(pid)
        time.sleep(0 if dead else _POLL)
        reports = self._show()
        for pid in dead:
            reports.setdefault(pid, Failure(f"died with exit code {self._started[pid].returncode}"))
        return reports

    def wait(self) -> None:
        """Let the parties exit by themselves, so that they flush and remove their files."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            for process in self._started:
                process.wait(_EXIT)

    def close(self) -> None:
        for process in self._started:  # first, as that ends them even if we are interrupted
            with contextlib.suppress(OSError):
                process.stdin.raw.close()
        for pid in range(len(self._started)):
            self._kill(pid)
        self._show()

    def _kill(self, pid: int) -> None:
        """End a party and whatever it has started, and read the rest of its output."""
        process = self._started[pid]
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()
        for reader in self._readers[2 * pid : 2 * pid + 2]:
            reader.join(_EXIT)

    def _read(self, pid: int, name: str, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                self._lines.put((pid, name, line))

    def _show(self) -> dict[int, Any]:
        """Print the lines that have come, and return the reports among them."""
        reports = {}
        for _ in range(self._lines.qsize()):
            pid, name, line = self._lines.get()
            text, marked, report = line.partition(self._mark)
            if text:
                shown = text.decode(errors="replace").replace("\r\n", "\n")
                print(shown, end="", file=getattr(sys, name), flush=True)
            if marked and report.endswith(b"\n"):  # or else it died while writing
                reports[pid] = pickle.loads(base64.b64decode(report))
        return reports
