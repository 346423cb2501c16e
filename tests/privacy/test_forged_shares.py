"""A leader and a colluding client try to lower the threshold by one.

With five parties and threshold 4, an item that only parties 0, 2 and 3 hold must stay hidden.
The leader has those three shares. If client 1, who does not hold the item, can get its share
anyway, the four lie on one polynomial through zero, and that gives the item away.
"""

import numpy as np
import pytest

from tests.privacy import variants
from tests.privacy.coalition import Coalition
from tests.privacy.maths import on_one_polynomial
from tests.privacy.scenarios import every_pattern


def seen_at_clients_2_and_3(recording):
    """Return which of the leader's items parties 0 and 1 conclude that 2 and 3 both hold."""
    coalition = Coalition(recording, {0, 1})
    return on_one_polynomial({0: 0} | {i + 1: coalition.update(i) for i in range(4)})


def held_by_all(recording, parties):
    return np.array([parties <= recording.holders(item) for item in recording.views[0].items])


@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_a_client_without_the_item_cannot_stand_in_for_a_holder(protocol):
    recording = every_pattern(protocol, 4)
    # What they see is exactly the part of the leader's result that they were looking for.
    assert (seen_at_clients_2_and_3(recording) == held_by_all(recording, {1, 2, 3})).all()


def test_et_falls_to_this_attack_as_documented():
    recording = every_pattern("et", 4)
    assert (seen_at_clients_2_and_3(recording) == held_by_all(recording, {2, 3})).all()


@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_gates_that_are_always_open_are_caught(protocol):
    recording = every_pattern(protocol, 4, variants.open_gates)
    assert (seen_at_clients_2_and_3(recording) == held_by_all(recording, {2, 3})).all()


@pytest.mark.parametrize("protocol", ["lean", "et", "st"])
def test_the_leader_alone_cannot_use_fewer_shares(protocol):
    """The polynomials must have their full degree: three shares of four say nothing."""
    leader = Coalition(every_pattern(protocol, 4), {0})
    assert not on_one_polynomial({0: 0} | {i + 1: leader.update(i) for i in range(3)}).any()
