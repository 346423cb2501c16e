"""Where results go, and in which format."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from mpyc_tpsi.errors import InputError

from .paths import STDOUT, is_discarded, is_stream, is_terminal

FORMATS = ("table", "csv", "json", "xlsx")

# Whoever asks for one of these would be surprised to find CSV inside.
_FOREIGN_EXTENSIONS = {
    *(".xlsm", ".xls", ".ods", ".docx", ".pdf"),
    *(".tsv", ".jsonl", ".ndjson", ".xml", ".yaml", ".yml", ".parquet", ".sqlite", ".db"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip"),
}


@dataclass(frozen=True)
class Destination:
    """The options --format, -o, --report and --names."""

    format: str | None = None
    path: str | None = None
    report: str | None = None
    names: tuple[str, ...] | None = None
    report_names: tuple[str, ...] | None = None  # what the report shows if there are no names

    @property
    def result_path(self) -> str:
        """The path of -o, or else the one that stands for standard output."""
        return STDOUT if self.path is None else self.path

    def stated_format(self) -> str | None:
        """Return the format that --format or the extension of -o asks for, if either does."""
        if self.format is not None:
            if self.format not in FORMATS:
                raise InputError(f"unknown format {self.format!r}: use {', '.join(FORMATS)}")
            return self.format
        extension = os.path.splitext(self.result_path)[1].lower()
        if extension in _FOREIGN_EXTENSIONS:
            remedy = "name a .csv, .json, .xlsx or .html file, or use --format"
            raise InputError(f"-o does not write {extension}: {remedy}")
        return {".csv": "csv", ".json": "json", ".xlsx": "xlsx"}.get(extension)

    def chosen_format(self) -> str:
        return self.stated_format() or ("table" if is_terminal(self.result_path) else "csv")

    def report_paths(self, leaders: Sequence[int]) -> list[str]:
        """Return each leader's report file, or nothing if no report is wanted."""
        if self.report is None or is_discarded(self.report):
            return []
        if len(leaders) == 1:
            return [self.report]
        if (
            is_stream(self.report)
            or os.path.isdir(self.report)
            or not os.path.basename(self.report)
        ):
            raise InputError("each leader gets its own report: give --report a file name")
        stem, extension = os.path.splitext(self.report)
        return [f"{stem}.{leader}{extension}" for leader in leaders]
