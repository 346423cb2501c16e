"""What the user asks of a file, and the layout that says how to read it."""

import re
from dataclasses import dataclass
from typing import Any

from mpyc_tpsi.core import checks
from mpyc_tpsi.core.declare import SWITCH, TEXT, Type, choice, integer, option
from mpyc_tpsi.core.params import DEFAULT_MAX_SIZE
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys import NORMALIZATIONS

_WITHOUT_COLUMNS = "list", "hosts", "adblock", "misp", "stix"
INPUT_FORMATS = *_WITHOUT_COLUMNS, "csv", "unquoted", "zeek", "json", "jsonl", "xlsx", "parquet"
NETWORKS = "expand", "skip"
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}


def _name(value: Any, argument: str, _: int) -> str:
    if isinstance(value, str) or (checks.is_integer(value) and 0 < value < 10**9):
        return str(value)
    raise InputError(f"{argument} takes a name, or a number from 1")


def _columns(value: Any, _: str, parties: int) -> tuple[str, ...]:
    return tuple(_name(column, "column", parties) for column in checks.as_list(value))


def _marks(value: Any, name: str, _: int) -> str:
    return " ".join(checks.text(mark, name) for mark in checks.as_list(value))


@dataclass(frozen=True)
class ReadOptions:
    """The options for one file, as docs/input.md describes them. None leaves one to detection."""

    normalize: str = option(
        "terms",
        "--normalize KIND",
        choice(NORMALIZATIONS),
        f"which spellings count as the same item: {', '.join(NORMALIZATIONS)}; default: "
        "text, which ignores case and surrounding spaces",
        "text",
        term="normalisation",
        job=1,
    )
    columns: tuple[str, ...] = option(
        "input",
        "--column NAME|NUMBER",
        Type(_columns, {"action": "append"}),
        "to compare, from 1; repeatable",
        (),
    )
    sheet: str | None = option("input", "--sheet NAME|NUMBER", Type(_name), "a workbook's sheet")
    select: str | None = option(
        "input", "--select EXPRESSION", TEXT, "JMESPath for the items or rows of nested JSON"
    )
    extract: str | None = option(
        "input", "--extract REGEX", TEXT, "the items are its matches in each line or key cell"
    )
    region: str | None = option(
        "input", "--region XX", TEXT, "the country of telephone numbers that have no code"
    )
    networks: str | None = option(
        "input", "--networks", choice(NETWORKS), "what to do with IP networks; default: refuse"
    )
    skip_invalid: bool = option(
        "input", "--skip-invalid", SWITCH, "drop items that would stop the run, and warn", False
    )
    input_format: str | None = option(
        "layout", "--input-format NAME", choice(INPUT_FORMATS), ", ".join(INPUT_FORMATS)
    )
    encoding: str | None = option("layout", "--encoding NAME", TEXT, "a code page, such as cp1252")
    delimiter: str | None = option(
        "layout", "--delimiter C", TEXT, r"what separates the cells: a character, tab, or as \x01"
    )
    header_row: int | None = option(
        "layout", "--header-row N", integer(0, 10**9), "the header's line; those above are skipped"
    )
    header: bool = option("layout", "--no-header", SWITCH, "the table's first row is data", True)
    comment: str | None = option(  # marks, with spaces between them
        "layout",
        "--comment MARK",
        Type(_marks, {"action": "append"}),
        "what starts a comment; '' for none",
    )
    max_size: int = DEFAULT_MAX_SIZE
    keep_spellings: bool = True
    keep_rows: bool = False

    def __post_init__(self) -> None:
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
        if code := re.fullmatch(
            r"\\(?:(?:x|u00)([\da-fA-F]{2})|([0-3][0-7]{2}))", self.delimiter or ""
        ):
            return chr(int(code[1], 16) if code[1] else int(code[2], 8))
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
        delimiter = self.delimiter
        if delimiter and delimiter < " ":
            delimiter = DELIMITER_NAMES.get(delimiter, f"\\x{ord(delimiter):02x}")
        options = {
            "input_format": self.format,
            "encoding": self.encoding,
            "delimiter": delimiter,
            "header_row": self.header_row or None,
            "header": False if self.header_row == 0 else None,
            "comment": None if self.comment is None else " ".join(self.comment),
        }
        return {name: value for name, value in options.items() if value is not None}
