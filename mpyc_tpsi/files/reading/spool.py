"""Keeps a leader's rows on disk until it is known which of them match.

A pipe cannot be read twice, and a file may change during a run. The rows go to a temporary file
that has no name, encrypted under a key that is only in memory.
"""

import io
import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress, zip_longest
from typing import Any, TypeVar

from mpyc_tpsi.core.items.kinds import Encoding, encode
from mpyc_tpsi.files.faults import Fault, Log, Remedy
from mpyc_tpsi.files.keys import ItemKey
from mpyc_tpsi.files.keys.damage import has_undecoded_bytes
from mpyc_tpsi.files.keys.text import trim

Cells = Sequence[str] | dict[str, str]  # by position, or by name where rows differ in their fields
T = TypeVar("T")

_BATCH_LENGTH = 2**18  # characters


class Spool:
    def __init__(self, log: Log, named: bool = False) -> None:
        """`named` says that each item starts with the name of its key."""
        from nacl.secret import SecretBox

        self._log, self._named = log, named
        self._box = SecretBox(os.urandom(SecretBox.KEY_SIZE))
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._sizes: list[int] = []  # of the batches on disk
        self._keys: list[ItemKey] = []  # of the batch in memory
        self._rows: list[Cells] = []  # one for each key
        self._length = 0
        self.ambiguous = False  # whether some row stands for several items

    def __getstate__(self) -> dict[str, object]:  # for the workers of a cluster
        self._file.seek(0)
        return {**vars(self), "_file": io.BytesIO(self._file.read())}

    def add(self, keys: Sequence[ItemKey], rows: list[Cells]) -> None:
        """Keep rows that have a key each, or one row with all its keys."""
        cells = list(chain.from_iterable(r.values() if isinstance(r, dict) else r for r in rows))
        text = "".join(cells)
        if has_undecoded_bytes(text):
            remedy = Remedy(encoding=...)
            self._log.warn("some rows are not UTF-8, and would be written so", remedy)
        self.ambiguous |= len(keys) > len(rows)
        self._keys += keys
        self._rows += rows * len(keys) if len(rows) == 1 else rows
        self._length += len(text) + 8 * (len(cells) + len(keys))
        if self._length >= _BATCH_LENGTH:
            self._flush()

    def matching(self, tags: Mapping[Encoding, T]) -> tuple[list[str], list[list[str]], list[T]]:
        """The headings and columns of the rows whose keys have a true tag, and each row's tag.

        Where rows hold several items, a row recurs for each match, which a last column names.
        Where there are several keys, a column before that names the key.
        """
        headings = list(map(trim, self._log.headings))
        columns, matched, row_tags = list[list[str]](), list[Any](), list[T]()
        for keys, rows in self._batches():
            found = list(map(tags.get, encode(keys)))
            rows = [_in_order(r, headings) if type(r) is dict else r for r in compress(rows, found)]
            new = list(zip_longest(*rows, fillvalue=""))
            columns += ([""] * len(row_tags) for _ in new[len(columns) :])
            for column, cells in zip_longest(columns, new, fillvalue=[""] * len(rows)):
                column.extend(map(str, cells))
            row_tags += filter(None, found)
            if self.ambiguous or self._named:
                matched += compress(keys, found)
        columns += ([""] * len(row_tags) for _ in headings[len(columns) :])
        headings += [""] * (len(columns) - len(headings))
        if self._named:
            headings, columns = [*headings, "key"], [*columns, [key[0] for key in matched]]
        if self.ambiguous:
            own = (key[self._named :] if isinstance(key, tuple) else [key] for key in matched)
            texts = [" ".join(p.decode() if isinstance(p, bytes) else p for p in k) for k in own]
            headings, columns = [*headings, "matched"], [*columns, texts]
        return headings, columns, row_tags

    def _flush(self) -> None:
        data = self._box.encrypt(pickle.dumps((self._keys, self._rows)))
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise Fault(
                f"the rows cannot be kept in {tempfile.gettempdir()} ({error.strerror})",
                "set TMPDIR to a directory with room for them",
            ) from None
        self._sizes.append(len(data))
        self._keys, self._rows, self._length = [], [], 0

    def _batches(self) -> Iterator[tuple[list[ItemKey], list[Cells]]]:
        self._file.seek(0)
        for size in self._sizes:  # decryption also proves that these are our own bytes
            yield pickle.loads(self._box.decrypt(self._file.read(size)))
        yield self._keys, self._rows


def _in_order(row: dict[str, str], headings: list[str]) -> list[str]:
    """Return the cells under the headings, to which any new names are added."""
    row = {trim(name): cell for name, cell in row.items()}
    headings[:] = dict.fromkeys([*headings, *row])
    return [row.get(name, "") for name in headings]
