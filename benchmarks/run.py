"""Time real MPyC processes on loopback, alternating with a peer program if one is given.

    python benchmarks/run.py lean:5:3:14 et:10:5:14 --repeat 5
    python benchmarks/run.py et:5:3:16 --peer 'their-program {protocol} {n} {t} {log_m}'

A case is PROTOCOL:n:t:log2(m). `secure` as the protocol is secure_intersect with values, and
`20,10` as the last part gives party 0 2^20 items and each other party 2^10. Every result is checked
against the plaintext answer. The peer's last line must be JSON with "seconds", "bytes" and
"peak_bytes"; `lean` is compared with its `st`.
"""

import argparse
import contextlib
import json
import shlex
import socket
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

import workload

MIB = 2**20


def free_ports(count: int) -> list[int]:
    """Return free ports below the range that outgoing connections draw from."""
    ports: list[int] = []
    for port in range(20000, 30000):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            ports.append(port)
        if len(ports) == count:
            break
    return ports


def run_parties(job: dict[str, Any], flags: list[str], delay: float) -> list[dict[str, Any]]:
    count = len(job["sizes"])
    ports = free_ports(2 * count)
    listening, dialled = ports[:count], ports[count:] if delay else ports[:count]
    with contextlib.ExitStack() as stack:

        def start(script: str, *arguments: str) -> subprocess.Popen[bytes]:
            command = [sys.executable, str(Path(__file__).with_name(script)), *arguments]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            return process

        if delay:
            start("relay.py", str(delay), *map("{}:{}".format, dialled, listening))
        parties = []
        for i in range(count):
            seen = [*dialled[:i], listening[i], *dialled[i + 1 :]]
            network = [f"-I{i}", *(f"-P127.0.0.1:{port}" for port in seen), "--no-log", "--no-prss"]
            parties.append(start("party.py", json.dumps(job), *network, *flags))
        return [json.loads(party.communicate()[0]) for party in parties]


def run_ours(case: str, seed: int, flags: list[str], delay: float) -> dict[str, Any]:
    protocol, n, t, log_m = case.split(":")
    logs = [float(part) for part in log_m.split(",")]
    sizes = [round(2 ** logs[min(party, len(logs) - 1)]) for party in range(int(n))]
    job: dict[str, Any] = {"protocol": protocol, "sizes": sizes, "threshold": int(t), "seed": seed}
    reports = run_parties(job, flags, delay)
    leader: dict[str, Any] = reports[0]
    if leader["answer"] != workload.expected(**job):
        sys.exit(f"{case} gave a wrong result with seed {seed}")
    leader["bytes"] = sum(report["bytes"] for report in reports)
    leader["peak_bytes"] = max(report["peak_bytes"] for report in reports)
    return leader


def run_peer(case: str, template: str) -> dict[str, Any]:
    protocol, n, t, log_m = case.split(":")
    command = template.format(protocol=protocol.replace("lean", "st"), n=n, t=t, log_m=log_m)
    output = subprocess.run(shlex.split(command), stdout=subprocess.PIPE, check=True).stdout
    report: dict[str, Any] = json.loads(output.splitlines()[-1])
    return report


def summarise(runs: list[dict[str, Any]]) -> dict[str, Any]:
    times = [run["seconds"] for run in runs]
    return {
        "seconds": statistics.median(times),
        "range": [min(times), max(times)],
        "bytes": statistics.median(run["bytes"] for run in runs),
        "peak_bytes": max(run["peak_bytes"] for run in runs),
        "phases": {
            name: statistics.median(run["phases"][name] for run in runs)
            for name in runs[0].get("phases", ())
        },
    }


def describe(summary: dict[str, Any]) -> str:
    low, high = summary["range"]
    return (
        f"{summary['seconds']:.3f} s ({low:.3f} to {high:.3f}), "
        f"{summary['bytes'] / MIB:,.1f} MiB sent, peak {summary['peak_bytes'] / MIB:,.0f} MiB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", metavar="CASE")
    parser.add_argument("--repeat", type=int, default=3, help="runs of each case; default: 3")
    parser.add_argument("--peer", metavar="COMMAND", help="run this after each of our runs")
    parser.add_argument("--workers", type=int, help="threads for each party, as MPyC's -W")
    parser.add_argument(
        "--delay", type=float, default=0, metavar="MS", help="on each link, one way"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="append a line for each case")
    args = parser.parse_args()
    flags = [f"-W{args.workers}"] if args.workers else []

    for case in args.cases:
        ours, theirs = [], []
        for seed in range(args.repeat):
            ours.append(run_ours(case, seed, flags, args.delay))
            if args.peer:
                theirs.append(run_peer(case, args.peer))
        result = {"case": case, **summarise(ours)}
        print(f"{case}: {describe(result)}")
        print("    " + ", ".join(f"{name} {s:.3f}" for name, s in result["phases"].items()))
        if theirs:
            peer = result["peer"] = summarise(theirs)
            print(f"    peer: {describe(peer)}")
            ratios = (peer[measure] / result[measure] for measure in ("seconds", "bytes"))
            print("    {:.1f} times as fast, with {:.1f} times less traffic".format(*ratios))
        sys.stdout.flush()
        if args.json:
            with args.json.open("a") as file:
                print(json.dumps(result), file=file)


if __name__ == "__main__":
    main()
