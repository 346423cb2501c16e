"""A file, a pipe or standard input as bytes, with gzip or zip undone."""

import gzip
import io
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain, islice
from pathlib import PurePath
from typing import IO, Any

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.faults import Fault

CHUNK_SIZE = 2**18  # small enough that no step on a chunk keeps other threads waiting
GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04", b"PK\x05\x06"  # the second starts an empty archive
PARQUET_MAGIC = b"PAR1\x15"
BOUNDED_METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED  # zipfile unpacks others all at once
DESKTOP_LITTER = r"\.DS_Store|Thumbs\.db|desktop\.ini"  # files that desktops leave in folders

_FOREIGN_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Office file",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "a rich-text document",
    rb"SQLite format 3\0": "a database",
    rb"ARROW1\0": "an Arrow file",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed, but not with gzip",
    GZIP_MAGIC: "compressed twice",
}
_DAMAGE = zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, RuntimeError, ValueError, EOFError


class Source:
    """Content that is read once: either as `chunks`, or `whole`. `head` is the first chunk."""

    def __init__(self, name: str, chunks: Iterator[bytes], file: IO[bytes] | None = None) -> None:
        self.name = PurePath(name.lower().removesuffix(".gz"))
        self.head = next(chunks)
        self.chunks = chain([self.head], chunks)
        self._file = file
        kinds = ("xlsx", ZIP_MAGIC), ("parquet", PARQUET_MAGIC)  # `opened` undoes any other zip
        self.binary_format = next((kind for kind, m in kinds if self.head.startswith(m)), None)

    def whole(self) -> IO[bytes]:
        """The content as a file that can seek. That of a pipe has to be held in memory."""
        if self._file is None:
            self._file = io.BytesIO()
            for chunk in self.chunks:
                self._file.write(chunk)
                limits.check_unpacked(self._file.tell(), self._file.tell(), held=True)
        self._file.seek(0)
        return self._file

    def refuse_foreign_format(self) -> None:
        """Name the format of a file whose first bytes show that it is not text."""
        for magic, name in _FOREIGN_FORMATS.items():
            if re.match(magic, self.head):
                raise Fault(f"the file is {name}", "save the list as text, CSV, xlsx or JSON")


@contextmanager
def opened(path: str, notes: list[str]) -> Iterator[Source]:
    """Open a file, or standard input for "-". What is still a zip afterwards is a workbook."""
    if path == "-" and (sys.stdin is None or sys.stdin.closed):
        raise Fault("it is closed", "pipe the list in, or name a file")
    with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        rewinds = file.seekable() and file.tell() == 0
        source = Source(path, _until_end(file), file if rewinds else None)
        if source.head.startswith(GZIP_MAGIC):
            chunks = _gunzip(source.chunks)  # unpack enough to refuse a bomb before parsing it
            ahead = list(islice(chunks, limits.EXPANSION_CHECKED_FROM // CHUNK_SIZE + 1))
            source = Source(path, chain(ahead, chunks))
        elif source.head.startswith(ZIP_MAGIC) and not _is_workbook(archive := _archive(source)):
            member = _only_member(archive)
            source = Source(member.filename, _unzip(archive, member))
            notes.append("zip")
        if source.head.startswith(ZIP_MAGIC) and not _is_workbook(_archive(source)):
            raise Fault("the file is compressed twice", "unpack it first")
        yield source


def _until_end(file: Any) -> Iterator[bytes]:
    """Stop at the first short read: a terminal would wait for a second end of file."""
    while len(chunk := file.read(CHUNK_SIZE)) == CHUNK_SIZE:
        yield chunk
    yield chunk


def _archive(source: Source) -> zipfile.ZipFile:
    with _unless_damaged():
        return zipfile.ZipFile(source.whole())


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return "[Content_Types].xml" in archive.namelist()


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    if "mimetype" in archive.namelist():
        raise Fault("the file is an OpenDocument file", "save the list as text, CSV, xlsx or JSON")
    litter = re.compile(rf"^__MACOSX/|(?:^|/)(?:\._[^/]*|{DESKTOP_LITTER}|)\Z")
    members = [member for member in archive.infolist() if not litter.search(member.filename)]
    if len(members) != 1:
        raise Fault(f"the zip archive holds {len(members)} files", "unpack it, and name the list")
    (member,) = members
    if member.flag_bits & 1 or member.compress_type not in BOUNDED_METHODS:
        raise Fault("the zip archive is encrypted, or not packed with deflate", "unpack it first")
    # zipfile holds a member to the size that it declares, but not to the packed size.
    assert archive.fp is not None
    packed = min(member.compress_size, archive.fp.seek(0, io.SEEK_END))
    limits.check_unpacked(packed, member.file_size)
    return member


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    with _unless_damaged(), archive.open(member) as file:
        yield from _until_end(file)


@contextmanager
def _unless_damaged() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise Fault("the compressed file is damaged or cut short", "copy it again") from None


class _CountingStream(io.RawIOBase):
    """Chunks as the file object that `gzip` needs. `count` is the number of bytes read so far."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._current, self.count = chunks, io.BytesIO(), 0

    def read(self, size: int = -1) -> bytes:
        data = self._current.read(size)
        if len(data) < size:
            self._current = io.BytesIO(next(self._chunks, b""))
            data += self._current.read(size - len(data))
        self.count += len(data)
        return data


def _gunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    packed, size = _CountingStream(chunks), 0
    with _unless_damaged(), gzip.GzipFile(fileobj=packed, mode="rb") as file:
        for chunk in _until_end(file):
            size += len(chunk)
            limits.check_unpacked(packed.count, size)
            yield chunk
