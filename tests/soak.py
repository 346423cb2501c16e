"""Nights with random mishaps: `python -m tests.soak FIRST LAST` plays those seeds, on Linux.

Each site is a real process. Its connections, to a peer or to the real transit relay, pass through a
proxy that can reset, delay and swallow them. A mishap comes when so many bytes have passed, or at
the very start. A wrong result, a hang or noise is an error. A healthy site without a result is
counted apart, since a machine that is too busy can cause that.
"""

import asyncio
import contextlib
import functools
import json
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from mpyc_tpsi.cli.commands.certs import make_certificates
from mpyc_tpsi.cli.main import main
from tests.net.sites import expected_csv, is_open
from tests.net.swallowing import BOTH, DOWN, UP, Passage, Proxy
from tests.support import HANG, free_base_port

TIMEOUT = 6
MISHAPS = "reset", "swallow", "swallow next", "delay", "pause", "late", "kill", "suspend", "absent"
LOSING = MISHAPS[6:]  # these cost a site its night, and the others must cost nothing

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
    def __init__(self, seed, folder, relay):
        rng = self.rng = random.Random(seed)
        self.folder, self.parties = Path(folder), rng.randint(3, 5)
        self.least = rng.randint(self.parties // 2 + 1, self.parties)
        self.threshold, self.ssl = rng.randint(2, self.least), rng.random() < 0.5
        self.sets = [[f"item{k}" for k in rng.sample(range(90), 50)] for _ in range(self.parties)]
        self.plan = sorted(
            (int(2 ** rng.uniform(10, 19)), rng.choice(MISHAPS), rng.randrange(self.parties))
            for _ in range(rng.randint(1, 4))
        )
        if rng.random() < 0.5:
            self.plan.insert(0, (0, "swallow next", rng.randrange(1, self.parties)))
        self.hurt = {pid for _, mishap, pid in self.plan if mishap in LOSING}
        self.relay = relay if rng.random() < 0.5 else None
        self.pending, self.passed, self.swallowed = list(self.plan), 0, []
        self.processes, self.proxies, self.delays = {}, [], Counter()

    async def pass_on(self, pid, data):
        await asyncio.sleep(self.delays[pid])
        self.passed += len(data)
        while self.pending and self.pending[0][0] <= self.passed:
            self.strike(*self.pending.pop(0)[1:])

    def strike(self, mishap, pid):
        rng, live = self.rng, [each for proxy in self.proxies for each in proxy.live()]
        if mishap == "reset":
            for passage in rng.sample(live, min(len(live), rng.randint(1, len(live) or 1))):
                passage.reset()
        elif mishap == "swallow" and live:  # as a NAT does that has forgotten a connection
            self.swallowed.append(passage := rng.choice(live))
            passage.swallow(0, rng.choice([UP, DOWN, BOTH]))
        elif mishap == "swallow next":  # in its handshakes or greetings, or soon after
            offset = rng.randrange(rng.choice([120, 2500, 8000]))
            self.swallowed.append(passage := Passage(offset, rng.choice([UP, DOWN, BOTH])))
            self.proxies[pid].planned.append(passage)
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
        flags += ["--leaders=all", "--colluders=1", "--ssl" if self.ssl else "--no-ssl"]
        make_certificates(self.parties, self.folder / ".config")
        async with contextlib.AsyncExitStack() as stack:
            for pid in pids:
                proxy = Proxy(self.relay or base + pid, functools.partial(self.pass_on, pid))
                self.proxies.append(await stack.enter_async_context(proxy))
                stack.callback(self.signal, pid, signal.SIGKILL)
            await self.pass_on(0, b"")
            sites = (self.attend(pid, flags + self.way(pid, base + pid)) for pid in pids)
            await asyncio.wait_for(asyncio.gather(*sites), HANG)

    def way(self, pid, port):
        """Return the flags that lead a site's connections through the proxies."""
        places = [f"127.0.0.1:{proxy.port}" for proxy in self.proxies]
        if not self.relay:
            return [*(f"-P{place}" for place in places), f"--listen=127.0.0.1:{port}"]
        lines = ["version = 3", f'name = "{self.folder.name}"', f'relay = "{places[pid]}"']
        (self.folder / f"{pid}.toml").write_text("\n".join(lines + ["[[party]]"] * self.parties))
        return [f"--job={pid}.toml"]

    def __str__(self):
        way = ("relayed" if self.relay else "direct") + " with TLS" * self.ssl
        offsets = [sum(each.carried) for each in self.swallowed if not each.left and each.ends]
        return f"{self.least} of {self.parties}, {way}, {self.plan}, swallowed after {offsets}"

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


def play(seed, relay):
    with tempfile.TemporaryDirectory() as folder:
        night, verdict = Night(seed, folder, relay), "error"
        try:
            asyncio.run(night.play())
            verdict = night.verdict()
            return verdict
        finally:
            print(f"seed {seed}: {night}: {verdict}", flush=True)
            if verdict in ("error", "a healthy site had no result"):
                for log in sorted(Path(folder).glob("*.log")):
                    print(f"{log.name}:\n{log.read_text()}")


def soak(first, last):
    port = free_base_port(1)
    line = ["-m", "twisted", "transitrelay", f"--port=tcp:{port}:interface=127.0.0.1"]
    with subprocess.Popen([sys.executable, *line], stdout=subprocess.DEVNULL) as relay:
        try:
            while not is_open("127.0.0.1", port):
                assert relay.poll() is None
                time.sleep(0.05)
            print(Counter(play(seed, port) for seed in range(first, last + 1)))
        finally:
            relay.kill()


if __name__ == "__main__":
    soak(int(sys.argv[1]), int(sys.argv[2]))
