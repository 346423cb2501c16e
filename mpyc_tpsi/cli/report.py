"""What the command line decides about the HTML report: its path, and its names for the parties."""

import os
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import Destination
from mpyc_tpsi.files.writing.visible import visible


def from_output(destination: Destination, rows: bool) -> Destination:
    """Without --format, `-o NAME.html` stands for --report and no other output."""
    path = destination.result_path
    if destination.format is not None or not path.lower().endswith((".html", ".htm")):
        return destination
    remedy = "give -o a .csv, .json or .xlsx file"
    if destination.report not in (None, path):
        raise InputError(f"-o and --report both ask for the report: leave one out, or {remedy}")
    if rows:
        raise InputError(f"the report cannot show --rows: {remedy}, and add --report for the page")
    return replace(destination, path=os.devnull, report=path)


def names_from_files(paths: Mapping[int, str], parties: int) -> tuple[str, ...]:
    """Name the parties by their files, in the shortest way that tells them all apart.

    A retired party has no file. A name of digits would be taken for an index.
    """
    full = [visible(paths.get(party, "retired")) for party in range(parties)]
    short = [visible(os.path.basename(paths.get(i, f"Party {i}"))) for i in range(parties)]
    for names in short, full:
        seen = {" ".join(unicodedata.normalize("NFKC", name).split()) for name in names}
        if len(seen) == parties and not any(name.isdigit() or not name for name in seen):
            return tuple(names)
    return tuple(f"{name} (party {party})" for party, name in enumerate(full))
