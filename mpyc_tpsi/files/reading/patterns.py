"""What a cell looks like: a heading, a word, an address. Nothing here decides what a key is."""

import re
from collections.abc import Callable, Sequence

from mpyc_tpsi.files.keys.domain import DEFANGED_DOT
from mpyc_tpsi.files.keys.text import fold, trim

# Words that name a column of keys, in English and a few other European languages.
_WORDS = re.compile(
    r"(?:account|acct|address|addr|bic|card|client|code|column|company|customer|date|device|domain"
    r"|dst|e|element|email|entity|entry|first|fqdn|full|guid|hash|host|hostname|iban|id|identifier"
    r"|imei|indicator|ioc|ip|ipv|item|key|last|mac|mail|md|member|mobile|mrn|name|no|nr|num|number"
    r"|organi[sz]ation|patient|phone|ref|reference|serial|sha|sku|source|src|ssn|surname|token|uid"
    r"|url|user|username|uuid|value|wallet)(?:e?s)?"
    r"|\w*(?:nummer|adresse?)|konto|kunde|naam|nom|nombre|numéro|número|compte|cuenta|correo"
)
_LONGEST_HEADING = 200

_LONGEST_HOST = 300
_PORT = r"(?:(?::|\[:\])\d{1,5})?"
_IPV4 = r"\d{1,3}(?:\.\d{1,3}){3}"
_IPV6 = r"(?=[\da-f:]*::|(?:[\da-f]+:){6}(?:[\da-f]+:|\d+\.))[\da-f:]+(?:\.\d+){0,3}(?:%\w+)?"
_IP = rf"(?:{_IPV4}|{_IPV6}|\[{_IPV6}\])"
_ADDRESS = re.compile(rf"{_IP}(?:/[\d.]+| ?- ?{_IP}|{_PORT})", re.IGNORECASE)
_LABEL = r"[^\s!-,./:-@\[-^`{-~]+"  # anything but white space and ASCII punctuation, save - and _
_DOMAIN = re.compile(rf"(?:{_LABEL}\.)+(?:[^\W\d_]{{2,}}|xn--[\w-]+)\.?{_PORT}", re.IGNORECASE)
_OTHER_INDICATOR = re.compile(r"(?i)\w+://\S+|[^\s@,;|]+@[\w.-]+\.\w+|[\da-f]{32,128}")


def is_address(text: str) -> bool:
    """Whether this is an IP address in some spelling, with or without a port, or a network."""
    return len(text) <= _LONGEST_HOST and _ADDRESS.fullmatch(_refanged(text)) is not None


def is_domain(text: str) -> bool:
    return len(text) <= _LONGEST_HOST and _DOMAIN.fullmatch(_refanged(text)) is not None


def is_indicator(text: str) -> bool:
    """Whether this is what threat feeds list: a host, a URL, a mailbox or a hash."""
    return is_address(text) or is_domain(text) or bool(_OTHER_INDICATOR.fullmatch(_refanged(text)))


def are_items(names: Sequence[str]) -> bool:
    """Whether the names of an object's fields are data, as in a map from addresses to scores."""
    return mostly(
        lambda name: looks_like_data(name) or (is_domain(name) and not has_heading_word(name)),
        names,
    )


def mostly(test: Callable[[str], object], texts: Sequence[str]) -> bool:
    return 2 * sum(1 for text in texts if test(text)) > len(texts)


def has_heading_word(cell: str) -> bool:
    return any(map(_WORDS.fullmatch, _words(cell)))


def is_usual_heading(cell: str) -> bool:
    """Whether the cell has nothing but words such as `customer` and `id`."""
    words = _words(cell)
    return bool(words) and all(map(_WORDS.fullmatch, words)) and not looks_like_data(cell)


def looks_like_data(cell: str, below: Sequence[str] = ()) -> bool:
    """Whether the cell is a number, an address or a code, or is built like the cells below it."""
    cell = trim(cell)
    digits = sum(map(str.isdigit, cell))
    if digits > 4 or (digits and not any(map(str.isalpha, cell))):
        return True
    if re.search(r"\w@\w|://|::|\[\.\]", cell):
        return True
    if _is_dotted(cell) and has_heading_word(cell.rpartition(".")[2]):  # `source.ip`, or `a.no`
        return any(is_domain(value) and value != cell for value in below)
    if _is_dotted(cell):
        return any(map(_is_dotted, below)) or any(map(is_indicator, below))
    return bool(digits) and shape(cell) in map(shape, below)


def is_word(cell: str) -> bool:
    """Whether the cell has none of the digits and dots that most kinds of key have."""
    return re.search(r"\d|@|\w\.\w", cell) is None


def shape(cell: str) -> str:
    """`AB-12` and `xy-345` both have the shape `a-9`."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", trim(cell)))


def _words(cell: str) -> list[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", cell[:_LONGEST_HEADING])
    return re.findall(r"[^\W\d_]+", fold(spaced))


def _is_dotted(cell: str) -> bool:
    return re.fullmatch(r"[\w-]+(?:\.[\w-]+)+\.?", trim(cell)) is not None


def _refanged(text: str) -> str:
    return re.sub(r"\[(::?|://|@)\]", r"\1", DEFANGED_DOT.sub(".", text))
