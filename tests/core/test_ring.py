import numpy as np
import pytest

from mpyc_tpsi.core.algebra import ring
from mpyc_tpsi.errors import TPSIError
from tests.core.oracles import N, P, Q, coefficients, join_limbs, negacyclic, some_symbols


def some_limbs(seed, bits):
    return np.random.default_rng(seed).integers(-(2**bits), 2**bits, (6, N))


def test_the_oracle_multiplies_as_at_school():
    a, b = (some_symbols(seed, N).astype(np.int64) - P // 2 for seed in (1, 2))
    full = np.append(np.convolve(a, b), 0)
    assert negacyclic(a, b, Q).tolist() == [c % Q for c in (full[:N] - full[N:]).tolist()]


def assert_exact_dot(packed, small):
    limbs = ring.dot(ring.wide_factors(packed), ring.small_factors(small))
    wide = [join_limbs(ring.unpack(data)) for data in packed]
    for c in range(small.shape[1]):
        terms = [negacyclic(w, coefficients(s), Q) for w, s in zip(wide, small[:, c], strict=True)]
        assert np.array_equal(join_limbs(limbs[:, c]), sum(terms) % Q)


@pytest.mark.parametrize(("k", "count"), [(1, 1), (3, 2)])
def test_dot_is_a_sum_of_negacyclic_products(k, count):
    packed = np.random.default_rng(1).integers(256, size=(k, ring.PACKED_BYTES), dtype=np.uint8)
    assert_exact_dot(packed, some_symbols(2, k, count, N).astype(np.int32) - P // 2)


@pytest.mark.parametrize("frequency", [0, 1, 1365, N - 1, None])
def test_dot_is_exact_at_the_largest_magnitudes(frequency):
    """All the signs follow one wave, which puts nearly everything into one spectral value."""
    degrees = np.arange(N).reshape(2, -1).T.reshape(-1)
    if frequency is None:
        positive = some_symbols(1, N) % 2 == 0
    else:
        positive = np.cos(np.pi * frequency * degrees / N) >= 0
    halves = np.array([[2**17]] * 5 + [[2**13]])
    packed = ring.pack(np.where(positive, halves - 1, -halves))
    assert_exact_dot(np.tile(packed, (7, 1)), np.tile(np.where(positive, 1, -1) * 20480, (7, 1, 1)))


@pytest.mark.parametrize("error", [0.3, -0.3, 0.5, 0.7])
def test_one_coefficient_far_from_an_integer_is_an_error(error):
    polynomials = some_limbs(1, 30).astype(np.float64)
    polynomials[4, 1234] += error
    with pytest.raises(TPSIError, match="less precise"):
        ring.from_spectrum(ring.to_spectrum(polynomials))


@pytest.mark.parametrize("error", [0.2, -0.2])
def test_small_errors_are_rounded_away(error):
    polynomials = some_limbs(1, 40)
    assert np.array_equal(ring.from_spectrum(ring.to_spectrum(polynomials + error)), polynomials)


@pytest.mark.parametrize("bits", [0, 17, 56])
def test_packing_keeps_a_polynomial_modulo_q_and_centres_its_limbs(bits):
    limbs = some_limbs(1, bits)
    data = ring.pack(limbs.copy())
    assert (data.shape, data.dtype) == ((13 * N,), np.uint8)
    assert np.array_equal(join_limbs(ring.unpack(data)), join_limbs(limbs))
    assert np.abs(ring.unpack(data)).max() <= 2**17


def test_any_bytes_are_the_packing_of_one_polynomial():
    data = np.random.default_rng(1).integers(256, size=13 * N, dtype=np.uint8)
    assert np.array_equal(ring.pack(ring.unpack(data).astype(np.int64)), data)


@pytest.mark.parametrize("bits", [0, 17, 56])
def test_top_word(bits):
    limbs = some_limbs(1, bits)
    assert np.array_equal(coefficients(ring.top_word(limbs.copy())), join_limbs(limbs) >> 72)


def test_add_scaled_adds_the_floor_of_q_times_a_symbol_over_p():
    limbs, symbols = some_limbs(1, 46), some_symbols(2, N)
    symbols[:3] = 0, 1, P - 1
    expected = (join_limbs(limbs) + coefficients(symbols) * Q // P) % Q
    ring.add_scaled(limbs, symbols)
    assert np.array_equal(join_limbs(limbs), expected)


def test_slots_are_the_values_at_the_roots_of_the_modulus():
    x = np.zeros((1, N), np.uint16)
    x[0, 2] = 1
    roots = ring.to_slots(x)[0].astype(np.int64)
    assert sorted(roots) == [r for r in range(P) if pow(r, N, P) == P - 1]

    polynomials = np.vstack([some_symbols(1, N), np.full(N, P - 1, np.uint16)])
    for polynomial, slots in zip(polynomials, ring.to_slots(polynomials), strict=True):
        values = np.zeros(N, np.int64)
        for coefficient in coefficients(polynomial)[::-1]:
            values = (values * roots + coefficient) % P
        assert np.array_equal(slots, values)


def test_from_slots_undoes_to_slots():
    slots = np.vstack([some_symbols(1, 3, N), np.full(N, P - 1), np.arange(N) % 2 * (P - 1)])
    assert np.array_equal(ring.to_slots(ring.from_slots(slots.astype(np.uint16))), slots)
