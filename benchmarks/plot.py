"""Plot processor time against m and against n, from the lines that `run.py --json` wrote.

python benchmarks/plot.py results.jsonl docs/scaling.png
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
from run import parse

COLOURS = {
    "st": "tab:red",
    "lean": "tab:green",
    "et": "tab:blue",
    "lean, colluders=1": "tab:orange",
}


def main(results: str, picture: str) -> None:
    times: dict[str, dict[tuple[int, int], float]] = defaultdict(dict)
    for result in map(json.loads, Path(results).read_text().splitlines()):
        job = parse(result["case"])
        if job["threshold"] == 3 and "leaders" not in job and len(set(job["sizes"])) == 1:
            colluders = f", colluders={job['colluders']}" if "colluders" in job else ""
            shape = len(job["sizes"]), job["sizes"][0]
            times[job["protocol"] + colluders].setdefault(shape, result["processor_seconds"])

    figure, (by_m, by_n) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for name, colour in COLOURS.items():
        cases = sorted(times[name].items())
        sizes = [(m, seconds) for (n, m), seconds in cases if n == 5]
        groups = [(n, seconds) for (n, m), seconds in cases if m == 2**12]
        for axes, points in (by_m, sizes), (by_n, groups):
            if points:
                axes.plot(*zip(*points, strict=True), "o-", color=colour, label=name)
    by_m.set(
        title="5 parties, t = 3",
        xlabel="items a party",
        ylabel="processor seconds, all parties",
        xscale="log",
    )
    by_n.set(title="4,096 items a party, t = 3", xlabel="parties")
    for axes in by_m, by_n:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    by_m.legend(loc="upper left")
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
