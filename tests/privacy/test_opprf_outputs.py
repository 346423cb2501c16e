"""The receiver of an OPPRF tries to tell programmed outputs from the others.

If it could, a single party would learn its whole intersection with the sender, whatever the
threshold. We sort its outputs by the truth, and check that the two heaps look alike.
"""

import pytest

from mpyc_tpsi.core.algebra import words
from tests.privacy import variants
from tests.privacy.coalition import Coalition
from tests.privacy.maths import differ, looks_uniform, rows_differ
from tests.privacy.scenarios import pairwise_overlaps

OPPRFS = [
    ("lean", "tags"),
    ("st", "offer"),
    ("st", "slots"),
    ("st", "collect"),
    ("et", "offer"),
    ("et", "collect"),
]


def heaps(protocol, name, variant=None):
    """Return the raw programmed and unprogrammed outputs of an OPPRF between parties 0 and 1."""
    recording, receiver = pairwise_overlaps(protocol, variant), int(name == "offer")
    alone = Coalition(recording, {receiver})
    outputs = alone.offer(1) if receiver else alone.opprf(1, name)
    programmed = recording.held_by({0, 1}, owner=receiver)
    return outputs[programmed], outputs[~programmed]


def slots_differ(protocol, name, variant=None):
    """Read each output as a slot number, and compare those. Lean has no slots, so try 16."""
    beta = (
        Coalition(pairwise_overlaps(protocol, variant), {0}).run.slots(1)
        if protocol == "st"
        else 16
    )
    return differ(*(words.residue(heap, beta) for heap in heaps(protocol, name, variant)))


@pytest.mark.parametrize("protocol", ["lean", "st", "et"])
def test_these_are_all_the_opprfs(protocol):
    names = {name for view in pairwise_overlaps(protocol).views for _, name in view.opprf}
    assert names == {f"0/{name}" for owner, name in OPPRFS if owner == protocol}


@pytest.mark.parametrize(("protocol", "name"), OPPRFS)
def test_programmed_and_unprogrammed_outputs_look_alike(protocol, name):
    programmed, unprogrammed = heaps(protocol, name)
    assert not rows_differ(programmed, unprogrammed)
    assert looks_uniform(programmed)
    assert looks_uniform(unprogrammed)


@pytest.mark.parametrize(
    ("protocol", "name", "variant"),
    [
        ("st", "slots", variants.plain_slot_numbers),
        ("lean", "tags", variants.small_tags),
        ("st", "slots", variants.fifteen_bit_symbols),
        ("lean", "tags", variants.fifteen_bit_tags),
        *((protocol, name, variants.opprf_of_bits) for protocol, name in OPPRFS),
    ],
)
def test_outputs_with_another_range_are_caught(protocol, name, variant):
    assert rows_differ(*heaps(protocol, name, variant))


@pytest.mark.parametrize(("protocol", "name"), [("st", "slots"), ("lean", "tags")])
def test_the_slot_of_an_item_looks_like_a_random_one(protocol, name):
    assert not slots_differ(protocol, name)


def test_without_gates_a_lone_holders_share_looks_like_noise():
    def shares(variant):
        recording = pairwise_overlaps("lean", variant, 1)
        outputs, held = Coalition(recording, {0}).opprf(1, "collect"), recording.held_by({0, 1})
        return outputs[held], outputs[~held]

    assert not rows_differ(*shares(None))
    assert rows_differ(*shares(variants.no_h))


def test_unshuffled_slots_are_caught():
    """The words look uniform here. Only their residues give the client away."""
    assert not rows_differ(*heaps("st", "slots", variants.unshuffled_slots))
    assert slots_differ("st", "slots", variants.unshuffled_slots)
