"""Run the paper's run-time tables and figures here, and show our times beside the paper's.

    python benchmarks/paper.py
    python benchmarks/paper.py --budget 3600 --output results/paper

The paper's times are from 80 cores. Each of ours is one checked run of real processes, as in
run.py. The paper's headline case goes first, and then the cheapest cells. Those that would exceed
the budget are skipped. This writes a Markdown file and a picture, and needs matplotlib.
"""

import argparse
import os
import time
from collections.abc import Iterable
from pathlib import Path

import reported
import run
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from reported import COMPARED, GROUPS, HEADLINE, Shape

Cell = tuple[str, Shape]  # with its protocol
Times = dict[Cell, dict[str, float]]  # the seconds of each of PARTS, for the cells that were run

PARTS = "share", "reconstruction", "total"
OURS = {"et": ["et"], "st": ["st", "lean"]}  # `lean` has the guarantee of the paper's ST
NAMES = {"mahdavi": "Mahdavi et al.", "et": "ET", "st": "ST"}
COLOURS = {"mahdavi": "black", "et": "tab:blue", "st": "tab:red", "lean": "tab:green"}

# The text gives the figures' sizes, but not the values of n or t along their axes.
BY_PARTIES = {log_m: [(n, n // 2, log_m) for n in (4, 6, 8, 10, 12, 16)] for log_m in (10, 12)}
BY_THRESHOLD = [(20, t, 10) for t in (2, 5, 10, 15, 20)]
BY_THRESHOLD_SMALL = [(10, t, 5) for t in (2, 3, 5, 7)]  # the setting for Mahdavi et al.

MACHINES = (
    f"The paper's times are as it reports them, from 80 cores. Ours are single runs, with all "
    f"parties sharing {os.cpu_count()} cores. The two were not measured side by side."
)
NO_VALUES = (
    "The values in the paper's Figures 7 and 8 are not in its text. Its points here are only those "
    "that its tables also give, and the steps of n and t are ours."
)


def cells() -> list[Cell]:
    """Return every cell once, in the order in which to run them."""
    figures = [*BY_PARTIES[10], *BY_PARTIES[12], *BY_THRESHOLD, *BY_THRESHOLD_SMALL]
    wanted = {(protocol, shape) for protocol in OURS for shape in figures}
    for theirs, protocols in OURS.items():
        shapes = *reported.table(theirs), *COMPARED
        wanted |= {(protocol, shape) for protocol in protocols for shape in shapes}
    return sorted(wanted, key=lambda cell: (cell[1] != HEADLINE, estimate(cell), cell))


def estimate(cell: Cell) -> float:
    """Return roughly the seconds that a cell takes on two cores, with starting its processes."""
    protocol, (n, _, log_m) = cell
    pairs, m = (n - 1) * (n - 2), 2**log_m
    work = {"et": 5e-6 * n * m, "st": 5e-5 * pairs * (m + 300), "lean": 5e-6 * pairs * (m + 1000)}
    return 0.25 * n + work[protocol]


def case_of(cell: Cell) -> str:
    return "{}:{}:{}:{}".format(cell[0], *cell[1])


def measure(budget: float) -> Times:
    """Run each cell that is expected to end within the budget, at the pace seen so far."""
    times: Times = {}
    start, expected = time.monotonic(), 0.0
    for cell in cells():
        spent = time.monotonic() - start
        if spent + estimate(cell) * (spent / expected if expected else 1) > budget:
            print(f"{case_of(cell)}: skipped, as it would exceed the budget", flush=True)
            continue
        result = run.run_ours(case_of(cell), 0, [], (0, 0))
        total, phases = result["seconds"], result["phases"]
        share = sum(seconds for name, seconds in phases.items() if name != "reconstruction")
        times[cell] = {"share": share, "reconstruction": total - share, "total": total}
        expected += estimate(cell)
        print(f"{case_of(cell)}: {total:.2f} s", flush=True)
    return times


def skipped(times: Times, budget: float) -> str:
    count = len(cells())
    return f"{count - len(times)} of {count} cells were skipped, for a budget of {budget:g} s."


def ours(times: Times, protocol: str, shapes: Iterable[Shape], part: str = "total") -> list[str]:
    found = (times.get((protocol, shape)) for shape in shapes)
    digits = 3 if part == "reconstruction" else 2
    return ["skipped" if each is None else f"{each[part]:,.{digits}f}" for each in found]


def theirs(known: dict[Shape, float], shapes: Iterable[Shape], otherwise: str = "") -> list[str]:
    return [f"{known[shape]:,.2f}" if shape in known else otherwise for shape in shapes]


def section(title: str, headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return f"## {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def headline(times: Times) -> str:
    totals = {f"{NAMES[p]}, paper (80 cores)": reported.comparison(p)[HEADLINE] for p in NAMES}
    baseline = reported.comparison("mahdavi")[HEADLINE]
    rows = [[name, f"{s:,.2f}", f"{baseline / s:,.0f}×"] for name, s in totals.items()]
    for protocol in "et", "st", "lean":
        found = times.get((protocol, HEADLINE))
        ratio = f"{baseline / found['total']:,.0f}×" if found else ""
        rows.append([f"`{protocol}`, ours", *ours(times, protocol, [HEADLINE]), ratio])
    title = "The headline: n = {}, t = {}, m = 2^{}".format(*HEADLINE)
    return section(title, ["Protocol", "Seconds", "Mahdavi et al.'s reported time over this"], rows)


def run_time_table(times: Times, number: str, protocol: str) -> str:
    rows = []
    for log_m in reported.TABLES[protocol]:
        shapes, size = [(n, t, log_m) for n, t in GROUPS], f"2^{log_m}"
        rows.append([size, "Paper (80 cores)", *theirs(reported.table(protocol), shapes)])
        rows += [[size, f"`{each}`, ours", *ours(times, each, shapes)] for each in OURS[protocol]]
    title = f"Table {number}: {NAMES[protocol]}, in seconds for each (n, t)"
    return section(title, ["m", "Whose", *map(str, GROUPS)], rows)


def comparison_table(times: Times) -> str:
    rows = []
    for protocol, name in NAMES.items():
        for part in PARTS:
            row = theirs(reported.comparison(protocol, part), COMPARED, "did not finish")
            rows.append([f"{name}, paper (80 cores)", part, *row])
        for each in OURS.get(protocol, ()):
            rows += [[f"`{each}`, ours", p, *ours(times, each, COMPARED, p)] for p in PARTS]
    headings = ["Protocol", "Phase", *("{}, {}, 2^{}".format(*shape) for shape in COMPARED)]
    return section("Table V: beside Mahdavi et al., in seconds for each n, t, m", headings, rows)


def known_totals(protocol: str) -> dict[Shape, float]:
    """Return every total that the paper's tables give for a protocol."""
    return reported.comparison(protocol) | (reported.table(protocol) if protocol in OURS else {})


def figure_table(times: Times, title: str, shapes: list[Shape]) -> str:
    rows = []
    for protocol, name in NAMES.items():
        if any(row := theirs(known_totals(protocol), shapes)):
            rows.append([f"{name}, paper (80 cores)", "total", *row])
        for part in PARTS if protocol in OURS else ():
            rows.append([f"`{protocol}`, ours", part, *ours(times, protocol, shapes, part)])
    headings = ["Protocol", "Phase", *(str(shape[:2]) for shape in shapes)]
    return section(f"{title}, m = 2^{shapes[0][2]}, in seconds for each (n, t)", headings, rows)


def markdown(times: Times, budget: float) -> str:
    blocks = [
        "# The paper's run times, and ours",
        f"{MACHINES} {skipped(times, budget)}",
        "Our *reconstruction* is the leader's decoding, and our *share* is all that precedes it. "
        "`lean` is not in the paper, and stands beside ST, whose guarantee it has.",
        headline(times),
        run_time_table(times, "III", "et"),
        run_time_table(times, "IV", "st"),
        comparison_table(times),
        NO_VALUES,
        *(figure_table(times, "Figure 7: t = n/2", shapes) for shapes in BY_PARTIES.values()),
        figure_table(times, "Figure 8: n = 20", BY_THRESHOLD),
        figure_table(times, "Figure 8: n = 10", BY_THRESHOLD_SMALL),
    ]
    return "\n\n".join(blocks) + "\n"


def draw_theirs(axes: Axes, points: dict[Shape, float], x: dict[Shape, int], **style: str) -> None:
    """`x` has the shapes to draw, each with its place on the axis."""
    places = [place for shape, place in x.items() if shape in points]
    if places:
        values = [points[shape] for shape in x if shape in points]
        axes.plot(places, values, "s--", markerfacecolor="white", **style)


def draw_ours(
    axes: Axes, times: Times, protocol: str, x: dict[Shape, int], part: str = "total", **style: str
) -> None:
    """A skipped cell leaves a gap."""
    values = [times.get((protocol, shape), {}).get(part, float("nan")) for shape in x]
    axes.plot(list(x.values()), values, "^:" if part == "reconstruction" else "o-", **style)


def draw_table(axes: Axes, times: Times, number: str, protocol: str, run_as: str) -> None:
    for colour, log_m in enumerate(reported.TABLES[protocol]):
        x, shade = {(n, t, log_m): n for n, t in GROUPS}, f"C{(4, 1, 9, 5)[colour]}"
        draw_theirs(axes, reported.table(protocol), x, color=shade)
        draw_ours(axes, times, run_as, x, color=shade, label=f"m = $2^{{{log_m}}}$")
    axes.set_xticks([n for n, _ in GROUPS], list(map(str, GROUPS)))
    axes.set(title=f"Table {number}: {NAMES[protocol]}, and our {run_as}", xlabel="(n, t)")


def draw_comparison(axes: Axes, times: Times, shapes: list[Shape]) -> None:
    x = {shape: shape[2] for shape in shapes}
    for each, name in NAMES.items():
        draw_theirs(axes, reported.comparison(each), x, color=COLOURS[each], label=f"{name}, paper")
    for each in "et", "st", "lean":
        draw_ours(axes, times, each, x, color=COLOURS[each], label=f"{each}, ours")
    axes.set_xticks(list(x.values()), [f"$2^{{{log_m}}}$" for log_m in x.values()])
    axes.set(title="Table V: n = {}, t = {}".format(*shapes[0]), xlabel="m")


def draw_figure(axes: Axes, times: Times, title: str, shapes: list[Shape], along: str) -> None:
    x = {shape: shape["nt".index(along)] for shape in shapes}
    for each, name in NAMES.items():
        draw_theirs(axes, known_totals(each), x, color=COLOURS[each], label=f"{name}, paper: total")
    for each in OURS:
        for part in "total", "reconstruction":
            draw_ours(axes, times, each, x, part, color=COLOURS[each], label=f"{each}: {part}")
    axes.set_xticks(list(x.values()))
    axes.set(title=f"{title}, m = $2^{{{shapes[0][2]}}}$", xlabel=along)


def picture(times: Times, budget: float) -> Figure:
    figure = Figure(figsize=(14, 12.5), layout="constrained")
    panels = list(figure.subplots(3, 3).flat)
    draw_table(panels[0], times, "III", "et", "et")
    draw_table(panels[1], times, "IV", "st", "st")
    draw_table(panels[2], times, "IV", "st", "lean")
    draw_comparison(panels[3], times, COMPARED[:4])
    draw_comparison(panels[4], times, COMPARED[4:])
    draw_figure(panels[5], times, "Figure 8: n = 10", BY_THRESHOLD_SMALL, "t")
    draw_figure(panels[6], times, "Figure 7: t = n/2", BY_PARTIES[10], "n")
    draw_figure(panels[7], times, "Figure 7: t = n/2", BY_PARTIES[12], "n")
    draw_figure(panels[8], times, "Figure 8: n = 20", BY_THRESHOLD, "t")
    for axes in panels:
        if not any(y > 0 for line in axes.lines for y in line.get_ydata()):
            axes.set_ylim(0.1, 10)
            axes.text(0.5, 0.5, "all skipped", ha="center", transform=axes.transAxes)
        axes.set(yscale="log", ylabel="seconds")
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)
    figure.suptitle(
        f"Open squares: the paper, on 80 cores. Filled marks: ours, on {os.cpu_count()} cores.",
        fontsize="x-large",
    )
    figure.supxlabel(f"{MACHINES}\n{NO_VALUES}\n{skipped(times, budget)}", fontsize="medium")
    return figure


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--budget", type=float, default=600, metavar="SECONDS", help="for all runs; default: 600")
    add("--output", default="build/paper", metavar="NAME", help="default: build/paper(.md, .png)")
    args = parser.parse_args(argv)
    Path(args.output).parent.mkdir(parents=True, exist_ok=True)
    times = measure(args.budget)
    Path(f"{args.output}.md").write_text(markdown(times, args.budget), encoding="utf-8")
    picture(times, args.budget).savefig(f"{args.output}.png", dpi=100)
    print(headline(times), MACHINES, NO_VALUES, skipped(times, args.budget), sep="\n\n")
    print(f"Wrote {args.output}.md and {args.output}.png")


if __name__ == "__main__":
    main()
