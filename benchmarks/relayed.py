"""Time the command through the relay, in turn with direct links. Both have TLS, on loopback.

    python benchmarks/relayed.py

Five parties run with the default protocol at t = 3, and party 0 leads. The time is that of the
whole commands, and the result is checked. The relay is magic-wormhole-transit-relay.
"""

import argparse
import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import workload
from run import free_ports

PARTIES, THRESHOLD = 5, 3
COMMAND = sys.executable, "-m", "mpyc_tpsi"


def prepare(folder: Path, size: int, ports: list[int]) -> str:
    """Write the lists and the two job files. Return the result that is right."""
    lists = [workload.draw(i, [size] * PARTIES, 0).tolist() for i in range(PARTIES)]
    direct, relayed = "version = 3\n", f'version = 3\nrelay = "127.0.0.1:{ports[-1]}"\n'
    for i, items in enumerate(lists):
        (folder / f"{i}.txt").write_text("".join(f"k{item}\n" for item in items))
        table = subprocess.check_output([*COMMAND, "identity", f"p{i}"], cwd=folder, text=True)
        direct, relayed = f'{direct}{table}address = "127.0.0.1:{ports[i]}"\n', relayed + table
    (folder / "direct.toml").write_text(direct)
    (folder / "relayed.toml").write_text(relayed)
    sets = list(map(set, lists))
    holders = ((x, [f"p{i}" for i, held in enumerate(sets) if x in held]) for x in lists[0])
    rows = (f"k{x},{len(who)},{';'.join(who)}\n" for x, who in holders if len(who) >= THRESHOLD)
    return "element,count,holders\n" + "".join(rows)


def run(folder: Path, job: str, expected: str) -> float:
    common = [f"--job={job}.toml", f"-t{THRESHOLD}", "--quiet", "-oresult.csv"]
    commands = [[*COMMAND, "run", f"{i}.txt", f"-I{i}", *common] for i in range(PARTIES)]
    start = time.perf_counter()
    parties = [subprocess.Popen(command, cwd=folder) for command in commands]
    statuses = [party.wait() for party in parties]
    seconds = time.perf_counter() - start
    if any(statuses) or (folder / "result.csv").read_text() != expected:
        sys.exit("the run has failed, or its result is wrong")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--size", type=int, default=2**20, help="items a party; default: 2^20")
    parser.add_argument("--repeat", type=int, default=3, help="runs of each kind; default: 3")
    args, ports, times = parser.parse_args(), free_ports(PARTIES + 1), defaultdict(list)
    server = ["-m", "twisted", "transitrelay", f"--port=tcp:{ports[-1]}:interface=127.0.0.1"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([sys.executable, *server], stdout=subprocess.DEVNULL) as relay,
    ):
        try:
            expected = prepare(Path(folder), args.size, ports)
            for _, job in itertools.product(range(args.repeat), ["direct", "relayed"]):
                times[job].append(run(Path(folder), job, expected))
        finally:
            relay.kill()
    for job, seconds in times.items():
        print(f"{job}: {statistics.median(seconds):.2f} s")


if __name__ == "__main__":
    main()
