"""What colluding parties can work out by pooling their views of a run that party 0 led.

Unless it says otherwise, a method returns int64 symbols with a row for each of the leader's
items, and needs the leader as a member. Asking for an outsider's view is a KeyError.
"""

import copy
import functools

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import ring, words
from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.primitives import lattice_ole
from mpyc_tpsi.protocols import lean
from mpyc_tpsi.protocols.steps import dealing


class Coalition:
    def __init__(self, recording, members):
        self.protocol, self.variant = recording.protocol, recording.variant
        self.views = {i: recording.views[i] for i in members}
        first = self.views[min(members)]
        self.run, self.layout = first.run, first.layout  # for the public sizes
        self.dealers = [*self.run.gate_dealers, *self.run.clear_dealers]

    def by_item(self, values):
        """Take each item's row from its bin. Without bins, the rows are the items already."""
        if self.run.terms.needs.bins:
            values = values[..., self.views[0].cuckoo.bin_of, :]
        return values.astype(np.int64)

    def opprf(self, i, name):
        """Return the leader's outputs of an OPPRF that client i programmed."""
        return self.by_item(self.views[0].opprf[i, f"0/{name}"])

    def message(self, member, sender, name):
        """Return the symbols that a member received in the clear."""
        (symbols,) = self.views[member].received[sender, f"0/{name}"]
        return self._at_items(symbols.reshape(-1))

    def offer(self, i):
        """Return client i's outputs of the leader's OPPRF, with a row for each of its own items."""
        view = self.views[i]
        return view.opprf[0, "0/offer"][view.cuckoo.bin_of].astype(np.int64)

    def offered(self, i):
        """Return what the leader of et or st programmed for client i."""
        seen = self.views[0].seen
        share = seen["sharing", 0][0].share(i).astype(np.int64)
        return (share + seen["pads", 0][0][i]) % P if self.protocol == "st" else share

    def h(self, i):
        """Return party i's share of lean's h. It takes a client's key."""
        run, leader = copy.copy(self.views[max(self.views)].run), self.views[0]
        run.me = i
        bins = leader.cuckoo.bin_of if run.terms.needs.bins else np.zeros(len(leader.items), int)
        with pytest.MonkeyPatch.context() as patch:
            if self.variant:
                self.variant(patch)
            return lean.h(run, leader.run.digests, bins).astype(np.int64)

    def slot(self, i):
        """Return the slot of client i that the leader is told to use for each item."""
        if self.protocol == "lean":
            return np.zeros(len(self.views[0].items), int)
        return words.residue(self.opprf(i, "slots"), self.run.slots(i))

    def gate_inputs(self, member, i):
        """Return the (slots or 1, bins, width) inputs of a member to client i's gates."""
        queries = self.views[member].seen["query", 0, i]
        return np.concatenate([x for x, _ in queries]).astype(np.int64)

    def gate_outputs(self, member, i, dealer, slot):
        """Return a member's OLE outputs <r, input> + a from one dealer, in a slot of client i."""
        return self._in_slot(_decrypt(self.views[member], i, dealer), slot)

    def multipliers(self, dealer, i, slot):
        """Return a dealer's (items, lanes, width) r in a slot of client i."""
        r = np.concatenate([r for r, _ in self.views[dealer].seen["reply", 0, i]], axis=1)
        return np.stack([self._in_slot(_unpack(self.views[dealer], i, x), slot) for x in r], -1)

    def addends(self, dealer, i, slot):
        """Return a dealer's a in a slot of client i."""
        a = np.concatenate([a for _, a in self.views[dealer].seen["reply", 0, i]])
        return self._in_slot(_unpack(self.views[dealer], i, a), slot)

    def dealt(self, dealer, i):
        """Return the best guess at the share of zero f(i + 1) that a dealer made for member i.

        Through a gate that is f(i + 1) + <r, x - y>, from the leader's and the client's outputs.
        """
        name = "update" if dealer in self.run.clear_dealers else "own share"
        if dealer in self.views:
            (zeros,) = self.views[dealer].seen["zeros", f"0/{name}"]
            return self._at_items(zeros[i].reshape(-1))
        if i == 0 or name == "update":
            return self.message(i, dealer, name)
        at_leader, at_client = (self.gate_outputs(k, i, dealer, self.slot(i)) for k in (0, i))
        return (at_leader - at_client) % P

    def update(self, i):
        """Return the best guess at party i's share of all the clients' zeros, added up.

        For an outsider this is what the honest leader computes, less the share that it dealt, and
        less h if the coalition has its key.
        """
        if i in self.views:
            return sum(self.dealt(j, i) for j in self.dealers) % P
        half = sum(
            self.gate_outputs(0, i, j, self.slot(i)) for j in self.run.gate_dealers if j != i
        )
        if self.protocol != "lean":
            return (self.opprf(i, "collect") + half - self.offered(i)) % P
        if self.layout:
            pad = self.opprf(i, "tags")[:, self.layout.width :]
            share = self.message(0, i, "collect") + half - pad
        else:
            share = self.opprf(i, "collect")
        return (share - (self.h(i) if len(self.views) > 1 else 0)) % P

    def _at_items(self, flat):
        """The masks of the check come first, where there is one."""
        run = self.views[0].run
        rows = flat[-run.dealt * run.lanes :].reshape(run.dealt, -1)
        return self.by_item(rows if run.terms.needs.bins else dealing.at_items(run, rows))

    def _in_slot(self, values, slot):
        return values[slot, self.views[0].cuckoo.bin_of].astype(np.int64)


def unpack_inputs(view, i, polynomials):
    """Turn the (width, N) plaintext of a query into (slots, bins, width) gate inputs."""
    chunk = _chunk(view, i)
    used = ring.to_slots(polynomials)[:, : chunk.slots_per_query * chunk.bins]
    return used.reshape(len(used), -1, chunk.bins).transpose(1, 2, 0).astype(np.int64)


def _chunk(view, i):
    (chunk,) = view.layout.chunks[i]  # these tests keep to 4096 bins
    return chunk


def _unpack(view, i, polynomials):
    """Turn a polynomial for each reply in client i's gates into (slots, bins, lanes) values."""
    chunk = _chunk(view, i)
    return np.concatenate([chunk.unpack(part) for part in np.split(polynomials, chunk.queries)])


@functools.lru_cache(maxsize=32)
def _decrypt(view, i, dealer):
    """Decrypt every reply, also those that an honest party would throw away."""
    replies, count = view.received[dealer, "0/replies"], _chunk(view, i).queries
    if view.run.me == 0:  # the leader's come for one client after another
        replies = replies[sum(_chunk(view, k).queries for k in range(1, i) if k != dealer) :]
    secrets = [secret for _, secret in view.seen["query", 0, i]]
    secrets *= count // len(secrets)  # the leader's one query serves all slots
    return _unpack(view, i, np.concatenate(list(map(lattice_ole.decrypt, secrets, replies))))
