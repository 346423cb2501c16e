"""A client that cheats, against the real code and against variants without the defence."""

import asyncio
import os
from types import SimpleNamespace

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import field, lanes, sort_decoder
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.params import CHECKS, CODE_BITS
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.primitives import extension, oprf
from mpyc_tpsi.protocols import lean
from mpyc_tpsi.protocols.steps import dealing
from mpyc_tpsi.protocols.steps.gates import Gates
from tests.cheating.stage import assert_caught, play, rewrite, runs
from tests.core.oracles import KEY
from tests.privacy import variants
from tests.privacy.maths import rank

ITEMS = list(range(20))


def claim_everything(patch, secret):
    """Choose the OPRF's secret so that the leader's output does not depend on its item.

    Then a zero hint gives the leader a tag that we know, in every bin. Return our holdings.
    """
    honest = lean.follow

    async def cheat(run):
        gates, channel, bins = Gates(run), run.channel(0, "tags"), np.arange(run.bins)
        width, code = gates.width + run.lanes, RandomCode(run.session.key / "opprf" / "code")
        seeds = await run.shard.seeds.receivers[0].receive(channel / "oprf" / "columns", secret)
        rows = await extension.send(channel / "oprf", code, secret, seeds, run.bins)
        await channel.send(np.zeros((run.shard.points.hints.size.cells, 3 * width), np.uint16))
        masks = oprf.Receiver((channel / "oprf").key, rows).evaluate(0, bins, 0 * rows, width)
        y, pads = np.hsplit(field.subtract(0 * masks, masks), [gates.width])
        half = await gates.follow(y.copy(), bins, 0 * bins)
        await run.channel(0, "collect").send(field.add(half, pads))

    patch.setattr(lean, "follow", lambda run: cheat(run) if run.me == 2 else honest(run))
    result, *_ = play([ITEMS, ITEMS, []], 3)
    return [item for item, holders in result.items() if 2 in holders]


ZERO = np.zeros(CODE_BITS, np.uint8)
SYSTEMATIC = (np.arange(CODE_BITS) < 128).astype(np.uint8)  # so that R(C(x) & s) is x


def hash_without_the_input(patch, fold):
    real = oprf.hash_rows
    patch.setattr(oprf, "hash_rows", lambda key, k, q, x, n: real(key, k, fold(q, x), 0 * x, n))


@pytest.mark.parametrize("secret", [ZERO, SYSTEMATIC], ids=["zero", "systematic"])
@pytest.mark.parametrize("h", [True, False], ids=["as built", "even without h"])
def test_a_client_with_an_empty_list_is_no_holder(secret, h, monkeypatch):
    if not h:
        variants.no_h(monkeypatch)
    assert claim_everything(monkeypatch, secret) == []


def test_it_holds_everything_if_the_oprf_does_not_hash_its_input(monkeypatch):
    variants.no_h(monkeypatch)
    hash_without_the_input(monkeypatch, lambda rows, x: rows)
    assert claim_everything(monkeypatch, ZERO) == ITEMS


def test_and_if_the_input_is_only_xored_into_the_row(monkeypatch):
    variants.no_h(monkeypatch)
    hash_without_the_input(monkeypatch, lambda rows, x: rows ^ x)
    assert claim_everything(monkeypatch, SYSTEMATIC) == ITEMS


FOUR_HOLD = [ITEMS, [], ITEMS, ITEMS, ITEMS]  # at t = 4, clients 1 and 2 deal in the clear


def spoil_one_item(patch, challenge_for=None):
    """As dealer 1, spoil client 3's share in a cell that item 7 uses, which we do not hold.

    If we can get the challenge first, we also change the masks so that the errors cancel.
    """
    begun = runs(patch)

    async def spoil(channel, _, message):
        if (channel.name, channel.peer) != ("0/update", 3):
            return message
        run, errors = begun[1], np.zeros((begun[1].dealt, begun[1].lanes), np.uint16)
        digest = elements.digest(elements.group([7])[0], run.session.key / "digest")
        cells = okvs.sparse_cells(
            digest, run.shard.points.parts.key / "dealt" / 0, run.dealt_store.size
        )
        errors[cells[0, 0]] = 1
        challenge = challenge_for and await challenge_for(run)
        masks = np.zeros(CHECKS, np.uint16)
        if challenge is not None:
            masks = field.subtract(masks, dealing._combine(run.key, challenge, errors.reshape(-1)))
        return field.add(message, np.concatenate([masks, errors.reshape(-1)]))

    rewrite(patch, 1, spoil)
    return play(FOUR_HOLD, 4, 1)


def test_a_dealer_that_spoils_some_shares_is_caught_but_not_named(monkeypatch):
    assert_caught(spoil_one_item(monkeypatch), 1, named=None)


def test_with_gates_a_dealer_can_suppress_every_match_as_the_manual_warns(monkeypatch):
    real = Gates._serve

    def serve(gates, i, chunk, share):
        return real(gates, i, chunk, field.random(*share.shape) if gates.run.me == 1 else share)

    assert len(play(FOUR_HOLD, 3)[0]) == len(ITEMS)
    monkeypatch.setattr(Gates, "_serve", serve)
    assert play(FOUR_HOLD, 3) == [{}, None, None, None, None]


def test_without_the_check_the_match_vanishes(monkeypatch):
    monkeypatch.setattr(dealing.shamir, "is_zero", lambda *_: True)
    assert 7 not in spoil_one_item(monkeypatch)[0]


def wait_for_the_challenge(patch, turns):
    """Say that we have our shares, and then hold client 3's back for so many turns."""
    real = Channel.send

    async def send(channel, message):
        if (channel.session.pid, channel.name) != (1, "0/challenge"):
            await real(channel, message)

    async def challenge_for(run):
        channel = run.channel(0, "challenge")
        await real(channel, np.empty(0, np.uint8))
        for _ in range(turns):
            if channel._stream.inbox:
                return np.frombuffer(channel._stream.inbox[0].payload, np.uint8)
            await asyncio.sleep(0.005)

    patch.setattr(Channel, "send", send)
    return spoil_one_item(patch, challenge_for)


def test_a_dealer_cannot_get_the_challenge_before_all_have_their_shares(monkeypatch):
    assert_caught(wait_for_the_challenge(monkeypatch, 40), 1, named=None)


def test_with_an_early_challenge_it_cancels_its_errors(monkeypatch):
    real = dealing._challenge

    async def early(run):
        if run.me:
            return await real(run)
        challenge = np.frombuffer(os.urandom(16), np.uint8)
        await run.each_client(lambda i: run.channel(i, "challenge").send(challenge))
        await run.each_client(lambda i: run.channel(i, "challenge").receive((0,), np.uint8))
        return challenge

    monkeypatch.setattr(dealing, "_challenge", early)
    result = wait_for_the_challenge(monkeypatch, 10**5)[0]
    assert result and 7 not in result


def test_each_challenge_is_fresh_and_gives_independent_combinations():
    def challenge():
        with watching() as views:
            play(FOUR_HOLD, 4, 1)
        return views[1]["message", "0/challenge", 0][0]

    first, second = challenge(), challenge()
    assert first.tobytes() != second.tobytes()
    units = np.eye(12, dtype=np.uint16)
    coefficients = [[dealing._combine(KEY, c, unit) for unit in units] for c in (first, second)]
    assert rank(np.hstack(coefficients)) == 2 * CHECKS


def come_between(patch):
    """As client 2, copy the holders' value in the first four lanes, but not in the fifth."""
    real = lean.h

    def h(run, *items):
        values = real(run, *items)
        values[:, 4] = field.add(values[:, 4], np.array([run.me == 2], np.uint16))
        return values

    patch.setattr(lanes, "choose", lambda *_: (5, True))
    patch.setattr(lean, "h", h)
    return play([ITEMS] * 4, 3, 1)[0]


def test_a_client_cannot_come_between_two_holders(monkeypatch):
    assert come_between(monkeypatch) == dict.fromkeys(ITEMS, (0, 1, 3))


def test_it_can_if_the_groups_come_from_a_sort_on_four_lanes(monkeypatch):
    def neighbours(values):
        order = np.lexsort(values[:, :4].swapaxes(0, 1), axis=0)
        ordered = np.take_along_axis(values, order[:, None], axis=0)
        equal = np.pad((ordered[1:] == ordered[:-1]).all(axis=1), [(1, 1), (0, 0)])
        return np.take_along_axis(equal[1:] | equal[:-1], order.argsort(axis=0), axis=0)

    monkeypatch.setattr(sort_decoder, "_repeated", neighbours)
    assert come_between(monkeypatch) == {}
    assert play([ITEMS] * 2 + [[], ITEMS], 3, 1)[0] == dict.fromkeys(ITEMS, (0, 1, 3))


def hand_out_two_keys(patch):
    async def change(channel, _, message):
        return message ^ 1 if (channel.name, channel.peer) == ("0/key", 3) else message

    rewrite(patch, 1, change)
    return play([ITEMS, [], ITEMS, ITEMS], 3, 1)


def test_clients_that_get_different_keys_notice(monkeypatch):
    assert_caught(hand_out_two_keys(monkeypatch), 1, named=None)


def test_without_the_comparison_they_miss_their_matches(monkeypatch):
    blind = SimpleNamespace(blake2s=lambda *_, **__: SimpleNamespace(digest=lambda: bytes(32)))
    monkeypatch.setattr("mpyc_tpsi.protocols.steps.client_keys.hashlib", blind)
    assert hand_out_two_keys(monkeypatch)[0] == {}


def test_each_leader_has_its_own_key_and_never_sees_it():
    with watching() as views:
        play([ITEMS] * 4, 3, 1, range(4))
    keys = [{views[i]["key", k][0].data for i in range(4) if i != k} for k in range(4)]
    assert [len(own) for own in keys] == [1] * 4 and len(set().union(*keys)) == 4
    for k, (key,) in enumerate(keys):
        heard = b"".join(f.pack() for i in range(4) for f in views[k]["frame", i])
        assert key not in heard and any(other in heard for (other,) in keys)
