"""Spoil each kind of message in turn, from the leader and from a client, in lean and pairs."""

import random

import numpy as np
import pytest

from mpyc_tpsi import PeerError
from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.net.calls.watch import watching
from tests.cheating.stage import play, rewrite
from tests.protocols.cases import skip_base_ots

PARTIES = 5
SETS = [[pattern for pattern in range(2**PARTIES) if pattern >> i & 1] for i in range(PARTIES)]
OF_THE_LEADER = {"hello", "nonce", "choice", "ot/base", "0/collect/oprf/columns", "0/collect/oprf"}
OF_A_CLIENT = {*OF_THE_LEADER, "0/key", "keys", "0/collect"}
DEALING = [{"0/challenge"}, {"0/update", "0/challenge", "0/check"}]
ASKING = {"oprf/3/columns", "oprf/3", "queried"}
IN_PAIRS = [ASKING, {*ASKING, "ot/reverse", "oprf/1/columns", "oprf/1", "0/collect"}]

each_cheater = pytest.mark.parametrize("cheater", [0, 1], ids=["the leader", "a client"])


def flip_a_bit(message, rng):
    data = message.reshape(-1).view(np.uint8)
    data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
    return message


def change_many(message, rng):
    """Keep symbols in range, so that only a check of their meaning can notice."""
    flat = message.reshape(-1)
    for k in rng.sample(range(len(flat)), 1 + len(flat) // 20):
        flat[k] = rng.randrange(P if flat.dtype == np.uint16 else 256)
    return message


def lengthen(message, rng):
    return np.append(message, message.dtype.type(1))


def possible_results(item, threshold, cheater):
    """Return the item's holders, or None, with and without the cheater's listing it."""
    honest = {i for i in range(PARTIES) if item >> i & 1} - {cheater}
    options = honest, honest | {cheater}
    return {tuple(sorted(holders)) if len(holders) >= threshold else None for holders in options}


def kinds_sent(cheater, threshold, **options):
    """Return the size of each message to the leader and a client, by channel, peer and number."""
    with watching() as views:
        play(SETS, threshold, **options)
    return {
        (key[1], peer, number): message.size
        for peer in ([3] if cheater == 0 else [0, 3])
        for key, messages in views[peer].items()
        if key[0] == "message" and key[2] == cheater
        for number, message in enumerate(messages)
    }


def check_spoilt(kinds, damages, cheater, threshold, **options):
    """The result must be that of another list, or else the run must end cleanly."""
    rng, endings = random.Random(10 * threshold + cheater), set()
    for kind, size in sorted(kinds.items()):
        for damage in damages if size else [lengthen]:

            async def spoil(channel, number, message, kind=kind, damage=damage):
                chosen = (channel.name, channel.peer, number) == kind
                return damage(message, rng) if chosen else message

            with pytest.MonkeyPatch.context() as patch:
                if kind[0] != "ot/base":
                    skip_base_ots(patch)
                rewrite(patch, cheater, spoil)
                ends = play(SETS, threshold, **options)
            honest = [end for party, end in enumerate(ends) if party != cheater]
            failed = [isinstance(end, PeerError) for end in honest]
            endings.add(all(failed))
            if any(failed):
                assert all(failed), (kind, damage, ends)
                continue
            assert honest[cheater:] == [None] * (PARTIES - 1 - cheater), (kind, damage, ends)
            for item in SETS[0] if cheater else ():
                assert ends[0].get(item) in possible_results(item, threshold, cheater), kind
    assert True in endings and (False in endings or cheater == 0)


@pytest.mark.parametrize("threshold", [3, 4])
@each_cheater
def test_the_result_is_that_of_another_list_or_the_run_ends_cleanly(cheater, threshold):
    kinds = kinds_sent(cheater, threshold, colluders=1)
    expected = [OF_THE_LEADER, OF_A_CLIENT][cheater] | (
        DEALING[cheater] if threshold > 3 else set()
    )
    assert {name for name, _, _ in kinds} == expected
    check_spoilt(kinds, [flip_a_bit, change_many], cheater, threshold, colluders=1)


@each_cheater
def test_so_it_is_in_pairs(cheater):
    kinds = kinds_sent(cheater, 4, protocol="pairs")
    own = {kind: size for kind, size in kinds.items() if kind[0] not in OF_THE_LEADER}
    assert {name for name, _, _ in own} == IN_PAIRS[cheater]
    check_spoilt(own, [change_many], cheater, 4, protocol="pairs")
