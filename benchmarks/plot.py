"""Plot time against m and against n, from the lines that `run.py --json` wrote.

python benchmarks/plot.py results.jsonl docs/scaling.png
"""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt

COLOURS = {"et": "tab:blue", "lean": "tab:green", "st": "tab:red"}


def main(results: str, picture: str) -> None:
    times: dict[tuple[str, int, int, int], float] = {}
    for result in map(json.loads, Path(results).read_text().splitlines()):
        protocol, n, t, log_m = result["case"].split(":")
        if log_m.isdigit():
            times[protocol, int(n), int(t), int(log_m)] = result["seconds"]

    figure, (by_m, by_n) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for name, colour in COLOURS.items():
        cases = sorted((*case[1:], s) for case, s in times.items() if case[0] == name)
        sizes = [(2**log_m, s) for n, t, log_m, s in cases if (n, t) == (5, 3)]
        groups = [(n, s) for n, t, log_m, s in cases if log_m == 10 and n == 2 * t]
        for axes, points in ((by_m, sizes), (by_n, groups)):
            axes.plot(*zip(*points, strict=True), "o-", color=colour, label=name)
    by_m.set(title="n = 5, t = 3", xlabel="items a party, m", ylabel="seconds at the leader")
    by_n.set(title="m = $2^{10}$, t = n/2", xlabel="parties, n")
    for axes in (by_m, by_n):
        axes.set_xscale("log", base=2)
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    by_n.xaxis.set_major_formatter("{x:g}")
    by_m.legend()
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
