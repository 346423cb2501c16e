"""What colluding parties can work out by pooling their views of a run that party 0 led.

Unless it says otherwise, a method returns int64 symbols with a row for each of the leader's
elements, and needs the leader as a member. Asking for an outsider's view is a KeyError.
"""

import functools

import numpy as np

from mpyc_tpsi.core import ring, words
from mpyc_tpsi.core.field import P
from mpyc_tpsi.primitives import lattice_ole


class Coalition:
    def __init__(self, recording, members):
        self.protocol = recording.protocol
        self.views = {i: recording.views[i] for i in members}
        self.run = self.views[min(members)].run  # for the public sizes

    def by_element(self, by_bin):
        return by_bin[..., self.views[0].cuckoo.bin_of, :].astype(np.int64)

    def opprf(self, i, name):
        """Return the leader's outputs of an OPPRF that client i programmed."""
        return self.by_element(self.views[0].opprf[i, f"0/{name}"])

    def message(self, member, sender, name):
        """Return the symbols that a member received in the clear."""
        (symbols,) = self.views[member].received[sender, f"0/{name}"]
        return self.by_element(symbols)

    def offer(self, i):
        """Return client i's outputs of the leader's OPPRF, with a row for each of its own items."""
        view = self.views[i]
        return view.opprf[0, "0/offer"][view.cuckoo.bin_of].astype(np.int64)

    def slot(self, i):
        """Return the slot of client i that the leader is told to use for each element."""
        if self.protocol == "lean":
            return np.zeros(len(self.views[0].items), int)
        return words.residue(self.opprf(i, "slots"), self.beta(i))

    def beta(self, i):
        """Return the number of slots in each bin of client i."""
        run = self.run
        return run.params.slots(run.sizes[i], run.bins) if self.protocol == "st" else 1

    def gate_inputs(self, member, i):
        """Return the (slots or 1, bins, width) inputs of a member to client i's gates."""
        view = self.views[member]
        return np.concatenate([unpack_inputs(view, i, x) for x, _ in view.queries[i]])

    def gate_outputs(self, member, i, dealer, slot):
        """Return a member's OLE outputs <r, input> + a from one dealer, in a slot of client i."""
        return self._in_slot(_decrypt(self.views[member], i, dealer), slot)

    def multipliers(self, dealer, i, slot):
        """Return a dealer's (elements, lanes, width) r in a slot of client i."""
        r = np.concatenate([r for r, _ in self.views[dealer].replies[i]], axis=1)
        return np.stack([self._in_slot(_unpack(self.views[dealer], i, x), slot) for x in r], -1)

    def addends(self, dealer, i, slot):
        """Return a dealer's a in a slot of client i."""
        a = np.concatenate([a for _, a in self.views[dealer].replies[i]])
        return self._in_slot(_unpack(self.views[dealer], i, a), slot)

    def dealt(self, dealer, i):
        """Return the best guess at the share of zero f(i + 1) that a dealer made for member i.

        Through a gate that is f(i + 1) + <r, x - y>, from the leader's and the client's outputs.
        """
        if dealer in self.views:
            return self.by_element(self.views[dealer].sharing[i])
        if i == 0 or self.protocol == "et":
            return self.message(i, dealer, "update")
        at_leader, at_client = (self.gate_outputs(k, i, dealer, self.slot(i)) for k in (0, i))
        return (at_leader - at_client) % P

    def update(self, i):
        """Return the best guess at party i's share of all the clients' zeros, added up.

        For an outsider this is what the honest leader computes, less the share that it dealt.
        """
        if i in self.views:
            return sum(self.dealt(j, i) for j in self.run.clients) % P
        leader = self.views[0]
        if self.protocol == "et":
            return (self.opprf(i, "collect") - leader.sharing[i]) % P
        half = sum(self.gate_outputs(0, i, j, self.slot(i)) for j in self.run.clients if j != i)
        if self.protocol == "st":
            return (self.opprf(i, "collect") + half - leader.sharing[i] - leader.pads[i]) % P
        pad = self.opprf(i, "tags")[:, leader.gates.width :]
        return (self.message(0, i, "collect") + half - pad) % P

    def _in_slot(self, values, slot):
        return values[slot, self.views[0].cuckoo.bin_of].astype(np.int64)


def unpack_inputs(view, i, polynomials):
    """Turn the (width, N) plaintext of a query into (slots, bins, width) gate inputs."""
    chunk = _chunk(view, i)
    used = ring.to_slots(polynomials)[:, : chunk.slots_per_query * chunk.bins]
    return used.reshape(len(used), -1, chunk.bins).transpose(1, 2, 0).astype(np.int64)


def _chunk(view, i):
    (chunk,) = view.gates._chunks[i]  # these tests keep to 4096 bins
    return chunk


def _unpack(view, i, polynomials):
    """Turn a polynomial for each reply in client i's gates into (slots, bins, lanes) values."""
    chunk = _chunk(view, i)
    return np.concatenate([chunk.unpack(part) for part in np.split(polynomials, chunk.queries)])


@functools.lru_cache(maxsize=32)
def _decrypt(view, i, dealer):
    """Decrypt every reply, also those that an honest party would throw away."""
    replies, secrets = view.received[dealer, f"0/gates of {i}"], [s for _, s in view.queries[i]]
    secrets *= len(replies) // len(secrets)  # the leader's one query serves all slots
    return _unpack(view, i, np.concatenate(list(map(lattice_ole.decrypt, secrets, replies))))
