"""The sizes above which input is refused. `--max-size` bounds the number of items."""

from mpyc_tpsi.files.faults import Fault

MIB = 2**20

MAX_ITEM_LENGTH = 8192  # characters in an item, or in one part of a compound key
MAX_LINE_LENGTH = MIB  # characters in a line, one element of a JSON array, or a cell of Parquet
MAX_DOCUMENT_LENGTH = 128 * MIB  # characters of JSON that --select needs in memory at once
MAX_STREAMED_SIZE = 2048 * MIB  # bytes unpacked from gzip, zip or Parquet; they are not kept
MAX_HELD_SIZE = 512 * MIB  # bytes of an unpacked workbook, or of piped input that has to seek
MAX_SHEET_ROWS = 2**20  # as in Excel

# Exports shrink by a factor of 3 to 50, and decompression bombs by about 1000.
MAX_EXPANSION = 200
EXPANSION_CHECKED_FROM = 16 * MIB


def check_unpacked(packed: int, unpacked: int, held: bool = False) -> None:
    """Refuse what unpacks to too many bytes, or is a bomb, which need not be read that far."""
    most = MAX_HELD_SIZE if held else MAX_STREAMED_SIZE
    if unpacked > min(most, max(EXPANSION_CHECKED_FROM, MAX_EXPANSION * packed)):
        limit = f"{most // MIB} MiB or {MAX_EXPANSION} times its size"
        raise Fault(f"it unpacks to over the limit of {limit}", "if you trust it, save it as text")
