"""Deliberately broken versions of the protocols, which show that each attack can succeed.

Each takes a pytest.MonkeyPatch. They all still compute the right result: they only leak.
"""

import itertools
import random
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.algebra import field, shamir, words
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.core.tables.hashing import SimpleTable
from mpyc_tpsi.primitives import base_ot, equality, extension, lattice_ole, opprf, oprf, ot
from mpyc_tpsi.protocols import lean, st
from mpyc_tpsi.protocols.call import opening
from mpyc_tpsi.protocols.secure import shared_tags
from mpyc_tpsi.protocols.steps.gates import Gates


def _alter(patch, owner, name, change):
    """Pass each result of a function through `change`."""
    real = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: change(real(*arguments)))


def _alter_draws(patch, module, change):
    """Pass the random symbols that one module draws through `change`."""
    patch.setattr(module, "field", SimpleNamespace(**vars(field)))
    _alter(patch, module.field, "random", change)


def _deal_less(patch, **changes):
    def change(needs):
        return needs._replace(**{name: getattr(needs, name) + k for name, k in changes.items()})

    _alter(patch, lean, "needs", change)


# Shares and gates


def unpadded_shares(patch):
    """ST as published: the leader programs plain Shamir shares."""
    _alter(patch, st, "_pads", np.zeros_like)


def unpadded_halves(patch):
    """Lean without the pad, and without h in its place: a tag is only the gate's input."""

    async def receive(channel, *arguments, real=opprf.receive):
        tags = await real(channel, *arguments)
        tags[:, 4:] = 0
        channel.session.note(tags, "opprf", channel.name, channel.peer)
        return tags

    no_h(patch)
    _alter_draws(patch, lean, lambda drawn: drawn * (drawn.shape[1] == 4))
    patch.setattr(opprf, "receive", receive)


def one_gate_too_few(patch):
    """The last of the clients that should deal through gates deals in the clear."""
    _deal_less(patch, gate_dealers=-1, clear_dealers=1)


def one_dealer_too_few(patch):
    _deal_less(patch, clear_dealers=-1)


def no_h(patch):
    _alter(patch, shamir, "with_two_roots", np.zeros_like)


def h_that_ignores_the_bin(patch):
    real = lean.h
    patch.setattr(lean, "h", lambda run, digests, bins: real(run, digests, 0 * bins))


def h_that_ignores_the_item(patch):
    real = lean.h
    patch.setattr(lean, "h", lambda run, digests, bins: real(run, 0 * digests, bins))


def open_gates(patch):
    """With r = 0, a client gets its update whether or not it holds the item."""
    _alter(patch, Gates, "_multipliers", np.zeros_like)


def shared_multipliers(patch):
    """ST as published: a dealer uses the same r in the gates of all clients."""
    real, drawn, calls = Gates._multipliers, {}, defaultdict(itertools.count)

    def multipliers(gates, i, count):
        return drawn.setdefault((gates, next(calls[gates, i])), real(gates, i, count))

    patch.setattr(Gates, "_multipliers", multipliers)


def one_multiplier_for_all_lanes(patch):
    """The lanes of a gate all get the same mask."""
    _alter(patch, Gates, "_multipliers", lambda r: r[:, :1].repeat(r.shape[1], axis=1))


def one_lane_for_each_symbol(patch):
    """ST as published, modulo four primes: symbol k of a gate's input masks lane k only."""
    _alter(patch, Gates, "_multipliers", lambda r: r * np.eye(*r.shape[:2], dtype=bool)[..., None])


def last_symbol_ignored(patch):
    """A gate compares all symbols but one."""
    _alter(patch, Gates, "_multipliers", lambda r: np.concatenate([r[:-1], 0 * r[-1:]]))


# What is programmed


def plain_slot_numbers(patch):
    """ST as published: a client programs the slot number itself."""

    def lift(residues, modulus, width):
        return np.pad(residues[:, None], [(0, 0), (0, width - 1)]).astype(np.uint16)

    patch.setattr(words, "lift", lift)


def unshuffled_slots(patch):
    """A client fills each bin from slot 0 up, so its elements are in the low slots."""

    def slots(table, capacity):
        taken = defaultdict(itertools.count)
        return np.array([next(taken[b]) for b in table.bin_of.tolist()], np.int64)

    patch.setattr(SimpleTable, "slots", slots)


def small_tags(patch):
    """Lean's version of a plain slot number: a tag starts with a small number."""

    def shrink(tags):
        tags[:, 0] %= 8
        return tags

    _alter_draws(patch, lean, shrink)


def fifteen_bit_symbols(patch):
    """Random symbols are 15 random bits, so they never reach the top fifth of the field."""
    _alter(patch, field, "random", lambda symbols: symbols & 0x7FFF)


def fifteen_bit_tags(patch):
    """The same in all of a tag. With h, only its few first symbols would show it, and barely."""
    fifteen_bit_symbols(patch)
    no_h(patch)


def opprf_of_bits(patch):
    """An otherwise perfect OPPRF whose unprogrammed outputs are 16 random bits, not symbols."""
    programmed = {}

    async def send(channel, ots, points, table, width, values):
        entries = table.entries(np.arange(len(table.digests)))
        places = zip(entries.bin, map(bytes, entries.digest), strict=True)
        programmed[channel.key] = dict(zip(places, values(entries), strict=True))
        await channel.send(np.zeros(1, np.uint8))

    async def receive(channel, ots, queries, hints, width):
        await channel.receive((1,), np.uint8)
        values, asked = programmed[channel.key], queries.table.digests
        noise = prg.words((len(asked), width), np.uint16)
        outputs = np.array([values.get((b, bytes(x)), noise[b]) for b, x in enumerate(asked)])
        channel.session.note(outputs, "opprf", channel.name, channel.peer)
        return outputs

    patch.setattr(opprf, "send", send)
    patch.setattr(opprf, "receive", receive)


# The OPPRF and its transfers


def empty_cells_left_zero(patch):
    """A hint's free cells are zero, not random."""
    _alter_draws(patch, okvs, np.zeros_like)


def unmasked_hints(patch):
    """A hint holds the values themselves, without the OPRF."""
    _alter(patch, oprf, "hash_rows", np.zeros_like)


def unmasked_code_words(patch):
    """OT extension sends the receiver's code words as they are."""
    _alter(patch, extension, "_stretch", np.zeros_like)


def digests_in_the_clear(patch):
    """Some party's digest stands in for the random challenges."""
    digests = []
    _alter(patch, opening, "digest", lambda own: digests.append(own[0].tobytes()) or own)
    patch.setattr(extension, "os", SimpleNamespace(urandom=lambda _: digests[0]))


def seeded_base_transfers(patch):
    """The curve keys come from a generator with a fixed seed."""
    patch.setattr(base_ot, "os", SimpleNamespace(urandom=random.Random(0).randbytes))


# The lattice OLE


def reused_secret_key(patch):
    """All queries are encrypted under one secret key."""
    secret = lattice_ole._ternary(1)
    _alter(patch, lattice_ole, "_ternary", lambda fresh: secret if len(fresh) == 1 else fresh)


def no_rerandomisation(patch):
    """A reply has u = 0. Apply it after the query is made, whose key is drawn the same way."""
    _alter(patch, lattice_ole, "_ternary", np.zeros_like)


def no_flood(patch):
    """A reply keeps its natural noise, which depends on r."""
    patch.setattr(lattice_ole, "_flood", lambda limbs: None)


def _altered_flood(change, patch):
    real = lattice_ole._flood

    def flood(limbs):
        drawn = np.zeros_like(limbs)
        real(drawn)
        limbs += change(drawn)

    patch.setattr(lattice_ole, "_flood", flood)


def half_flood(patch):
    """The flood is one bit narrower than stated."""
    _altered_flood(lambda limbs: limbs >> 1, patch)


def coarse_flood(patch):
    """The flood has its full width, but its low 54 bits are zero."""
    _altered_flood(lambda limbs: np.concatenate([0 * limbs[:3], limbs[3:]]), patch)


# The two-party half of secure_intersect


def unmasked_values(patch):
    """A client programs its values as they are."""
    _alter_draws(patch, shared_tags, lambda drawn: drawn * (drawn.ndim == 2))


def _alter_transfers(patch, change):
    for end, real in (ot.Sender, ot.Sender.send), (ot.Receiver, ot.Receiver.receive):

        async def transfer(ots, channel, *more, real=real, **options):
            return change(channel.name, await real(ots, channel, *more, **options))

        patch.setattr(end, real.__name__, transfer)


def unmasked_table(patch):
    """The equality test's last table is sent in the clear."""
    _alter_transfers(patch, lambda name, pads: 0 * pads if name.endswith("entry") else pads)


def constant_share(patch):
    """The leader's share of "equal" is always zero, so the client's is the answer."""
    patch.setattr(equality, "ot", SimpleNamespace(random_choices=lambda n: np.zeros(n, np.uint8)))
