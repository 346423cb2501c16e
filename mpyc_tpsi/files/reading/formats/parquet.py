"""Parquet, read with pyarrow, which is optional. Only the columns that are needed are decoded."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import IO, Any

import pyarrow
from pyarrow import compute, types
from pyarrow.parquet import ParquetFile, read_metadata

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.cells import TypedNumber, Unusable, as_cell
from mpyc_tpsi.files.faults import Fault

from ..collector import Collector
from ..rows import Row, choose_columns
from ..table import announce

_BATCH_ROWS = 2**16  # in Arrow's compact form
_SLICE_ROWS = 2**7  # as Python's strings
_DELTA = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}
_READING = {"pre_buffer": False, "buffer_size": 2**20, "page_checksum_verification": True}
_AS_TEXT = "store the column as strings"


def read(file: IO[bytes], collector: Collector) -> None:
    size = file.seek(0, io.SEEK_END)
    try:
        metadata = _metadata(file)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
        # As dictionaries, repeated strings stay small until their total length is known. Arrow
        # cannot do that for delta encodings, so those are read a few rows at a time.
        delta = {chunk.path_in_schema for chunk in chunks if _DELTA & set(chunk.encodings)}
        others = list({chunk.path_in_schema for chunk in chunks} - delta)
        parquet = ParquetFile(file, metadata=metadata, read_dictionary=others, **_READING)
        names = parquet.schema_arrow.names
        indices = choose_columns(collector.options.columns, Row(0, names), [])
        collector.log.notes.append("Parquet")
        announce(Row(0, names), indices, len(names), collector)
        if extras := collector.extras:
            extras.choose(Row(0, names), [])
        others_at = list(extras.indices.values()) if extras else []
        needed = range(len(names)) if collector.spool else [*dict.fromkeys(indices + others_at)]
        summed = extras.indices.get("sum") if extras else None
        if summed is not None and str(parquet.schema_arrow.types[summed]) in ("float", "halffloat"):
            problem = "the amounts are floats of under 64 bits, which lose digits"
            raise Fault(problem, "export them as decimals")

        # A run of equal values takes a few bytes however long it is, so each value counts as one.
        prefixes = tuple(f"{names[index]}." for index in needed)
        used = [chunk for chunk in chunks if f"{chunk.path_in_schema}.".startswith(prefixes)]
        limits.check_unpacked(size, sum(max(c.total_uncompressed_size, c.num_values) for c in used))
        line, decimal = 1, list(map(types.is_decimal, parquet.schema_arrow.types))
        for columns in _slices(parquet, names, needed, _SLICE_ROWS if delta else _BATCH_ROWS):
            lines = range(line, line := line + len(columns[indices[0]]))
            rows = zip(*columns.values(), strict=True)
            keys = [list(map(_whole, columns[i])) if decimal[i] else columns[i] for i in indices]
            if extras:
                cells = (map(_typed, columns[i]) if decimal[i] else columns[i] for i in others_at)
                extras.take(map(list, cells), lines)
            collector.add(keys, lines, rows, indices)
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError):
        raise Fault("the Parquet file is damaged or encrypted", "export it again") from None


def _metadata(file: IO[bytes]) -> Any:
    """The footer, less the writer's own schema if that has a type that Arrow lacks, as Int128."""
    with suppress(pyarrow.ArrowNotImplementedError):
        return ParquetFile(file).metadata
    file.seek(-8, io.SEEK_END)
    file.seek(-8 - int.from_bytes(file.read(4), "little"), io.SEEK_END)
    footer = file.read().replace(b"ARROW:schema", b"ARROW:unused")
    return read_metadata(pyarrow.BufferReader(b"PAR1" + footer))


def _slices(
    parquet: Any, names: Sequence[str], needed: Sequence[int], batch_rows: int
) -> Iterator[dict[int, list[str]]]:
    """Yield the cells of the needed columns, a few rows at a time."""
    by_name, length = len(needed) < len(names) == len(set(names)), 0
    wanted = [names[index] for index in needed] if by_name else None
    for group in range(parquet.num_row_groups):  # no batch may span two dictionaries
        for batch in parquet.iter_batches(batch_rows, [group], wanted, use_threads=False):
            arrays = {i: batch.column(names[i] if by_name else i) for i in needed}
            length += sum(map(_text_length, arrays.values()))
            limits.check_unpacked(length, length)
            for start in range(0, batch.num_rows, _SLICE_ROWS):
                yield {i: _cells(array.slice(start, _SLICE_ROWS)) for i, array in arrays.items()}


def _text_length(array: Any) -> int:
    """The bytes that an array takes once its dictionaries are spelt out."""
    if types.is_nested(array.type):
        parts = array.flatten() if types.is_struct(array.type) else [array.values]
        return sum(map(_text_length, parts))
    values = array.dictionary if types.is_dictionary(array.type) else array
    if str(values.type) not in ("string", "large_string", "binary", "large_binary"):
        return int(array.nbytes)
    lengths = compute.binary_length(values)
    lengths = lengths if values is array else lengths.take(array.indices)
    if (compute.max(lengths).as_py() or 0) > limits.MAX_LINE_LENGTH:
        problem = f"a cell is longer than the limit of {limits.MAX_LINE_LENGTH:,} bytes"
        raise Fault(problem, "export the table without that column")
    return int(compute.sum(lengths).as_py() or 0)


def _cells(array: Any) -> list[str]:
    array = array.dictionary_decode() if types.is_dictionary(array.type) else array
    if types.is_temporal(array.type) and not types.is_date(array.type):
        texts = array.cast("string").to_pylist()  # Python's own types have no nanoseconds
        return [Unusable(text, "the item is a time", _AS_TEXT) if text else "" for text in texts]
    return [_binary(v) if isinstance(v, bytes) else as_cell(v, _AS_TEXT) for v in array.to_pylist()]


def _whole(cell: str) -> str:
    """A key without a fraction of zeros. Other columns keep theirs, as they may be amounts."""
    return str(int(number)) if cell and (number := Decimal(cell)) == int(number) else cell


def _typed(cell: str) -> str:
    return cell and TypedNumber(cell)


def _binary(value: bytes) -> str:
    """Older programs store text as plain bytes."""
    with suppress(UnicodeDecodeError):
        if b"\0" not in value:
            return value.decode()
    return Unusable(value.hex(), "the item is binary", _AS_TEXT)
