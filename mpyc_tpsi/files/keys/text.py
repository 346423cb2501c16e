"""Text, names and account numbers: case, spacing and invisible characters."""

import re
import unicodedata

_SPACES = "\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
# The soft hyphen, zero-width spaces, the byte-order mark, and marks of writing direction.
_INVISIBLE = (
    "\xad\u200b\u2060\ufeff\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
)
_PADDING = " \t\n\v\f\r\x1c\x1d\x1e\x1f\x85\u2028\u2029" + _SPACES + _INVISIBLE
_ODD_CHARACTER = re.compile(f"[{_SPACES}{_INVISIBLE}]")
PLAIN_SPACING = str.maketrans(_SPACES, " " * len(_SPACES), _INVISIBLE)
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[mK]")  # as `grep --color=always` leaves them
_HYPHENS = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe58\ufe63\uff0d"
_SPACES_AND_HYPHENS = re.compile(rf"[\s\-{_HYPHENS}]+")
_APOSTROPHES = "`\xb4\u2018\u2019\u201b\u2032\u02b9\u02bb\u02bc\u02bd\u02be\u02bf\uff07"
# The accents of Latin, Greek and Cyrillic. In other scripts, a mark can be a vowel.
_ACCENTS = "".join(map(chr, range(0x300, 0x370)))
_PLAIN_NAME = str.maketrans(  # Unicode does not split the strokes off these letters
    "øłđħŧı" + _HYPHENS + _APOSTROPHES,
    "oldhti" + "-" * len(_HYPHENS) + "'" * len(_APOSTROPHES),
    _ACCENTS,
)


def trim(text: str) -> str:
    """Remove white space and invisible characters from both ends."""
    return text.strip() if text.isascii() else text.strip(_PADDING)


def text_key(text: str) -> str:
    """Unicode's canonical caseless form, with plain spaces and nothing invisible."""
    if "\x1b" in text:
        text = trim(_COLOUR_CODE.sub("", text))
    if text.isascii():
        return text.lower()
    if _ODD_CHARACTER.search(text):
        text = text.translate(PLAIN_SPACING)
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", text).casefold())


def fold(name: str) -> str:
    """The form in which the names of columns and sheets are compared."""
    return " ".join(text_key(trim(name)).split())


def account_key(text: str) -> str:
    """As text, without spaces and hyphens."""
    return text_key(_SPACES_AND_HYPHENS.sub("", text))


def name_key(text: str) -> str:
    """As text, without accents, with one kind of apostrophe and hyphen, and with single spaces."""
    plain = unicodedata.normalize("NFD", text_key(text)).translate(_PLAIN_NAME)
    return unicodedata.normalize("NFC", " ".join(plain.split()))
