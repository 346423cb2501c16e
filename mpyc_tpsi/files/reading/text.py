"""A text file, decoded: a sample of it for detection, and then all of it, once.

An unmarked file is taken as UTF-8, and no code page is ever guessed. A byte that is not UTF-8
becomes a lone surrogate, which stops the run only if it turns up in a key.
"""

import codecs
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys.text import trim

from .comments import MARKS
from .rows import SAMPLE_ROWS
from .source import Source

_PIECES_AHEAD = 8  # enough text for the longest line allowed
_WIDE = "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"  # the first mark starts with the third
_OTHER_ENCODING = Remedy("give the right {}", encoding=...), "export it again"


class Text:
    def __init__(self, source: Source, encoding: str | None) -> None:
        source.refuse_foreign_format()
        self.name, self.extension = source.name.name, source.name.suffix
        self.encoding = _choose_encoding(source.head, encoding and _standard_name(encoding))
        pieces = _decode(source.chunks, self.encoding)
        self._ahead = list(islice(pieces, _PIECES_AHEAD))
        self.head, self.pieces = "".join(self._ahead), chain(self._ahead, pieces)

    @cached_property
    def sample(self) -> dict[int, str]:
        """The first filled lines by their numbers: `SAMPLE_ROWS`, and any comments among them."""
        sample, wanted = {}, SAMPLE_ROWS
        for number, line in enumerate(chain.from_iterable(_split(self._ahead)), 1):
            if text := trim(line):
                sample[number] = line
                wanted -= not text.startswith(MARKS)
            if not wanted or len(sample) == 100 * SAMPLE_ROWS:
                break
        return sample

    def batches(self, first: int = 1) -> Iterator[tuple[range, list[str]]]:
        """The lines from line `first` on, without their ends, and their numbers."""
        start = 1
        for lines in _split(self.pieces):
            if numbers := range(max(start, first), start := start + len(lines)):
                yield numbers, lines[-len(numbers) :]

    def lines(self, first: int = 1) -> Iterator[tuple[int, str]]:
        return chain.from_iterable(zip(*batch, strict=True) for batch in self.batches(first))


def _standard_name(encoding: str) -> str:
    with suppress(LookupError, ValueError):
        "a".encode(encoding)  # also fails for codecs such as base64, which are not for text
        return codecs.lookup(encoding).name
    raise Fault(f'the encoding "{encoding}" is unknown', "use a name such as cp1252")


def _choose_encoding(head: bytes, requested: str | None) -> str:
    """The encoding of a file that starts with `head`. A byte-order mark overrules `requested`."""
    for encoding in *_WIDE, "utf-8":
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    # Unmarked UTF-16 and UTF-32 show by the zero bytes of their ASCII characters.
    for encoding in _WIDE if b"\0" in head and requested in (None, "utf-16", "utf-32") else ():
        text = head[:4096].decode(encoding, "replace")
        if "\0" not in text and 2 * sum(map(str.isascii, text)) > len(text):
            return encoding
    if not requested or requested.startswith("utf-8"):
        return "utf-8"
    leave_out = Remedy("leave out {}", encoding=...)
    if requested in ("utf-16", "utf-32"):
        raise Fault(f"nothing marks the file as {requested}", leave_out, "add -le or -be to it")
    # Text in a code page hardly ever forms two UTF-8 sequences and no invalid one.
    with suppress(UnicodeDecodeError):
        text = codecs.getincrementaldecoder("utf-8")().decode(head)
        if requested not in _WIDE and len(text) - len(text.encode("ascii", "ignore")) >= 2:
            raise Fault(f"the file is UTF-8, and {requested} would garble it", leave_out)
    return requested


def _decode(chunks: Iterable[bytes], encoding: str) -> Iterator[str]:
    """Yield the text in pieces, without its byte-order mark and with every line end as LF."""
    characters = codecs.getincrementaldecoder(encoding)("surrogateescape")
    decoder, line = io.IncrementalNewlineDecoder(characters, translate=True), 1
    try:
        for index, chunk in enumerate(chunks):
            text, zero, _ = decoder.decode(chunk).partition("\0")
            line += text.count("\n")
            if zero:
                problem = f"there is a zero byte, so this is not {encoding} text"
                raise Fault(problem, *_OTHER_ENCODING, line=line)
            yield text if index else text.lstrip("\ufeff")
        yield decoder.decode(b"", final=True)
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
        problem = f"the text is not valid {encoding}, or is cut short"
        raise Fault(problem, *_OTHER_ENCODING, line=line) from None


def _split(pieces: Iterable[str]) -> Iterator[list[str]]:
    line, unfinished = 1, ""
    for piece in pieces:
        lines = (unfinished + piece).split("\n")
        if len(lines[0]) > limits.MAX_LINE_LENGTH:  # the others are no longer than a piece
            problem = f"the line is longer than the limit of {limits.MAX_LINE_LENGTH:,} characters"
            raise Fault(problem, "put each item on a line of its own", line=line)
        unfinished = lines.pop()
        line += len(lines)
        yield lines
    if unfinished := unfinished.removesuffix("\x1a"):  # the end-of-file mark of DOS
        yield [unfinished]
