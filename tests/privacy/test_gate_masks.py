"""Attacks on the mask <r, x - y>, which a closed gate adds to a share."""

import itertools
import math

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols.steps.gates import Gates
from tests.privacy import variants
from tests.privacy.coalition import Coalition
from tests.privacy.maths import echelon, interpolate, looks_uniform, rank
from tests.privacy.scenarios import every_pattern, one_outsider
from tests.protocols.cases import bare_run
from tests.support import in_memory

INSIDERS, OUTSIDER = range(1, 6), 6


def outsiders_own_update(coalition):
    """Return f(7) for the outsider's sharing of zero f where it holds the item, else noise."""
    return (coalition.update(OUTSIDER) - sum(coalition.dealt(j, OUTSIDER) for j in INSIDERS)) % P


def cancel_multipliers(recording):
    """Return which of the leader's items the coalition concludes that the outsider holds.

    The outsider deals f(z) = c1·z + c2·z², and insider i sees f(i + 1) + <r, x - y_i>. Five
    differences of four symbols have a combination that vanishes. If r is the same for all, that
    combination is an equation in c1 and c2. With the leader's f(1) it fixes f, and so f(7).
    """
    coalition = Coalition(recording, {0, *INSIDERS})

    def equation(i):  # the difference, the factors of c1 and c2, and the lanes seen, in slot 0
        x, y = (coalition.by_item(coalition.gate_inputs(k, i)[0]) for k in (0, i))
        at_leader, at_client = (coalition.gate_outputs(k, i, OUTSIDER, 0) for k in (0, i))
        return np.hstack(
            [x - y, np.tile([i + 1, (i + 1) ** 2], (len(x), 1)), at_leader - at_client]
        )

    width = coalition.layout.width
    assert width < len(INSIDERS)
    systems = np.stack([equation(i) for i in INSIDERS], axis=1)
    ends = zip(coalition.dealt(OUTSIDER, 0), outsiders_own_update(coalition), strict=True)
    return np.array(
        [
            rank([[1, 1, *f1], echelon(system)[-1, width:], [7, 49, *f7]]) == 2
            for system, (f1, f7) in zip(systems, ends, strict=True)
        ]
    )


@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_the_masks_of_several_clients_do_not_cancel(protocol):
    recording = one_outsider(protocol)
    guesses = cancel_multipliers(recording)
    assert not guesses[recording.held_by({0, OUTSIDER}) | recording.held_by({0})].any()


@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_a_multiplier_that_serves_several_clients_is_caught(protocol):
    recording = one_outsider(protocol, variants.shared_multipliers)
    guesses = cancel_multipliers(recording)
    # A guess is wrong with a chance of about 1/P, where the equations happen to be dependent.
    assert guesses[recording.held_by({0, OUTSIDER})].mean() > 0.75
    assert guesses[recording.held_by({0})].mean() < 0.25


def repeated_multipliers(recording):
    """Count the repeats among the r of every dealer, client, bin, slot and lane."""
    everyone = Coalition(recording, range(len(recording.views)))
    pairs = itertools.permutations(everyone.run.clients, 2)
    slots = {0, 1, everyone.run.slots(1) - 1} if recording.protocol == "st" else {0}
    r = np.array([everyone.multipliers(j, i, slot) for j, i in pairs for slot in slots])
    numbers = r[..., :4] @ P ** np.arange(4)
    return numbers.size - len(np.unique(numbers))


@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_every_gate_and_lane_has_its_own_multiplier(protocol):
    # Among 2^17 numbers of 61 bits, one repeat has a chance of 2^-28, and two of 2^-56.
    assert repeated_multipliers(every_pattern(protocol, 4)) < 2
    assert repeated_multipliers(one_outsider(protocol, variants.shared_multipliers)) > 1000


def explained_by_multipliers(recording):
    """Return for how many items the dealers can solve a non-holder's share for its tag.

    Where client 1 holds the item, the coalition knows the outsider's f(1) and f(2), and so
    its true share. It also knows every r in the outsider's gates. Without a pad, the error in
    five lanes would be <r, x - y> for just four unknown symbols, and not uniform.
    """
    coalition = Coalition(recording, {0, *INSIDERS})
    true = interpolate({0: 0} | {i + 1: coalition.dealt(OUTSIDER, i) for i in (0, 1)}, 7)
    errors = outsiders_own_update(coalition) - true
    r = sum(coalition.multipliers(j, OUTSIDER, 0) for j in INSIDERS)
    systems = np.dstack([r, errors])[recording.held_by({0, 1})]
    return np.mean([rank(system) < len(system) for system in systems])


def test_a_non_holders_share_in_lean_is_noise_even_to_all_its_dealers():
    assert explained_by_multipliers(one_outsider("lean")) < 0.5  # each has a chance of 1/P


def test_lean_without_its_pad_is_caught():
    assert explained_by_multipliers(one_outsider("lean", variants.unpadded_halves)) == 1


def masks_of_near_misses():
    """Run gates whose inputs differ by 1 in one symbol. Return the masks for each symbol."""
    inputs = field.random(4096, 6)

    async def party(session):
        run = bare_run(session, 3000, 2)
        gates, bins = Gates(run), np.arange(run.bins)
        y, slot = inputs[: run.bins, : gates.width], np.zeros_like(bins)
        if run.me:
            return await gates.follow(y, bins, slot)
        x = field.add(y, np.eye(gates.width, dtype=np.uint16)[bins % gates.width])
        return gates.width, (await gates.lead({1: x, 2: x}, {1: slot, 2: slot}))[1]

    with watching() as views:
        (width, at_leader), at_client, _ = in_memory(3, party)
    update = field.add(*(views[j]["zeros", "0/own share"][0][1] for j in (1, 2)))
    masks = field.subtract(field.add(at_leader[1], at_client), update)
    return [masks[symbol::width] for symbol in range(width)]


def masks_every_lane(masks):
    return looks_uniform(masks) and rank(masks) == masks.shape[1]


def test_a_difference_in_any_one_symbol_masks_every_lane():
    assert all(map(masks_every_lane, masks_of_near_misses()))


@pytest.mark.parametrize(
    "variant",
    [
        variants.one_lane_for_each_symbol,
        variants.one_multiplier_for_all_lanes,
        variants.last_symbol_ignored,
    ],
)
def test_a_lane_without_a_mask_of_its_own_is_caught(variant, monkeypatch):
    variant(monkeypatch)
    assert not all(map(masks_every_lane, masks_of_near_misses()))


@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_gate_inputs_are_too_wide_to_agree_by_chance(protocol):
    coalition = Coalition(every_pattern(protocol, 4), {0})
    gates = sum(coalition.run.slots(i) for i in coalition.run.clients) * coalition.run.bins
    x = coalition.gate_inputs(0, 1)[0]
    assert looks_uniform(x)
    assert x.shape[1] * math.log2(P) >= 40 + math.log2(gates)
