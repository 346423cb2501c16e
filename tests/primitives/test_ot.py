import numpy as np
import pytest

from mpyc_tpsi.net.tasks import together
from mpyc_tpsi.primitives import ot
from tests.core.oracles import count_distinct, looks_uniform, some_symbols
from tests.primitives.pair import run_pair

BATCHES = [(some_symbols(count, count) % 2).astype(np.uint8) for count in (1, 127, 129, 8193)]
BATCHES += [np.zeros(64, np.uint8), np.ones(64, np.uint8)]


async def send_all(channel, ots, name):
    batches = (ots.send(channel / f"{name} {k}", len(c)) for k, c in enumerate(BATCHES))
    return np.concatenate(await together(*batches), axis=1)


async def receive_all(channel, ots, name):
    batches = (ots.receive(channel / f"{name} {k}", c) for k, c in enumerate(BATCHES))
    return np.concatenate(await together(*batches))


def assert_transferred(seeds, chosen):
    choices = np.concatenate(BATCHES)
    assert np.array_equal(chosen, seeds[choices, np.arange(len(choices))])
    assert count_distinct(seeds.reshape(-1, 2)) == 2 * len(choices)
    assert count_distinct(seeds[0] ^ seeds[1]) == len(choices)  # the rows' correlation is gone


def test_transfers_forwards_in_reverse_and_forwards_again():
    async def sender(channel):
        ots = await ot.Sender.start(channel)
        return (
            await send_all(channel, ots, 1),
            await receive_all(channel, await ots.reverse(channel / "reverse"), 2),
            await send_all(channel, ots, 3),
        )

    async def receiver(channel):
        ots = await ot.Receiver.start(channel)
        return (
            await receive_all(channel, ots, 1),
            await send_all(channel, await ots.reverse(channel / "reverse"), 2),
            await receive_all(channel, ots, 3),
        )

    first, second = run_pair(sender, receiver)
    assert_transferred(first[0], second[0])
    assert_transferred(second[1], first[1])
    assert_transferred(first[2], second[2])


def test_a_channel_serves_one_batch_only():
    async def sender(channel):
        await (await ot.Sender.start(channel)).send(channel / "x", 1)

    async def receiver(channel):
        ots = await ot.Receiver.start(channel)
        for _ in range(2):
            await ots.receive(channel / "x", BATCHES[0])

    with pytest.raises(ValueError, match="new channel"):
        run_pair(sender, receiver)


def test_random_choices_are_fair_bits():
    assert looks_uniform(ot.random_choices(10_000), 2)
