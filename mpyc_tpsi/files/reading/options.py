"""What the user asks of a file, and the layout that says how to read it."""

import re
from dataclasses import dataclass

from mpyc_tpsi.core.params import DEFAULT_MAX_SIZE
from mpyc_tpsi.files.faults import Fault, Remedy, check_choice

_WITHOUT_COLUMNS = "list", "hosts", "adblock", "misp", "stix"
INPUT_FORMATS = *_WITHOUT_COLUMNS, "csv", "unquoted", "zeek", "json", "jsonl", "xlsx", "parquet"
NETWORKS = "expand", "skip"
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}


@dataclass(frozen=True)
class ReadOptions:
    """The options for one file, as docs/input.md describes them. None leaves one to detection."""

    columns: tuple[str, ...] = ()  # names, or numbers from 1
    header: bool = True
    sheet: str | None = None
    select: str | None = None
    extract: str | None = None

    input_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None
    comment: str | None = None  # marks, with spaces between them

    normalize: str = "text"
    region: str | None = None
    networks: str | None = None
    skip_invalid: bool = False
    max_size: int = DEFAULT_MAX_SIZE
    keep_spellings: bool = True
    keep_rows: bool = False

    def __post_init__(self) -> None:
        check_choice("input_format", self.input_format or "list", INPUT_FORMATS)
        check_choice("networks", self.networks or "skip", NETWORKS)
        if not re.fullmatch(r'[^"\r\n\0]', self.separator or ",") or self.delimiter == "":
            choice = Remedy("give {} one character other than a quote, or tab", delimiter=...)
            raise Fault("the delimiter cannot be used", choice)
        if self.header_row is not None and self.header_row < 1:
            raise Fault("rows count from 1", Remedy("if there is no header, give {}", header=False))
        if self.networks and self.normalize not in ("ip", "indicator"):
            raise Fault("networks are of IP addresses", Remedy("add {}", normalize="ip"))
        if len(self.columns) > 1 and (self.extract or self.input_format in _WITHOUT_COLUMNS):
            raise Fault("these items cannot be compound", Remedy("give {} once", column=...))
        try:
            re.compile(self.extract or "")
        except (re.error, RecursionError, OverflowError) as error:
            remedy = Remedy("correct {}", extract=...)
            raise Fault(f"the regular expression is invalid ({error})", remedy) from None

    @property
    def exact(self) -> bool:
        return self.normalize == "exact"

    @property
    def separator(self) -> str | None:
        """The character that `delimiter` is, or names."""
        named = {name: character for character, name in DELIMITER_NAMES.items()} | {r"\t": "\t"}
        return named.get(self.delimiter or "", self.delimiter)


@dataclass(frozen=True)
class Layout:
    """All that detection decides. Given this, no line's key depends on any other line."""

    format: str
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None  # the data is below it; 0 in a table without a header
    comment: tuple[str, ...] | None = None

    def as_options(self) -> dict[str, object]:
        """The options that fix this layout."""
        options = {
            "input_format": self.format,
            "encoding": self.encoding,
            "delimiter": "tab" if self.delimiter == "\t" else self.delimiter,
            "header_row": self.header_row or None,
            "header": False if self.header_row == 0 else None,
            "comment": None if self.comment is None else " ".join(self.comment),
        }
        return {name: value for name, value in options.items() if value is not None}
