"""Rendering every output of a run, then writing them."""

from collections.abc import Mapping, Sequence

from . import paths
from .check import check_destination
from .destination import Destination
from .formats.csv import render_csv
from .formats.json import render_json
from .formats.keys import render_keys
from .formats.report import render_report
from .formats.table import render_table
from .result import Result


def write_results(
    destination: Destination, results: Sequence[Result], more: Mapping[str, bytes] = {}
) -> None:
    """Write the leaders' results, their reports and any `more` files, or raise InputError."""
    if not (results or more):
        return
    names, leaders = destination.names, [result.leader for result in results]
    check_destination(destination, leaders, inputs=[], before_run=False)  # paths may have changed

    contents = {}
    if results and not paths.is_discarded(destination.result_path):
        contents[destination.result_path] = _render(destination, results)
    reports = destination.report_paths(leaders).values() if results else ()
    for path, result in zip(reports, results, strict=False):
        contents[path] = _encoded(render_report(result, names, destination.report_names))
    paths.write_all(contents | dict(more))


def _render(destination: Destination, results: Sequence[Result]) -> bytes:
    terminal = paths.is_terminal(destination.result_path)
    match destination.chosen_format():
        case "table":
            return _encoded(render_table(results, destination.names))
        case "json":
            return _encoded(render_json(results, destination.names))
        case "keys":
            return render_keys(results)
        case "xlsx":
            from .formats.xlsx import render_xlsx  # openpyxl is slow to import

            return render_xlsx(results, destination.names)
        case _:
            return _encoded(render_csv(results, destination.names, terminal))


def _encoded(text: str) -> bytes:
    """UTF-8 cannot hold a lone surrogate, and one such cell must not cost the whole result."""
    return text.encode(errors="backslashreplace")
