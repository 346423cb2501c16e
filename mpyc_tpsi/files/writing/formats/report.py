"""A result as a self-contained page, made by filling in report.html.

The summary and the charts are plain HTML. The matches and their groups can be too many for a
browser to lay out, so they travel as JSON and the page's script shows one page at a time.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from ..pages import filled
from ..result import Result
from ..visible import for_file, visible
from . import csv


def render_report(result: Result, names: Sequence[str] | None, files: Sequence[str] | None) -> str:
    in_csv, names = result.labels(names), names or files  # the CSV format has no file names
    titles = names or [f"Party {label}" for label in in_csv]
    groups = Counter(result.holders)
    by_count: Counter[int] = Counter()
    by_party = [0] * result.parties
    for group, matches in groups.items():
        by_count[len(group)] += matches
        for party in group:
            by_party[party] += matches
    counts = range(result.threshold, result.parties - len(result.missing) + 1)
    leader = None if result.published else result.leader  # who holds every match
    others = [p for p in range(result.parties) if p != leader and p not in result.missing]

    fields = {
        "title": "Published matches, at" if result.published else "Matches of",
        "leader": escape(titles[result.leader]),
        "other": "" if result.published else "other ",
        "summary": result.summary(),
        "absence": escape(result.absence(names)),
        "terms": _terms(result, titles),
        "matches": f"{len(result.elements):,}",
        "size": f"{result.size:,}",
        "threshold": f"{result.threshold} of {result.parties}",
        "groups": f"{len(groups):,}",
        "state": "found" if result.elements else "empty",
        "by_count": _bars({f"{count} holders": by_count[count] for count in counts}),
        "by_party": _bars({titles[party]: by_party[party] for party in others}),
        "data": _data(result, result.labels(names), titles, in_csv),
    }
    return filled(Path(__file__).with_name("report.html"), fields)


def _terms(result: Result, titles: Sequence[str]) -> str:
    """Return the rows of the table that says when the page was made, from what, and how."""
    terms = {
        "Made": result.made.isoformat(" ", "seconds"),
        "File": result.source,
        "Threshold": f"{result.threshold} of {result.parties} parties",
        "Protocol": result.protocol,
        **result.terms,
        "Leaders": ", ".join(titles[party] for party in result.leaders),
        "Missing": ", ".join(titles[party] for party in result.missing) or "Nobody",
    }
    return "\n".join(
        f'<tr><th scope="row">{name}</th><td>{escape(visible(value))}</td></tr>'
        for name, value in terms.items()
    )


def _bars(values: Mapping[str, int]) -> str:
    """Return the rows of a bar chart. The policy forbids style attributes, so bars are SVG."""
    largest = max([1, *values.values()])
    return "\n".join(
        f'<tr><th scope="row">{escape(label)}</th><td class="number">{value:,}</td>'
        f'<td class="bar"><svg aria-hidden="true">'
        f'<rect width="{max(value / largest, 0.005) if value else 0:.1%}" height="100%" rx="2"/>'
        "</svg></td></tr>"
        for label, value in values.items()
    )


def _data(
    result: Result, labels: Sequence[str], titles: Sequence[str], in_csv: Sequence[str]
) -> str:
    """Return what the script needs, as JSON that cannot end its <script> element."""
    ranking = Counter(result.holders).most_common()
    rank = {group: i for i, (group, _) in enumerate(ranking)}
    matches = result.matches()
    shown = [list(map(visible, map(for_file, column))) for column in matches.columns]
    data = {
        "leader": None if result.published else result.leader,
        "labels": labels,
        "titles": titles,
        "headings": matches.headings,
        "columns": shown,
        # For saving: the cells that CSV writes otherwise than the page shows them.
        "csvCells": [
            {i: cell for i, text in enumerate(column) if (cell := csv.cell(text)) != seen[i]}
            for column, seen in zip(matches.columns, shown, strict=True)
        ],
        "csvEndings": [csv.ending(group, in_csv) for group, _ in ranking],
        "missing": result.missing,
        "groups": [group for group, _ in ranking],
        "groupSizes": [matches for _, matches in ranking],
        "groupOf": [rank[group] for group in result.holders],
    }
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
