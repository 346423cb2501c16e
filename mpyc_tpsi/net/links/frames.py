"""What travels between two parties: a fixed header, then raw bytes. Nothing is ever unpickled.

The header and the opening message must keep their form in every wire version, so that parties of
different versions can tell each other so.
"""

import hashlib
import struct
from enum import IntEnum
from typing import NamedTuple

from mpyc_tpsi.core.params import MAX_PARTIES

MAX_PAYLOAD = 2**20  # a longer message is cut into several frames

# Frames are labelled with consecutive numbers from here. MPyC's labels are 64-bit hashes.
FIRST_LABEL = int.from_bytes(b"tpsi\0\0\0\0", "big")
ENVELOPE = struct.Struct("<qI")  # MPyC's header: label and length
COMMAND_MARK = b"the mpyc-tpsi command"  # at the end of its greeting

_HEADER = struct.Struct("<QQQQ")
HEADER_BYTES = _HEADER.size


class Kind(IntEnum):
    DATA = 0  # part of a message of `number` bytes on a stream
    CREDIT = 1  # `number` more bytes of a stream have been read
    BEAT = 2  # the sender is alive, and gives up after `number` milliseconds of silence
    DONE = 3  # the sender has finished its part of the call
    ABORT = 4  # the sender gives up: `stream` is the party at fault and `number` says why


class Frame(NamedTuple):
    kind: int
    call: int
    stream: int = 0
    number: int = 0
    payload: memoryview = memoryview(b"")

    def pack(self) -> bytes:
        return _HEADER.pack(*self[:4]) + self.payload


def unpack(data: bytes) -> Frame | None:
    """Return the frame in these bytes, or None if they are not one."""
    if not HEADER_BYTES <= len(data) <= HEADER_BYTES + MAX_PAYLOAD:
        return None
    kind, call, stream, number = _HEADER.unpack_from(data)
    if kind > Kind.ABORT or (kind != Kind.DATA and len(data) > HEADER_BYTES):
        return None
    return Frame(kind, call, stream, number, memoryview(data)[HEADER_BYTES:])


def stream_of(name: str) -> int:
    return int.from_bytes(hashlib.blake2s(name.encode()).digest()[:8], "little")


def is_from_script(first: Frame) -> bool:
    """The command numbers its calls from 0, and a script's have 64-bit hashes for numbers."""
    return first.call > MAX_PARTIES and first.kind != Kind.DATA
