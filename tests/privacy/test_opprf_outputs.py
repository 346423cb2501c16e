"""The receiver of an OPPRF tries to tell programmed outputs from the others.

If it could, a single party would learn its whole intersection with the sender, whatever the
threshold. We sort its outputs by the truth, and check that the two heaps look alike.
"""

import random

import numpy as np
import pytest

from mpyc_tpsi.api.secure import opprf
from mpyc_tpsi.api.secure.common import Pair
from mpyc_tpsi.core.algebra import words
from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.primitives import set_oprf
from tests.privacy import variants
from tests.privacy.coalition import Coalition
from tests.privacy.maths import differ, looks_uniform, rows_differ
from tests.privacy.scenarios import pairwise_overlaps
from tests.support import in_memory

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


HALF = 3000  # of the queries to a SecOPPRF are programmed
PRIMES = [2, 3, P, 2**127 - 1]


def secure_opprf(prime, points, queries):
    """Run SecOPPRF's two sides on uniform values. Return each one's result, and its bytes sent."""
    form, rows = opprf._Form(prime, ()), {x: (random.randrange(prime),) for x in points}

    async def side(session):
        pair = Pair(session, "test", prime, 0, 1)
        await pair.open(0)
        if session.pid == 0:
            result = await opprf._send(pair, form, rows, len(queries))
        else:
            result = await opprf._receive(pair, form, queries, len(rows))
        return result, sum(phase.sent for phase in session.meter.phases)

    return in_memory(2, side)


def secure_heaps(prime, patch):
    """Return the receiver's raw programmed and unprogrammed words, and the sender's function."""
    seen, real = [], opprf._Form.to_values
    patch.setattr(opprf._Form, "to_values", lambda form, raw: seen.append(raw) or real(form, raw))
    (function, _), _ = secure_opprf(prime, range(HALF), range(2 * HALF))
    return seen[0][:HALF], seen[0][HALF:], function


@pytest.mark.parametrize("prime", PRIMES)
def test_a_secure_opprf_looks_uniform_in_any_field(prime, monkeypatch):
    programmed, unprogrammed, function = secure_heaps(prime, monkeypatch)
    assert not rows_differ(programmed, unprogrammed)
    assert looks_uniform(programmed) and looks_uniform(unprogrammed)
    elsewhere = function.at(list(range(-(2**14), 0)))
    uniform = [random.randrange(prime) / prime for _ in elsewhere]
    assert not differ((elsewhere / prime).astype(float), np.array(uniform))


@pytest.mark.parametrize("prime", PRIMES)
def test_values_that_are_not_lifted_to_random_words_are_caught(prime, monkeypatch):
    def digits(residues, modulus, width):
        return np.array([[value // P**i % P for i in range(width)] for value in residues])

    monkeypatch.setattr(words, "lift", digits)
    assert rows_differ(*secure_heaps(prime, monkeypatch)[:2])


def test_repeated_queries_send_and_solve_as_much_as_distinct_ones(monkeypatch):
    solved, real = [], set_oprf.Queries

    def queries(key, digests, store):
        solved.append(len(np.unique(digests, axis=0)))
        return real(key, digests, store)

    monkeypatch.setattr(set_oprf, "Queries", queries)
    runs = [secure_opprf(101, [1], asked) for asked in (range(900), [1, 2, 3] * 300)]
    distinct, repeated = ([sent for _, sent in run] for run in runs)
    assert distinct == repeated and solved == [900, 900]
