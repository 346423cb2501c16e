"""From a list's parts to its shards. Only digests and positions move, at 24 bytes an item.

Each part becomes a block of one Dask array, with a row for each shard. Cutting that array into its
rows instead is a rechunk, which Dask does from worker to worker and through their disks.
"""

from collections.abc import Sequence
from typing import Any

import dask
import dask.array
import distributed
import numpy as np

from mpyc_tpsi.core import params
from mpyc_tpsi.core.arrays import Array, first_columns, take_rows
from mpyc_tpsi.core.items.distinct import first_equal, is_first
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.tables import hashing
from mpyc_tpsi.engine.dask.parts import PartInfo, opened
from mpyc_tpsi.engine.lists import PART_BITS
from mpyc_tpsi.protocols.call import shards
from mpyc_tpsi.protocols.call.opening import digests_of

_EMPTY = 2**64 - 1  # in place of a position
_ROW_BITS = 90  # so that no row overflows, of up to 2^40 in a call


def start(
    client: Any, hashed: Sequence[Any], infos: Sequence[PartInfo], key: Key, count: int
) -> list[Any]:
    """Start a shuffle of parts into `count` shards. Return their futures, for `distinct`."""
    blocks = []
    for number, (part, info) in enumerate(zip(hashed, infos, strict=True)):
        width = max(1, params.fullest(info.length, count, _ROW_BITS))
        block = dask.delayed(_block)(part, info.stamp, number, key, count, width)
        blocks.append(dask.array.from_delayed(block, (count, width, 3), np.uint64))
    rows = dask.array.concatenate(blocks, axis=1).rechunk((1, -1, -1), method="p2p")
    return sorted(distributed.futures_of(client.persist(rows)), key=lambda future: future.key)


def distinct(entries: Array) -> Array:
    """Return (items, 3) uint64: the two words and the position of each digest's first entry."""
    entries = entries.reshape(-1, 3)
    entries = entries.compress(entries[:, 2] != _EMPTY, axis=0)  # in the order of their positions
    return entries.compress(is_first(first_equal(first_columns(entries, 2))), axis=0)


def _block(hashed: bytes, stamp: bytes, number: int, key: Key, count: int, width: int) -> Array:
    hashes, indices = opened(hashed, stamp)
    positions = indices.astype(np.uint64) + (number << PART_BITS)
    entries = np.column_stack([digests_of(hashes, key), positions])
    del hashes
    block = np.full((count, width, 3), _EMPTY, np.uint64)
    for row, members in zip(block, shards.cut(entries[:, :2], key, count), strict=True):
        if len(members) > width:
            raise hashing.unlucky("a shard overflowed")
        row[: len(members)] = take_rows(entries, members)
    return block
