"""Every attack by a fixed linear equation at once, by every coalition of five parties.

In one lane, what a coalition sees of an element is a vector that is uniform on an affine subspace.
Many elements and lanes with the same holders span that subspace. If it changes with holders that
the result does not reveal, some linear equation tells the two cases apart.
"""

import numpy as np
import pytest

from tests.privacy import variants
from tests.privacy.coalition import Coalition
from tests.privacy.maths import echelon
from tests.privacy.scenarios import every_pattern, subsets

PARTIES = set(range(5))
COALITIONS = [members for members in subsets(sorted(PARTIES)) if members != PARTIES]


def seen_with_the_leader(coalition):
    """Yield what the members know of the bin of each of the leader's elements."""
    leader, lanes = coalition.views[0], coalition.run.lanes
    yield from (
        row for dealt in (leader.sharing, leader.pads) if dealt is not None for row in dealt
    )
    for outputs in map(coalition.by_element, leader.opprf.values()):
        yield from (
            outputs[:, k : k + lanes] for k in range(0, outputs.shape[1] - lanes + 1, lanes)
        )
    for member, view in coalition.views.items():
        if member:
            yield from coalition.by_element(view.sharing)
        for sender, name in view.received:
            if name == "0/update" or (name == "0/collect" and coalition.protocol == "lean"):
                yield coalition.message(member, sender, name.removeprefix("0/"))
    if coalition.protocol != "et":
        for i in coalition.run.clients:
            yield from seen_of_gates(coalition, i, coalition.slot(i))


def seen_of_gates(coalition, i, slot):
    for dealer in set(coalition.run.clients) - {i}:
        for receiver in {0, i} & coalition.views.keys():
            yield coalition.gate_outputs(receiver, i, dealer, slot)
        if dealer in coalition.views:
            yield coalition.addends(dealer, i, slot)


def spans(recording, members, threshold):
    """Yield each set of holders that must stay hidden, and the span of what the members see."""
    coalition = Coalition(recording, members)
    by_bin = list(seen_with_the_leader(coalition)) if 0 in members else []
    offered = members - {0} if recording.protocol != "lean" else set()
    for holders in subsets(sorted(PARTIES)):
        if 0 in members and (0 not in holders or len(holders) >= threshold):
            continue  # not one of the leader's elements, or part of its result
        columns = [coalition.offer(i)[recording.held_by(holders, i)] for i in offered & holders]
        if by_bin:
            chosen = recording.held_by(holders)
            columns += [column[chosen] for column in by_bin]
        if columns:
            samples = np.stack([np.ones_like(columns[0]), *columns], axis=-1)
            samples = samples.reshape(-1, samples.shape[-1])
            assert len(samples) >= samples.shape[1] + 4  # they fall short with a chance of P^-5
            yield holders, echelon(samples)


def leaking_coalitions(protocol, threshold, variant=None):
    """Return the coalitions whose view depends on which outsiders hold a hidden element."""
    recording, leaking = every_pattern(protocol, threshold, variant), []
    for members in COALITIONS:
        first = {}  # by the holders among the members, which they know
        if any(
            not np.array_equal(span, first.setdefault(frozenset(holders & members), span))
            for holders, span in spans(recording, members, threshold)
        ):
            leaking.append(members)
    return leaking


@pytest.mark.parametrize("threshold", [3, 4])
@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_no_coalition_sees_anything_below_the_threshold(protocol, threshold):
    assert leaking_coalitions(protocol, threshold) == []


@pytest.mark.parametrize("threshold", [3, 4])
def test_et_resists_one_party_or_few_clients_but_no_leader_with_a_client(threshold):
    leaking = leaking_coalitions("et", threshold)
    assert all(len(members) >= (2 if 0 in members else threshold) for members in leaking)
    assert all(members in leaking for members in COALITIONS if members > {0})


def test_unpadded_shares_are_caught():
    assert leaking_coalitions("st", 3, variants.unpadded_shares) == [{1, 2, 3, 4}]


@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_open_gates_are_caught(protocol):
    assert {0, 1} in leaking_coalitions(protocol, 4, variants.open_gates)
