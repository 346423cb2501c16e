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

from mpyc_tpsi.files.faults import Fault, Log, Remedy
from mpyc_tpsi.files.keys import ItemKey
from mpyc_tpsi.files.keys.damage import has_undecoded_bytes
from mpyc_tpsi.files.keys.text import trim

Cells = Sequence[str] | Mapping[str, str]  # by position, or by name where rows differ in their own
Holders = tuple[int, ...]

_BATCH_LENGTH = 2**18  # characters


class Spool:
    def __init__(self, log: Log) -> None:
        from nacl.secret import SecretBox

        self._log = log
        self._box = SecretBox(os.urandom(SecretBox.KEY_SIZE))
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._sizes: list[int] = []  # of the batches on disk
        self._batch: list[tuple[Sequence[ItemKey], Cells]] = []
        self._length = 0
        self._ambiguous = False  # whether some row stands for several items

    def __getstate__(self) -> dict[str, object]:  # for the workers of a cluster
        self._file.seek(0)
        return {**vars(self), "_file": io.BytesIO(self._file.read())}

    def add(self, keys: Sequence[ItemKey], cells: Cells) -> None:
        """Keep a row, with the keys that it holds."""
        text = "".join(cells.values() if isinstance(cells, dict) else cells)
        if has_undecoded_bytes(text):
            remedy = Remedy(encoding=...)
            self._log.warn("some rows are not UTF-8, and would be written so", remedy)
        self._ambiguous |= len(keys) > 1
        self._batch.append((keys, cells))
        self._length += len(text) + 8 * (len(cells) + len(keys))
        if self._length >= _BATCH_LENGTH:
            self._flush()

    def matching(
        self, holders: Mapping[ItemKey, Holders]
    ) -> tuple[list[str], list[list[str]], list[Holders]]:
        """The headings, the rows whose keys are in `holders`, and the holders of each row.

        Where rows hold several items, a row recurs for each match, which a last column names.
        """
        headings = list(map(trim, self._log.headings))
        rows, matches = [], []
        found = ((key, cells) for keys, cells in self._entries() for key in keys if key in holders)
        for match, cells in found:
            if isinstance(cells, Mapping):
                cells = {trim(name): cell for name, cell in cells.items()}
                headings = list(dict.fromkeys([*headings, *cells]))
                cells = [cells.get(name, "") for name in headings]
            rows.append(list(map(str, cells)))
            matches.append(match)
        width = max([len(headings), *map(len, rows)])
        for row in headings, *rows:
            row += [""] * (width - len(row))
        if self._ambiguous:
            headings.append("matched")
            for row, match in zip(rows, matches, strict=True):
                row.append(match.decode() if isinstance(match, bytes) else str(match))
        return headings, rows, [holders[match] for match in matches]

    def _flush(self) -> None:
        data = self._box.encrypt(pickle.dumps(self._batch))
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
        self._batch, self._length = [], 0

    def _entries(self) -> Iterator[tuple[Sequence[ItemKey], Cells]]:
        self._file.seek(0)
        for size in self._sizes:  # decryption also proves that these are our own bytes
            yield from pickle.loads(self._box.decrypt(self._file.read(size)))
        yield from self._batch
