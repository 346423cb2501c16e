"""Carry a residue modulo any number in symbols that still look uniform.

An OPPRF's unprogrammed outputs are uniform symbols, so a programmed slot number or field element
would stand out by its range. We program a word that is uniform given its residue instead. A word
is a number in base P, lowest digit first, and params.Params.word_width says how long it must be.
"""

import numpy as np

from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Symbols


def lift(residues: Array, modulus: int, width: int) -> Symbols:
    """Return (count, width) words with these residues: random ones, each moved up to the next.

    For a uniform residue the word is uniform, within a statistical distance of modulus/P^width.
    """
    words = field.random(len(residues), width)
    carry: Array = (residues.astype(_dtype(modulus)) - residue(words, modulus)) % modulus
    for digit in words.T:
        carry = carry + digit.astype(carry.dtype)
        digit[:] = carry % field.P
        carry //= field.P
    overflowed = np.flatnonzero(carry)
    if overflowed.size:
        words[overflowed] = lift(residues[overflowed], modulus, width)
    return words


def residue(words: Symbols, modulus: int) -> Array:
    """Return each word modulo `modulus`, as int64, or as Python integers for a large modulus."""
    value: Array = np.zeros(len(words), _dtype(modulus))
    for digit in words.T[::-1]:
        value = (value * field.P + digit.astype(value.dtype)) % modulus
    return value


def random_residues(count: int, modulus: int) -> Array:
    """Return fresh secret residues, each within 2^-128 of uniform."""
    width = params.symbols(modulus.bit_length() + params.COMPUTATIONAL)
    return residue(field.random(count, width), modulus)


def _dtype(modulus: int) -> type:
    return np.int64 if modulus < 2**40 else object
