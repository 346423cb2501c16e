"""Each side of secure_intersect's two-party half tries to tell where the other holds its item."""

import numpy as np
import pytest

from mpyc_tpsi.core.items import elements
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.secure import shared_tags
from mpyc_tpsi.protocols.secure.intersection import SharedResult
from tests.privacy import variants
from tests.privacy.maths import differ, rows_differ
from tests.support import in_memory, prepared_shard

SIZE = 2000


def run_halves():
    """Return both views, and the bins of the items that the client holds, and of the others."""

    async def party(session):
        items = range(session.pid * SIZE // 2, SIZE + session.pid * SIZE // 2)
        digests = elements.digest(elements.group(items, SIZE)[0], session.key)
        run = Run(
            await prepared_shard(session, Terms(SharedResult, 2, {0: SIZE, 1: SIZE}), digests), 0
        )
        values = shared_tags.Values(np.full((SIZE, 1), 7, object), 32, 2**61 - 1)
        halves = await (shared_tags.follow if session.pid else shared_tags.lead)(run, values)
        return halves if session.pid else (run.shard.queries.table.bin_of, halves)

    with watching() as views:
        (bin_of, _), half = in_memory(2, party)
    return views, half, bin_of[SIZE // 2 :], bin_of[: SIZE // 2]


def leader_tells_apart():
    views, _, held, others = run_halves()
    (outputs,) = views[0]["opprf", "0/tags", 1]
    return rows_differ(outputs[held], outputs[others])


def test_the_leaders_tags_and_words_look_alike_for_holders_and_others():
    assert not leader_tells_apart()


def test_values_without_a_mask_are_caught(monkeypatch):
    variants.unmasked_values(monkeypatch)
    assert leader_tells_apart()


def client_tells_apart():
    """In the plain table, one entry differs from the other seven: is it the one that we read?"""
    views, half, held, others = run_halves()
    (table,) = views[1]["message", "0/equality", 0]
    odd_one_out = np.where(half.bits[0], np.bitwise_count(table), np.bitwise_count(~table)) == 1
    return any(differ(seen[held] * 1, seen[others] * 1) for seen in (half.bits[0], odd_one_out))


def test_the_clients_table_and_share_look_alike_for_both():
    assert not client_tells_apart()


@pytest.mark.parametrize("variant", [variants.unmasked_table, variants.constant_share])
def test_a_plain_table_or_share_is_caught(variant, monkeypatch):
    variant(monkeypatch)
    assert client_tells_apart()
