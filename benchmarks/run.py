"""Time real MPyC processes on loopback, in turn with another program or release, if given.

    python benchmarks/run.py lean:5:3:14 et:10:5:14 --repeat 5
    python benchmarks/run.py lean:33:3:144045:c=1:leaders=all --unit OLD/bin/python
    python benchmarks/run.py et:5:3:16 --peer 'their-program {protocol} {n} {t} {log_m}'

A case is PROTOCOL:n:t:m, and then any of :c=COLLUDERS and :leaders=HOW_MANY or all. An m below 32
stands for 2^m, and `20,10` gives party 0 2^20 items and each other party 2^10. `secure` as the
protocol is secure_intersect with values, and `compact` adds that call. Every leader's result is
checked against the plaintext answer. The peer's last line must be JSON with "seconds", "bytes" and
"peak_bytes"; `lean` is compared with its `st`, or at c=1 with its `et`. With --old, `pairs` is
compared with that release's `lean`.
"""

import argparse
import contextlib
import json
import random
import shlex
import socket
import statistics
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import workload

MIB = 2**20
UNIT = "et:5:3:16"

Link = tuple[float, float]  # its delay in milliseconds and its rate in Mbit/s; 0 for neither


def free_ports(count: int) -> list[int]:
    """Return free ports below the range that outgoing connections draw from."""
    ports: list[int] = []
    for port in range(random.randrange(12000, 20000), 30000):  # two runs can start at once
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            ports.append(port)
        if len(ports) == count:
            break
    return ports


def run_parties(
    job: dict[str, Any], flags: list[str], link: Link, python: str
) -> list[dict[str, Any]]:
    count = len(job["sizes"])
    ports = free_ports(2 * count)
    listening, dialled = ports[:count], ports[count:] if any(link) else ports[:count]
    with contextlib.ExitStack() as stack:

        def start(script: str, *arguments: str) -> subprocess.Popen[bytes]:
            command = [python, str(Path(__file__).with_name(script)), *arguments]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            return process

        if any(link):
            start("slow_link.py", *map(str, link), *map("{}:{}".format, dialled, listening))
        parties = []
        for i in range(count):
            seen = [*dialled[:i], listening[i], *dialled[i + 1 :]]
            network = [f"-I{i}", *(f"-P127.0.0.1:{port}" for port in seen), "--no-log", "--no-prss"]
            parties.append(start("party.py", json.dumps(job), *network, *flags))
        return [json.loads(party.communicate()[0]) for party in parties]


def parse(case: str) -> dict[str, Any]:
    """Return the arguments of party.py for a case."""
    protocol, n, t, m, *more = case.split(":")
    given = [round(2**size if size < 32 else size) for size in map(float, m.split(","))]
    sizes = [given[min(party, len(given) - 1)] for party in range(int(n))]
    job: dict[str, Any] = {"protocol": protocol, "sizes": sizes, "threshold": int(t)}
    for name, _, value in (option.partition("=") for option in more):
        if name == "c":
            job["colluders"] = int(value)
        elif name == "leaders":
            job["leaders"] = list(range(int(n if value == "all" else value)))
        else:
            sys.exit(f"{case}: only c= and leaders= can follow m")
    return job


def run_ours(
    case: str, seed: int, flags: list[str], link: Link, python: str = sys.executable
) -> dict[str, Any]:
    job = parse(case) | {"seed": seed}
    reports, leaders = run_parties(job, flags, link, python), job.get("leaders", [0])
    expected = workload.expected(job["protocol"], job["sizes"], job["threshold"], seed, leaders)
    if [reports[leader]["answer"] for leader in leaders] != expected:
        sys.exit(f"{case} gave a wrong result with seed {seed}")
    total = max(
        (reports[leader] for leader in leaders), key=lambda report: report["seconds"]
    ).copy()
    for measure, combine in ("bytes", sum), ("processor_seconds", sum), ("peak_bytes", max):
        total[measure] = combine(report[measure] for report in reports)
    return total | {"first": reports[0], "last": reports[-1]}


def run_peer(case: str, template: str) -> dict[str, Any]:
    protocol, n, t, log_m, *more = case.split(":")
    protocol = protocol.replace("lean", "et" if "c=1" in more else "st")
    command = template.format(protocol=protocol, n=n, t=t, log_m=log_m)
    output = subprocess.run(shlex.split(command), stdout=subprocess.PIPE, check=True).stdout
    report: dict[str, Any] = json.loads(output.splitlines()[-1])
    return report


def summarise(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the median of each figure, but the largest peak."""
    summary: dict[str, Any] = {}
    for name, value in runs[0].items():
        values = [run[name] for run in runs if name in run]
        if isinstance(value, dict):
            summary[name] = summarise(values)
        elif not isinstance(value, str):
            summary[name] = max(values) if name == "peak_bytes" else statistics.median(values)
        if name == "seconds":
            summary["range"] = [min(values), max(values)]
    return summary


def describe(summary: dict[str, Any]) -> str:
    low, high = summary["range"]
    busy = summary.get("processor_seconds")
    return (
        f"{summary['seconds']:.3f} s ({low:.3f} to {high:.3f}), "
        + (f"{busy:.2f} s of processor, " if busy else "")
        + f"{summary['bytes'] / MIB:,.1f} MiB sent, peak {summary['peak_bytes'] / MIB:,.0f} MiB"
    )


def show(result: dict[str, Any]) -> None:
    print(f"{result['case']}: {describe(result)}")
    print("    " + ", ".join(f"{name} {s:.3f}" for name, s in result["phases"].items()))
    for party in "first", "last":
        print(f"    {party} party: {describe(result[party])}")
    for name in {"peer", "old"} & set(result):
        print(f"    {name}: {describe(result[name])}")
        ratios = (result[name][measure] / result[measure] for measure in ("seconds", "bytes"))
        print("    {:.2f} times as fast, with {:.1f} times less traffic".format(*ratios))
    if "unit" in result:
        unit = result["unit"]["seconds"]
        print(f"    {result['seconds'] / unit:.1f} units of {unit:.3f} s")
    sys.stdout.flush()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", metavar="CASE")
    parser.add_argument("--repeat", type=int, default=3, help="runs of each case; default: 3")
    parser.add_argument("--peer", metavar="COMMAND", help="run this after each of our runs")
    parser.add_argument("--old", metavar="PYTHON", help="and the same case with another release")
    parser.add_argument("--unit", metavar="PYTHON", help=f"and its {UNIT}, before and after ours")
    parser.add_argument("--workers", type=int, help="threads for each party, as MPyC's -W")
    parser.add_argument(
        "--delay", type=float, default=0, metavar="MS", help="on each link, one way"
    )
    parser.add_argument(
        "--rate", type=float, default=0, metavar="MBITS", help="of each link, each way"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="append a line for each case")
    args = parser.parse_args()
    flags = [f"-W{args.workers}"] if args.workers else []
    link = args.delay, args.rate

    for case in args.cases:
        runs = defaultdict(list)
        for seed in range(args.repeat):
            for step in "unit", "ours", "unit", "peer", "old":
                if step == "ours":
                    runs[step].append(run_ours(case, seed, flags, link))
                elif step == "unit" and args.unit:
                    runs[step].append(run_ours(UNIT, seed, flags, (0, 0), args.unit))
                elif step == "peer" and args.peer:
                    runs[step].append(run_peer(case, args.peer))
                elif step == "old" and args.old:
                    as_default = case.replace("pairs", "lean")
                    runs[step].append(run_ours(as_default, seed, flags, link, args.old))
        summaries = {name: summarise(each) for name, each in runs.items()}
        result = {"case": case, **summaries.pop("ours"), **summaries}
        show(result)
        if args.json:
            with args.json.open("a") as file:
                print(json.dumps(result), file=file)


if __name__ == "__main__":
    main()
