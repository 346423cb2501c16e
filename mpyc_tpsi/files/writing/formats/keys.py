"""The normalised keys, one a line, for programs that take a plain list."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from typing import Any

from mpyc_tpsi.core.items.packed import in_batches

from ..result import Result

# The backslash, controls, format characters, unusual spaces and private use. They are spelt out
# because `str.isprintable` differs between versions of Python, and the parties' files must not.
_ESCAPED = re.compile(
    r"[\\\x00-\x1f\x7f-\xa0\xad\u0600-\u0605\u061c\u06dd\u070f\u0890\u0891\u08e2\u1680\u180e"
    r"\u2000-\u200f\u2028-\u202f\u205f-\u206f\u3000\ud800-\uf8ff\ufdd0-\ufdef\ufeff\ufff0-\ufffb"
    r"\ufffe\uffff\U000110bd\U000110cd\U00013430-\U0001343f\U0001bca0-\U0001bca3"
    r"\U0001d173-\U0001d17a\U000e0000-\U000e00ff\U000f0000-\U0010ffff]"
)
_PLAIN = bytes(range(0x20, 0x7F)).replace(b"\\", b"")


def render_keys(results: Sequence[Result]) -> bytes:
    """Return each key of any of the results once, in the order of `LC_ALL=C sort`."""
    batches = in_batches(chain.from_iterable(result.keys for result in results))
    lines = sorted(chain.from_iterable(map(_lines, batches)))
    return b"\n".join([*(line for line, _ in groupby(lines)), b""])


def _lines(keys: list[Any]) -> Iterable[bytes]:
    """Most batches have nothing to escape, which one pass shows."""
    compound = isinstance(keys[0], tuple)
    if not b"".join(chain.from_iterable(keys) if compound else keys).translate(None, _PLAIN):
        return map(b"\t".join, keys) if compound else keys
    return (b"\t".join(map(_escaped, key)) for key in keys) if compound else map(_escaped, keys)


def _escaped(part: bytes) -> bytes:
    text = part.decode(errors="surrogateescape")
    return _ESCAPED.sub(lambda found: found[0].encode("unicode_escape").decode(), text).encode()
