"""Polynomials modulo X^N + 1, with coefficients modulo q = 2^104 or modulo P.

Modulo q, a polynomial is six int64 "limbs" of 18 bits, (6, ..., N), and products go through a
floating-point FFT limb by limb. The limbs are small enough for the result to round to the exact
integer: docs/parameters.md bounds the error, and `from_spectrum` checks it every time.

Modulo P, the ring splits into N independent "slots", which is what makes the OLE a batch.

Coefficients are stored in the order 0, N/2, 1, N/2 + 1, ...: a polynomial modulo X^N + 1 is a
complex one modulo X^(N/2) - i, and in this order NumPy can view it as such without a copy.
"""

import functools

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Symbols
from mpyc_tpsi.core.params import MODULUS_BITS
from mpyc_tpsi.core.params import RING_DEGREE as N
from mpyc_tpsi.errors import TPSIError

LIMBS = 6
LIMB_BITS = 18
PACKED_BYTES = MODULUS_BITS // 8 * N

_MASK = 2**LIMB_BITS - 1
_TOP_BITS = MODULUS_BITS - (LIMBS - 1) * LIMB_BITS
_HALF = [2 ** (LIMB_BITS - 1)] * (LIMBS - 1) + [2 ** (_TOP_BITS - 1)]
_TWIST = np.exp(1j * np.pi * np.arange(N // 2) / N)
_UNTWIST = _TWIST.conj() / (N // 2)
_HALVES = np.float64(1.5 * 2**51)
_SIDE = 64  # N = _SIDE², so that the transform to slots is two small matrix products


def to_spectrum(polynomials: Array, out: Array | None = None) -> Array:
    """Return the (..., N/2) complex values of small integer polynomials, which multiply."""
    values = polynomials.astype(np.float64, order="C").view(np.complex128)
    values *= _TWIST
    return np.fft.fft(values, out=values if out is None else out)


def from_spectrum(values: Array) -> Array:
    """Return the (..., N) int64 polynomials with this spectrum."""
    out = np.empty((*values.shape[:-1], N), np.int64)
    folded, real = out.view(np.complex128), out.view(np.float64)
    np.fft.ifft(values, norm="forward", out=folded)
    folded *= _UNTWIST
    # Doubles near _HALVES are spaced by 1/2, so the sum's bits count halves. An odd count means
    # that a coefficient was a quarter or more from the nearest integer.
    real += _HALVES
    if np.bitwise_or.reduce(out, axis=None) & 1:
        raise TPSIError("the FFT on this machine is less precise than the lattice OLE needs")
    out -= _HALVES.view(np.int64)
    out >>= 1
    return out


def wide_factors(packed: Array) -> Array:
    """Prepare (k, PACKED_BYTES) polynomials modulo q for `dot`, as (N/2, LIMBS, k) spectra."""
    spectra = np.empty((N // 2, LIMBS, len(packed)), np.complex128)
    to_spectrum(unpack(packed).reshape(-1, N), out=spectra.reshape(N // 2, -1).T)
    return spectra


def small_factors(polynomials: Array) -> Array:
    """Prepare (k, count, N) small polynomials for `dot`, each complex value as a 2×2 real block."""
    k, count, _ = polynomials.shape
    blocks = np.empty((N // 2, k, 2, count), np.complex128)
    values = to_spectrum(polynomials).transpose(2, 0, 1)
    blocks[:, :, 0] = values
    values *= 1j
    blocks[:, :, 1] = values
    return blocks.view(np.float64).reshape(N // 2, 2 * k, 2 * count)


def dot(wide: Array, small: Array) -> Array:
    """Return the (LIMBS, count, N) limbs of Σ wide[k]·small[k]: a matrix product a frequency."""
    products = (wide.view(np.float64) @ small).view(np.complex128)  # (N/2, LIMBS, count)
    return from_spectrum(products.reshape(N // 2, -1).T).reshape(LIMBS, -1, N)


def add_scaled(limbs: Array, symbols: Symbols) -> None:
    """Add floor(q·symbols/P) by long division, which puts the symbols in the top bits."""
    rest = symbols.astype(np.int64)
    for limb, bits in ((4, _TOP_BITS + LIMB_BITS), (2, 2 * LIMB_BITS), (0, 2 * LIMB_BITS)):
        rest <<= bits
        quotient = rest // field.P
        limbs[limb] += quotient
        rest -= quotient * field.P


def top_word(limbs: Array) -> Array:
    """Return the top 32 bits of a polynomial modulo q, as uint32. The limbs are spent."""
    _carry(limbs)
    word: Array = ((limbs[4] & _MASK) | limbs[5] << LIMB_BITS).astype(np.uint32)
    return word


def pack(limbs: Array) -> Array:
    """Return polynomials plus a fixed offset as (..., PACKED_BYTES). The limbs are spent."""
    for limb, half in zip(limbs, _HALF, strict=True):
        limb += half  # so that `unpack` gets limbs that are centred on zero by subtracting it
    top = top_word(limbs)
    limbs[:4] &= _MASK
    low = limbs[0] | limbs[1] << 18 | limbs[2] << 36 | limbs[3] << 54
    parts = low.view(np.uint8), top.view(np.uint8), (limbs[3] >> 10).astype(np.uint8)
    return np.concatenate(parts, axis=-1)


def unpack(data: Array) -> Array:
    """Return the centred int32 limbs of packed polynomials. Uniform bytes give uniform ones."""
    low, top = data[..., : 8 * N].view(np.uint64), data[..., 8 * N : 12 * N].view(np.uint32)
    limbs = np.empty((LIMBS, *low.shape), np.int32)
    for k in range(4):
        limbs[k] = low >> k * LIMB_BITS
    limbs[3] |= data[..., 12 * N :].astype(np.int32) << 10
    limbs[4], limbs[5] = top, top >> LIMB_BITS
    limbs &= _MASK
    for limb, half in zip(limbs, _HALF, strict=True):
        limb -= half
    return limbs


def _carry(limbs: Array) -> None:
    for k in range(LIMBS - 1):
        limbs[k + 1] += limbs[k] >> LIMB_BITS


def to_slots(polynomials: Symbols) -> Symbols:
    """Evaluate (count, N) polynomials modulo P at the N roots of X^N + 1."""
    columns, twiddles, rows = _transform(1)
    natural = polynomials.reshape(-1, N // 2, 2).transpose(0, 2, 1).astype(np.float64, order="C")
    values = _centre(columns @ natural.reshape(-1, _SIDE, _SIDE) * twiddles) @ rows
    return field.reduce(values.astype(np.int64)).reshape(-1, N)


def from_slots(slots: Symbols) -> Symbols:
    """Return the (count, N) polynomials that have these values."""
    columns, twiddles, rows = _transform(-1)
    values = slots.reshape(-1, _SIDE, _SIDE).astype(np.float64)
    natural = (columns.T @ _centre(values @ rows * twiddles)).astype(np.int64)
    halves = field.reduce(natural * pow(N, -1, field.P)).reshape(-1, 2, N // 2)
    return np.stack([halves[:, 0], halves[:, 1]], axis=2).reshape(-1, N)


def _centre(values: Array) -> Array:
    """Reduce doubles modulo P to about ±P/2. Before that they stay below 2^50, and so exact."""
    values -= np.rint(values * (1 / field.P)) * field.P
    return values


@functools.cache
def _transform(sign: int) -> tuple[Array, Array, Array]:
    """Return the three factors of ψ^(±(2k+1)·j), for k = k1 + 64·k2 and j = 64·j1 + j2."""

    def psi(exponents: Array) -> Array:
        step = (field.P - 1) // (2 * N)
        powers = field.generator_powers()[sign * exponents % (2 * N) * step]
        return _centre(powers.astype(np.float64))

    index = np.arange(_SIDE)
    odd = np.outer(2 * index + 1, index)
    return psi(_SIDE * odd), psi(odd), psi(2 * _SIDE * np.outer(index, index))
