"""The many-party half of `secure_intersect`: count each bin's holders on Shamir shares.

This is only inputs, sums and products, so not even a masked value is opened. Each step covers all
bins, so the number of rounds, about 2√n + 4 a leader, does not depend on the sizes.
"""

import math

import numpy as np

from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.protocols.call.plan import LEADER
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.secure.shared_tags import Halves
from mpyc_tpsi.protocols.secure.sharing import Sharing


async def count(run: Run, sharing: Sharing, own: Halves, real: Limbs) -> tuple[Limbs, Limbs]:
    """Return our shares of the (limbs, n, bins) holders and the (limbs, n, k, bins) values.

    The leader comes first. Both are zero in a bin whose item does not reach the threshold, or
    is held by a lower leader, in whose run it counts. `real` is 1 where the bin has an item.
    """
    run.begin("counting")
    n, k, width = run.n, own.values.shape[2], sharing.width
    steps = run.session.meter.track(range(5))

    async def enter(secrets: Limbs, of_leader: int, of_client: int) -> list[Limbs]:
        columns = dict.fromkeys(run.order, of_client) | {run.order[LEADER]: of_leader}
        return np.split(await sharing.input(secrets, columns, run.bins), [of_leader], axis=1)

    next(steps)
    leaders, clients = await enter(own.bits[None], n - 1, 1)
    both = await sharing.multiply(leaders, clients)
    held = await sharing.add([1, 1, -2], [leaders, clients, both])  # their XOR
    del leaders, clients, both

    next(steps)
    over = await _at_least(sharing, run.t - 1, held) if run.t > 1 else real
    if lower := [run.order.index(party) - 1 for party in run.terms.leaders if party < run.leader]:
        counted = await _at_least(sharing, 1, held[:, lower])
        over = await sharing.add([1, -1], [over, await sharing.multiply(over, counted)])

    next(steps)
    holders = np.concatenate([over, await sharing.multiply(held, over)], axis=1)
    if not k:
        return holders, np.empty((width, n, 0, run.bins), np.uint16)

    next(steps)
    values, masks = await enter(own.values.reshape(width, -1, run.bins), n * k, k)
    values[:, k:] = await sharing.add([1, -1], [values[:, k:], masks])

    next(steps)
    values = values.reshape(width, n, k, run.bins)
    return holders, await sharing.multiply(holders[:, :, None], values)


async def _at_least(sharing: Sharing, least: int, bits: Limbs) -> Limbs:
    """Return (limbs, 1, bins): whether so many of the (limbs, columns, bins) bits are set."""
    total = await sharing.add([1] * bits.shape[1], list(bits.swapaxes(0, 1)))
    polynomial = step_function(least, bits.shape[1], sharing.modulus)
    return await _evaluate(sharing, polynomial, total[:, None])


def step_function(least: int, most: int, modulus: int) -> list[int]:
    """Return the coefficients of the polynomial that is [x >= least] for 0 <= x <= most."""
    polynomial: list[int] = []
    for k in reversed(range(most + 1)):  # Newton's form, from the inside out
        difference = sum((-1) ** (k - j) * math.comb(k, j) for j in range(least, k + 1))
        constant = difference * pow(math.factorial(k), -1, modulus)
        pairs = zip([constant, *polynomial], [*polynomial, 0], strict=True)
        polynomial = [(lower - k * same) % modulus for lower, same in pairs]
    return polynomial


async def _evaluate(sharing: Sharing, coefficients: list[int], x: Limbs) -> Limbs:
    """Use Horner's rule in x^s, for about 2√degree products (Paterson and Stockmeyer, 1973)."""
    degree = len(coefficients) - 1
    s = math.isqrt(degree - 1) + 1
    powers = [np.ones_like(x[:1]), x]
    while len(powers) <= s:
        powers.append(await sharing.multiply(powers[-1], x))
    top = (degree - 1) // s * s  # the highest part can use x^s itself
    value = await sharing.add(coefficients[top:], powers[: degree - top + 1])
    for start in reversed(range(0, top, s)):
        higher = await sharing.multiply(value, powers[s])
        value = await sharing.add([*coefficients[start : start + s], 1], [*powers[:s], higher])
    return value
