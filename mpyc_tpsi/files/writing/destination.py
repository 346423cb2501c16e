"""Where results go, and in which format."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mpyc_tpsi.core.declare import SWITCH, TEXT, Type, choice, option
from mpyc_tpsi.errors import InputError

from .paths import STDOUT, is_discarded, is_stream, is_terminal

FORMATS = ("table", "csv", "json", "xlsx", "keys")

# Whoever asks for one of these would be surprised to find CSV inside.
_FOREIGN_EXTENSIONS = {
    *(".xlsm", ".xls", ".ods", ".docx", ".pdf"),
    *(".tsv", ".jsonl", ".ndjson", ".xml", ".yaml", ".yml", ".parquet", ".sqlite", ".db"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip"),
}


def _names(text: str, flag: str, parties: int) -> tuple[str, ...]:
    if len(names := tuple(name.strip() for name in text.split(","))) != parties:
        raise InputError(f"{flag} or the job file has {len(names)} names for {parties} parties")
    return names


@dataclass(frozen=True)
class Destination:
    """Where a run's result, report and summary go, and what they call the parties."""

    format: str | None = option(
        "output", "--format", choice(FORMATS), "default: by -o; else a table on a terminal, or CSV"
    )
    path: str | None = option(
        "output", "-o --output FILE", TEXT, "write to a .csv, .json, .xlsx or .html file"
    )
    report: str | None = option("output", "--report FILE.html", TEXT, "also write the report")
    explain: str | None = option(
        "output", "--explain FILE.html", TEXT, "write our view of the run, secrets too, for a class"
    )
    record: str | None = option(
        "list", "--record FILE.json", TEXT, "sign the list, and write it with all signatures"
    )
    rows: bool = option("output", "--rows", SWITCH, "write our own rows that match, whole", False)
    exclude: tuple[str, ...] = option(
        "output",
        "--exclude FILE",
        Type(lambda paths, *_: tuple(paths), {"action": "append"}),
        "items, networks and domains to leave out of our list and our result; repeatable",
        (),
    )
    names: tuple[str, ...] | None = option(
        "messages",
        "--names a,b,c",
        Type(_names),
        "the parties' names, in order, for results and messages",
    )
    summary: str | None = option(
        "messages", "--summary FILE.json", TEXT, "write how the run ended, for a scheduler to read"
    )
    report_names: tuple[str, ...] | None = None  # what the report shows if there are no names
    parties: tuple[int, ...] = ()  # those that this command runs

    @property
    def result_path(self) -> str:
        """The path of -o, or else the one that stands for standard output."""
        return STDOUT if self.path is None else self.path

    def with_page_as_report(self) -> "Destination":
        """Without --format, `-o NAME.html` stands for --report and no other output."""
        if self.format is not None or not self.result_path.lower().endswith((".html", ".htm")):
            return self
        remedy = "give -o a .csv, .json or .xlsx file"
        if self.report not in (None, self.path):
            raise InputError(f"-o and --report both ask for the report: leave one out, or {remedy}")
        if self.rows:
            raise InputError(f"the report cannot show --rows: {remedy}, and add --report for it")
        return replace(self, path=os.devnull, report=self.path)

    def stated_format(self) -> str | None:
        """Return the format that --format or the extension of -o asks for, if either does."""
        if self.format is not None:
            return self.format
        extension = os.path.splitext(self.result_path)[1].lower()
        if extension in _FOREIGN_EXTENSIONS:
            remedy = "name a .csv, .json, .xlsx or .html file, or use --format"
            raise InputError(f"-o does not write {extension}: {remedy}")
        return {".csv": "csv", ".json": "json", ".xlsx": "xlsx"}.get(extension)

    def warnings(self) -> list[str]:
        """Say if the extension of -o promises something other than the CSV that it will get."""
        extension = os.path.splitext(self.result_path)[1]
        if not extension or self.stated_format() or is_stream(self.result_path):
            return []
        remedy = "give --format keys for a plain list, or --format csv"
        return [f"-o does not know the extension {extension}, and writes CSV: {remedy}"]

    def chosen_format(self) -> str:
        return self.stated_format() or ("table" if is_terminal(self.result_path) else "csv")

    def report_paths(self, leaders: Sequence[int]) -> dict[int, str]:
        """Return each leader's report file, or nothing if no report is wanted."""
        return _each(self.report, leaders, "each leader gets its own report: give --report")

    def view_paths(self) -> dict[int, str]:
        """Return each party's file for --explain, or nothing."""
        return _each(self.explain, self.parties, "each party gets its own page: give --explain")


def _each(path: str | None, parties: Sequence[int], remedy: str) -> dict[int, str]:
    """If there are several parties, put each one's index before the extension."""
    if path is None or is_discarded(path):
        return {}
    if len(parties) == 1:
        return {parties[0]: path}
    if is_stream(path) or os.path.isdir(path) or not os.path.basename(path):
        raise InputError(f"{remedy} a file name")
    stem, extension = os.path.splitext(path)
    return {party: f"{stem}.{party}{extension}" for party in parties}
