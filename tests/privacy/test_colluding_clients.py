"""All the clients collude, and try to learn whether the leader holds an item that they have."""

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import field, ring
from mpyc_tpsi.core.algebra.field import P
from tests.privacy import variants
from tests.privacy.coalition import Coalition, unpack_inputs
from tests.privacy.maths import on_one_polynomial
from tests.privacy.recorder import record
from tests.privacy.scenarios import every_pattern

CLIENTS = {1, 2, 3, 4}


def compare_shares(recording, holders):
    """With threshold 3, four true shares lie on one polynomial, and four random outputs do not."""
    clients = Coalition(recording, CLIENTS)
    shares = {i + 1: clients.offer(i)[recording.held_by(holders, owner=i)] for i in CLIENTS}
    return on_one_polynomial(shares)


def test_the_shares_that_st_hands_out_fit_no_polynomial():
    recording = every_pattern("st", 3)
    assert not compare_shares(recording, CLIENTS | {0}).any()
    assert not compare_shares(recording, CLIENTS).any()


@pytest.mark.parametrize(("protocol", "variant"), [("st", variants.unpadded_shares), ("et", None)])
def test_plain_shares_are_caught(protocol, variant):
    """ET is not meant to resist so many clients."""
    recording = every_pattern(protocol, 3, variant)
    assert compare_shares(recording, CLIENTS | {0}).all()
    assert not compare_shares(recording, CLIENTS).any()


def compare_queries(recording):
    """Return the bins in which the leader seems to have the tags of both clients 2 and 3.

    In lean the leader hands out no shares, but it sends client 1 its encrypted tags for the gates
    of clients 2 and 3. If the encryption cancels, their difference is that of the tags.
    """
    clients = Coalition(recording, CLIENTS)
    dealer = clients.views[1]
    first, second, _ = dealer.received[0, "0/queries"]
    pairs = zip(first[1:], second[1:], strict=True)
    tops = np.array([ring.top_word(ring.unpack(a) - ring.unpack(b)) for a, b in pairs], np.int64)
    seen = unpack_inputs(dealer, 2, field.reduce((tops * P + 2**31) >> 32))
    tags = (clients.gate_inputs(2, 2) - clients.gate_inputs(3, 3)) % P
    return set(np.flatnonzero((seen == tags)[0].all(axis=1)))


def test_the_queries_of_a_lean_leader_do_not_show_its_tags():
    assert not compare_queries(every_pattern("lean", 3))


def test_a_reused_secret_key_is_caught():
    recording = every_pattern("lean", 3, variants.reused_secret_key)
    leader = recording.views[0]
    shared = [{2, 3} <= recording.holders(item) for item in leader.items]
    assert compare_queries(recording) == set(leader.cuckoo.bin_of[shared])


def test_a_lean_leader_sends_nothing_but_transfers_and_queries():
    """Anything more would need an attack of its own here."""
    view = record("lean", [[1, 2], [1], [1, 3]], 3).views[1]
    channels = {name for sender, name in view.received if sender == 0}
    transfers = {"ot/base", "0/tags/oprf/columns", "0/tags/oprf"}
    assert channels == {"hello", "nonce", "choice", *transfers, "0/queries"}
