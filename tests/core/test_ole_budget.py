"""The lattice OLE's noise budget, recomputed for the widest inputs and the longest run.

A reply's noise is e_0·u + Σ (e_l - f_l)·r_l - e·s - f, where each f in [0, 1) is what the floor
in q·x/p drops, u and s are ternary, and r is uniform and centred.
"""

import math
from fractions import Fraction

import numpy as np

from mpyc_tpsi.core import params
from mpyc_tpsi.core.params import FLOOD_BITS, MAX_OLE_SYMBOLS, MAX_OLE_WIDTH, NOISE_COINS
from mpyc_tpsi.primitives.lattice_ole import REPLY_BYTES
from tests.core.oracles import N, P, Q


def test_the_ring_is_within_the_homomorphic_encryption_standard():
    assert (params.RING_DEGREE, 2**params.MODULUS_BITS) == (N, Q)
    assert Q <= 2**109
    assert math.sqrt(NOISE_COINS / 2) >= 8 / math.sqrt(2 * math.pi)


def test_decryption_is_right_in_the_worst_case():
    assert 8 * REPLY_BYTES == (32 + 24) * N
    noise = 2 * N * NOISE_COINS + MAX_OLE_WIDTH * N * (NOISE_COINS + 1) * (P // 2) + 1
    flood = 3 * 2 ** (FLOOD_BITS - 1)
    rounded_c1, truncated_c0 = N * Q // 2**33, Q // 2**24
    assert noise + flood + rounded_c1 + truncated_c0 < Fraction(Q, 2 * P)


def test_the_flood_hides_the_noise_of_the_longest_run():
    variance = NOISE_COINS / 2
    square = (variance + 1 / 3) * MAX_OLE_WIDTH * N * P**2 / 12 + 2 * N * variance * 2 / 3 + 1
    assert 1.08 * math.sqrt(square * MAX_OLE_SYMBOLS) / 2**FLOOD_BITS <= 2**-44


def test_the_constant_in_that_bound_is_half_the_root_of_the_floods_fisher_information():
    steps = 2000
    density = np.convolve(np.convolve(np.ones(steps), np.ones(steps)), np.ones(steps)) / steps**3
    roots = np.sqrt(np.pad(density, 1))
    information = 4 * (np.diff(roots) ** 2).sum() * steps**2
    assert 1.06 < math.sqrt(information) / 2 < 1.08


def test_the_widest_input_serves_the_longest_run():
    assert params.Params(64).gate_width(MAX_OLE_SYMBOLS) <= MAX_OLE_WIDTH
