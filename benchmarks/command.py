"""Time the command from CSV to CSV at two parties, in turn with another release. It needs Linux.

    python benchmarks/command.py plain rows publish --old OLD/bin/python

Each party has a table of three columns, and party 0 leads. `rows` and `publish` add those flags.
`keys` publishes with --format keys, and `exclude` publishes without 1,000 of the matches.
`all` publishes with both leading, and `sum` and `attach` add those flags to that.
Processor time is that of both parties, memory that of the larger, and the result is checked.
"""

import argparse
import filecmp
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from run import free_ports

FLAGS = {"plain": [], "rows": ["--rows"], "publish": ["--publish"]}
FLAGS |= {"keys": ["--publish", "--format=keys"], "exclude": ["--publish", "--exclude=ours.txt"]}
FLAGS["all"] = ["--publish", "--leaders=all"]
FLAGS |= {"sum": [*FLAGS["all"], "--sum=amount"], "attach": [*FLAGS["all"], "--attach=day"]}


def row(number: int) -> str:
    return f"k{number * 0x9E3779B97F4A7C15 % 2**64:016x},2024-01-{number % 28 + 1:02},{number}"


def write_tables(folder: Path, size: int, matches: int) -> None:
    """Write each party's table, and for each case the result that is right."""
    for party in 1, 0:
        numbers = np.random.default_rng(party).permutation(size).tolist()
        rows = [row(n if n < matches else n + party * size) for n in numbers]
        (folder / f"{party}.csv").write_text("\n".join(["id,day,amount", *rows, ""]))
    found = [row(n) for n in numbers if n < matches]
    keys = [line.partition(",")[0] for line in found]
    results = ("element", keys), ("id,day,amount", found), ("element", sorted(keys))
    for case, (header, lines) in zip(FLAGS, results, strict=False):
        body = "".join(f"{line},2,0;1\n" for line in lines)
        (folder / f"{case}.expected").write_text(f"{header},count,holders\n{body}")
    (folder / "keys.expected").write_text("".join(f"{key}\n" for key in sorted(keys)))
    (folder / "ours.txt").write_text("".join(f"{key}\n" for key in keys[:1000]))
    body = "".join(f"{key},2,0;1\n" for key in sorted(keys[1000:]))
    (folder / "exclude.expected").write_text(f"element,count,holders\n{body}")
    cells = sorted(line.split(",") for line in found)
    for case, heading, lines in [
        ("all", "", (key for key, _, _ in cells)),
        ("sum", ",total", (f"{key},{2 * int(amount)}" for key, _, amount in cells)),
        ("attach", ",notes", (f"{key},0: {day}; 1: {day}" for key, day, _ in cells)),
    ]:
        body = "".join(f"{line},2,0;1\n" for line in lines)
        (folder / f"{case}.expected").write_text(f"element{heading},count,holders\n{body}")


def run(python: str, folder: Path, case: str) -> tuple[float, float, float]:
    """Return the seconds, the processor seconds, and the peak memory in MiB."""
    common = ["-t2", "--column=id", "--quiet", *FLAGS[case]]
    common += [f"-P127.0.0.1:{port}" for port in free_ports(2)]
    start, parties = time.perf_counter(), []
    for i in range(2):
        command = [python, "-m", "mpyc_tpsi", "run", f"{i}.csv", f"-I{i}", f"-oresult{i}.csv"]
        parties.append(subprocess.Popen([*command, *common], cwd=folder))
    _, statuses, usages = zip(*(os.wait4(party.pid, 0) for party in parties), strict=True)
    seconds = time.perf_counter() - start
    if any(statuses):
        sys.exit("the run has failed")
    if not filecmp.cmp(folder / "result0.csv", folder / f"{case}.expected", shallow=False):
        sys.exit("the result is wrong")
    busy = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    return seconds, busy, max(usage.ru_maxrss for usage in usages) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", choices=FLAGS)
    parser.add_argument("--size", type=int, default=2**20, help="rows of a table; default: 2^20")
    parser.add_argument("--matches", type=int, default=10**6, help="default: a million")
    parser.add_argument("--repeat", type=int, default=3, help="runs of each case; default: 3")
    parser.add_argument("--old", metavar="PYTHON", help="run another release after each run")
    args = parser.parse_args()
    pythons = {"ours": sys.executable} | ({"old": args.old} if args.old else {})
    runs = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts at that of its parent
            pool.submit(write_tables, Path(folder), args.size, args.matches).result()
        for _, case, name in itertools.product(range(args.repeat), args.cases, pythons):
            runs[case, name].append(run(pythons[name], Path(folder), case))
    for (case, name), figures in runs.items():
        seconds, busy, peak = map(statistics.median, zip(*figures, strict=True))
        print(f"{case}, {name}: {seconds:.2f} s, {busy:.2f} s of processor, peak {peak:,.0f} MiB")


if __name__ == "__main__":
    main()
