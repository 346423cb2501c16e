"""Time the command on long files, with and without clusters. It needs Linux and the cluster extra.

    python benchmarks/long_lists.py 24,24,24 26/2,24,24 12,24/1 12,24/2

A case has each party's lines, as a power of two if below 32. `/2` gives that party a local cluster
of two workers, and its lines in files of 2^20. Party 0 leads, with one colluder, and all parties
must hold a match. The time is that of the whole commands, and the result is checked.
"""

import argparse
import contextlib
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray
from run import MIB, free_ports

PART = 2**20
DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def lines(numbers: NDArray[np.uint64], ending: bytes) -> bytes:
    """Return a line for each number: k, 16 digits that look random, and the ending."""
    mixed = numbers * np.uint64(0x9E3779B97F4A7C15)
    text = np.tile(np.frombuffer(b"k" + bytes(16) + ending, np.uint8), (len(numbers), 1))
    text[:, 1:17] = DIGITS[mixed[:, None] >> np.arange(0, 64, 4, dtype=np.uint64) & 15]
    return text.tobytes()


def draw(party: int, sizes: list[int]) -> NDArray[np.uint64]:
    """A sixteenth of the shortest list is everybody's, and as much is held by all but party 1."""
    numbers = np.random.default_rng(party).permutation(sizes[party]).astype(np.uint64)
    shared = min(sizes) // 16 * (1 if party == 1 else 2)
    numbers[numbers >= shared] += np.uint64(party + 1 << 40)
    return numbers


def write_lists(folder: Path, sizes: list[int], workers: list[int]) -> bytes:
    """Write the lists, and return the result that is right."""
    for party, size in enumerate(sizes):
        numbers, path = draw(party, sizes), folder / f"list{party}"
        if workers[party]:
            path.mkdir()
        for start in range(0, size, PART):
            with open(path / f"{start // PART}.txt" if workers[party] else path, "ab") as file:
                file.write(lines(numbers[start : start + PART], b"\n"))
    own, holders = draw(0, sizes), ";".join(map(str, range(len(sizes))))
    ending = f",{len(sizes)},{holders}\n".encode()
    return b"element,count,holders\n" + lines(own[own < min(sizes) // 16], ending)


def sample(process: psutil.Process, seen: dict[int, tuple[float, int]]) -> None:
    """Note the processor time and the peak memory of a party's process, and of each below it."""
    with contextlib.suppress(psutil.Error, OSError, IndexError):
        for each in [process, *process.children(recursive=True)]:
            peak = Path(f"/proc/{each.pid}/status").read_text().split("VmHWM:")[1].split()[0]
            seen[each.pid] = sum(each.cpu_times()[:2]), 1024 * int(peak)


def run(folder: Path, workers: list[int], expected: bytes) -> tuple[float, list[Any]]:
    """Return the seconds, and for each party its bytes and what `sample` has seen."""
    count, start = len(workers), time.perf_counter()
    common = [f"-t{count}", "--colluders=1", f"--max-size={2**32}", "--quiet", "-o", "result.csv"]
    common += [f"-P127.0.0.1:{port}" for port in free_ports(count)]
    with contextlib.ExitStack() as stack:
        parties = []
        for i, own in enumerate(workers):
            command = [sys.executable, "-m", "mpyc_tpsi", "run", f"list{i}", f"-I{i}", *common]
            command += [f"--summary={i}.json", *["--cluster=local", f"-W{own}"] * bool(own)]
            parties.append(stack.enter_context(psutil.Popen(command, cwd=folder)))
            stack.callback(lambda party=parties[-1]: party.poll() is None and party.terminate())
        seen: list[dict[int, tuple[float, int]]] = [{} for _ in parties]
        while running := [i for i, party in enumerate(parties) if party.poll() is None]:
            for i in running:
                sample(parties[i], seen[i])
            time.sleep(0.2)
    seconds = time.perf_counter() - start
    if any(party.returncode for party in parties):
        sys.exit("the run has failed")
    if (folder / "result.csv").read_bytes() != expected:
        sys.exit("the result is wrong")
    sent = [json.loads((folder / f"{i}.json").read_text())["bytes"]["sent"] for i in range(count)]
    return seconds, [(own, *each.values()) for own, each in zip(sent, seen, strict=True)]


def show(party: int, sent: int, own: tuple[float, int], *below: tuple[float, int]) -> None:
    line = f"    party {party}: {sent / MIB:,.0f} MiB sent; {own[0]:.1f} s of processor"
    line += f" and {own[1] / MIB:,.0f} MiB"
    if below:
        busy, peak = sum(each[0] for each in below), max(each[1] for each in below)
        line += f" in its own process ({own[0] / (own[0] + busy):.0%});"
        line += f" {busy:.1f} s in its workers, and at most {peak / MIB:,.0f} MiB in one"
    print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", metavar="CASE")
    parser.add_argument("--repeat", type=int, default=1, help="runs of each case; default: 1")
    args = parser.parse_args()
    for case in args.cases:
        parties = [party.partition("/") for party in case.split(",")]
        sizes = [2 ** int(size) if int(size) < 32 else int(size) for size, _, _ in parties]
        workers = [int(count or 0) for _, _, count in parties]
        with tempfile.TemporaryDirectory() as folder:
            expected = write_lists(Path(folder), sizes, workers)
            runs = [run(Path(folder), workers, expected) for _ in range(args.repeat)]
        times = [seconds for seconds, _ in runs]
        middle = statistics.median_low(times)
        print(f"{case}: {middle:.1f} s ({min(times):.1f} to {max(times):.1f})")
        for party, figures in enumerate(runs[times.index(middle)][1]):
            show(party, *figures)


if __name__ == "__main__":
    main()
