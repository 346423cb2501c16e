"""Nights with random mishaps: `python -m tests.soak FIRST LAST` plays those seeds, on Linux.

Each site is a real process, dialled through a relay that can reset and delay its connections. A
mishap comes when so many bytes have been relayed. A wrong result, a hang or noise is an error.
A healthy site without a result is counted apart, since a machine that is too busy can cause that.
"""

import asyncio
import contextlib
import json
import multiprocessing
import os
import random
import signal
import sys
import tempfile
from collections import Counter
from pathlib import Path

from mpyc_tpsi.cli.commands.certs import make_certificates
from mpyc_tpsi.cli.main import main
from tests.net.sites import expected_csv
from tests.support import HANG, free_base_port

TIMEOUT = 6
GREETINGS = 8000  # bytes. A connection that is swallowed before those is not dialled again.
MISHAPS = "reset", "swallow", "delay", "pause", "late", "kill", "suspend", "absent"
LOSING = MISHAPS[5:]  # these cost a site its night, and the others must cost nothing

context = multiprocessing.get_context("forkserver")
context.set_forkserver_preload(
    ["mpyc_tpsi.cli.main", "mpyc_tpsi.cli.commands.certs", "tests.net.sites"]
)


def site(folder, pid, arguments):
    os.chdir(folder)
    log = os.open(f"{pid}.log", os.O_WRONLY | os.O_CREAT)
    os.dup2(log, 1), os.dup2(log, 2)
    sys.argv = ["mpyc-tpsi", "run", *arguments]
    main()


class Night:
    def __init__(self, seed, folder):
        rng = self.rng = random.Random(seed)
        self.folder, self.parties = Path(folder), rng.randint(3, 5)
        self.least = rng.randint(self.parties // 2 + 1, self.parties)
        self.threshold, self.ssl = rng.randint(2, self.least), rng.random() < 0.5
        self.sets = [[f"item{k}" for k in rng.sample(range(90), 50)] for _ in range(self.parties)]
        self.plan = sorted(
            (int(2 ** rng.uniform(10, 19)), rng.choice(MISHAPS), rng.randrange(self.parties))
            for _ in range(rng.randint(1, 4))
        )
        self.hurt = {pid for _, mishap, pid in self.plan if mishap in LOSING}
        self.pending, self.relayed, self.swallowed = list(self.plan), 0, set()
        self.carried = Counter()
        self.processes, self.connections, self.delays = {}, {}, Counter()

    async def relay(self, pid, port, reader, writer):
        async def copy(source, target):
            while data := await source.read(2**14):
                await asyncio.sleep(self.delays[pid])
                self.relayed += len(data)
                self.carried[writer.transport] += len(data)
                while self.pending and self.pending[0][0] <= self.relayed:
                    self.strike(*self.pending.pop(0)[1:])
                if writer.transport not in self.swallowed:
                    target.write(data)
            if writer.transport not in self.swallowed:
                target.close()

        with contextlib.suppress(OSError), contextlib.closing(writer):
            inward, outward = await asyncio.open_connection("127.0.0.1", port)
            self.connections[writer.transport] = outward.transport
            with contextlib.closing(outward):
                await asyncio.gather(copy(reader, outward), copy(inward, writer))

    def strike(self, mishap, pid):
        if mishap == "reset":
            pairs = list(self.connections.items())
            for one, other in self.rng.sample(pairs, self.rng.randint(1, len(pairs))):
                one.abort(), other.abort()
        elif mishap == "swallow":  # as a NAT does that has forgotten a connection
            greeted = (each for each, size in self.carried.items() if size > GREETINGS)
            live = [each for each in greeted if not each.is_closing()]
            self.swallowed.update(self.rng.sample(live, min(1, len(live))))
        elif mishap == "delay":
            self.delays[pid] = 0.01
        elif mishap == "kill":
            self.signal(pid, signal.SIGKILL)
        elif mishap in ("pause", "suspend"):
            self.signal(pid, signal.SIGSTOP)
            seconds = 1 if mishap == "pause" else TIMEOUT + 2
            asyncio.get_running_loop().call_later(seconds, self.signal, pid, signal.SIGCONT)

    def signal(self, pid, number):
        if pid in self.processes and self.processes[pid].is_alive():
            os.kill(self.processes[pid].pid, number)

    async def attend(self, pid, flags):
        mishaps = {mishap for _, mishap, party in self.plan if party == pid}
        if "absent" in mishaps:
            return
        await asyncio.sleep(1.5 * ("late" in mishaps))
        (self.folder / f"{pid}.txt").write_text("\n".join(self.sets[pid]))
        own = [f"{pid}.txt", f"-I{pid}", f"-o{pid}.csv", f"--summary={pid}.json"]
        process = context.Process(target=site, args=(self.folder, pid, own + flags))
        process.start()
        self.processes[pid] = process
        while process.is_alive():
            await asyncio.sleep(0.02)

    async def play(self):
        base, pids = free_base_port(self.parties), range(self.parties)
        flags = [f"-t{self.threshold}", f"--min-parties={self.least}", f"--timeout={TIMEOUT}"]
        flags += ["--leaders=all", "--colluders=1", *["--ssl"] * self.ssl]
        make_certificates(self.parties, self.folder / ".config")
        with contextlib.ExitStack() as stack:
            for pid in pids:
                relay = await asyncio.start_server(
                    lambda *streams, pid=pid: self.relay(pid, base + pid, *streams), "127.0.0.1"
                )
                stack.callback(relay.close)
                stack.callback(self.signal, pid, signal.SIGKILL)
                flags.append(f"-P127.0.0.1:{relay.sockets[0].getsockname()[1]}")
            sites = (self.attend(pid, [*flags, f"--listen=127.0.0.1:{base + pid}"]) for pid in pids)
            await asyncio.wait_for(asyncio.gather(*sites), HANG)

    def verdict(self):
        """Check every result against the plaintext, and return how the night went."""
        groups, winners = set(), set()
        for pid, process in self.processes.items():
            log, result = self.folder / f"{pid}.log", self.folder / f"{pid}.csv"
            if process.exitcode == -signal.SIGKILL and pid in self.hurt:
                continue
            assert all(line.startswith("mpyc-tpsi: ") for line in log.read_text().splitlines())
            summary = json.loads((self.folder / f"{pid}.json").read_text())
            assert summary["status"] == process.exitcode and process.exitcode in (0, 3)
            assert result.exists() == (process.exitcode == 0)
            if result.exists():
                sets = [items * (i in summary["present"]) for i, items in enumerate(self.sets)]
                assert result.read_text() == expected_csv(sets, self.threshold, pid)
                groups.add(tuple(summary["present"]))
                winners.add(pid)
        assert len(groups) <= 1 and all(len(group) >= self.least for group in groups)
        healthy = set(range(self.parties)) - self.hurt
        if len(healthy) >= self.least and not healthy <= winners:
            return "a healthy site had no result"
        if not winners:
            return "too few remained"
        return "all took part" if len(*groups) == self.parties else "went on without some"


def play(seed):
    with tempfile.TemporaryDirectory() as folder:
        night, verdict = Night(seed, folder), "error"
        try:
            asyncio.run(night.play())
            verdict = night.verdict()
            return verdict
        finally:
            print(
                f"seed {seed}: {night.least} of {night.parties}, {night.plan}: {verdict}",
                flush=True,
            )
            if verdict in ("error", "a healthy site had no result"):
                for log in sorted(Path(folder).glob("*.log")):
                    print(f"{log.name}:\n{log.read_text()}")


if __name__ == "__main__":
    print(Counter(map(play, range(int(sys.argv[1]), int(sys.argv[2]) + 1))))
