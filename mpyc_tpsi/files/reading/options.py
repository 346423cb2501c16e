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
from mpyc_tpsi.files.keys import pattern as patterns
from mpyc_tpsi.files.keys.declared import Field, Keys, fields_of
from mpyc_tpsi.files.keys.exclusions import Exclusions

_WITHOUT_COLUMNS = "list", "hosts", "adblock", "misp", "stix"
INPUT_FORMATS = *_WITHOUT_COLUMNS, "csv", "unquoted", "zeek", "json", "jsonl", "xlsx", "parquet"
NETWORKS = "expand", "skip"
WITH_NETWORKS = "ip", "indicator"
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}


def _name(value: Any, argument: str, _: int) -> str:
    if isinstance(value, str) or (checks.is_integer(value) and 0 < value < 10**9):
        return str(value)
    raise InputError(f"{argument} takes a name, or a number from 1")


def _columns(value: Any, _: str, parties: int) -> tuple[str, ...]:
    return tuple(_name(column, "column", parties) for column in checks.as_list(value))


def _fields(value: Any, name: str, _: int) -> tuple[tuple[str, str], ...]:
    pairs = [checks.text(text, name).partition("=")[::2] for text in checks.as_list(value)]
    if not all(map(all, pairs)) or len(dict(pairs)) < len(pairs):
        raise InputError(f"{name} takes a field and our column, as in email=Mail, once for each")
    return tuple(pairs)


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
    pattern: str | None = option(
        "terms",
        "--pattern REGEX",
        Type(patterns.checked),
        "what every key must look like once it is normalised, in the syntax of RE2",
        term="pattern",
        job=3,
    )
    columns: tuple[str, ...] = option(
        "input",
        "--column NAME|NUMBER",
        Type(_columns, {"action": "append"}),
        "to compare, from 1; repeatable",
        (),
    )
    fields: tuple[tuple[str, str], ...] = option(
        "input",
        "--field NAME=COLUMN",
        Type(_fields, {"action": "append"}),
        "our column for a field that the job file declares; repeatable",
        (),
    )
    sum_column: str | None = option(
        "list", "--sum COLUMN", Type(_name), "add up this column for each listed item"
    )
    attach_column: str | None = option(
        "list", "--attach COLUMN", Type(_name), "show all what we have here for each listed item"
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
    declared: Keys = ()  # by the job file. `with_keys` sets them.
    max_size: int = DEFAULT_MAX_SIZE
    keep_spellings: bool = True
    keep_rows: bool = False
    excluded: Exclusions | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r'[^"\r\n\0]', self.separator or ",") or self.delimiter == "":
            choice = Remedy("give {} one character other than a quote, or tab", delimiter=...)
            raise Fault("the delimiter cannot be used", choice)
        if self.header_row is not None and self.header_row < 1:
            raise Fault("rows count from 1", Remedy("if there is no header, give {}", header=False))
        if self.networks and self.normalizations.isdisjoint(WITH_NETWORKS):
            raise Fault("networks are of IP addresses", Remedy("add {}", normalize="ip"))
        if len(self.columns) > 1 and (self.extract or self.input_format in _WITHOUT_COLUMNS):
            raise Fault("these items cannot be compound", Remedy("give {} once", column=...))
        if len(self.columns) > 1 and self.pattern:
            raise Fault("a pattern is for a key of one column", "declare fields in the job file")
        try:
            re.compile(self.extract or "")
        except (re.error, RecursionError, OverflowError) as error:
            remedy = Remedy("correct {}", extract=...)
            raise Fault(f"the regular expression is invalid ({error})", remedy) from None

    @classmethod
    def with_keys(cls, keys: Keys, reads: bool, **given: Any) -> "ReadOptions":
        """Return the options for a job with these keys, if any. Its fields become our columns.

        `reads` says whether there is a file to read.
        """
        own, fields = dict(given.get("fields", ())), fields_of(keys)
        if unknown := own.keys() - {field.name for field in fields}:
            names = ", ".join(field.name for field in fields)
            remedy = f"its fields are {names}" if keys else Remedy("give {}", job=...)
            raise Fault(f"no job file declares a field {min(unknown)!r}", remedy)
        if not keys:
            return cls(**given)
        if given.keys() & {"normalize", "pattern"}:
            flags = {name: ... for name in ("normalize", "pattern") if name in given}
            raise Fault("the job's fields say how they are compared", Remedy("drop {}", **flags))
        if len(fields) > 1 and given.get("extract") is not None:
            raise Fault("several fields cannot be extracted", Remedy("drop {}", extract=...))
        if len(fields) == 1:  # which is a plain key, and so needs no name
            given |= {"normalize": fields[0].normalize, "pattern": fields[0].pattern}
        is_whole = any(all(field.name in own for field in key) for key in keys) or not reads
        if ("columns" in given and own) or (len(fields) > 1 and not is_whole):
            wanted = [f"{field.name}=COLUMN" for field in fields if field.name not in own]
            remedy = Remedy("give {}, for all fields of a key that the file has", field=wanted)
            raise Fault("the job declares its keys, so fields take the place of columns", remedy)
        if len(given.get("columns", ())) > 1:
            raise Fault("the job's key has one field", Remedy("give {} once", column=...))
        normalizations = {field.normalize for field in fields}
        if given.get("region") and "phone" not in normalizations:
            raise Fault("no field is a telephone number", Remedy("drop {}", region=...))
        if given.get("networks") and normalizations.isdisjoint(WITH_NETWORKS):
            raise Fault("no field is an IP address", Remedy("drop {}", networks=...))
        given["columns"] = tuple(dict.fromkeys(own.values())) or given.get("columns", ())
        return cls(**given, declared=keys)

    @property
    def named_keys(self) -> bool:
        """Whether the job has several keys, so that each item starts with the name of its own."""
        return len(self.declared) > 1

    @property
    def own_keys(self) -> Keys:
        """Those of the declared keys for whose fields we have columns."""
        own = dict(self.fields)
        return tuple(key for key in self.declared if all(field.name in own for field in key))

    @property
    def extra_columns(self) -> dict[str, str]:
        """The columns that are read beside the key, by their flags."""
        given = {"sum": self.sum_column, "attach": self.attach_column}
        return {option: column for option, column in given.items() if column is not None}

    @property
    def own_fields(self) -> list[Field]:
        return fields_of(self.own_keys)

    def of_field(self, field: Field) -> "ReadOptions":
        """Return the options with which a field would be read alone."""
        return ReadOptions(
            field.normalize,
            field.pattern,
            columns=(dict(self.fields)[field.name],),
            region=self.region if field.normalize == "phone" else None,
            networks=self.networks if field.normalize in WITH_NETWORKS else None,
            skip_invalid=self.skip_invalid,
            max_size=self.max_size,
        )

    @property
    def normalizations(self) -> set[str]:
        return {field.normalize for field in fields_of(self.declared)} or {self.normalize}

    @property
    def exact(self) -> bool:
        return "exact" in self.normalizations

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
