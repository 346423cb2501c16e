"""The authors' workload: each party draws m distinct integers below 2m."""

import hashlib

import numpy as np
from numpy.typing import NDArray

SHARED = "secure", "compact"  # the cases whose result stays secret-shared


def draw(party: int, sizes: list[int], seed: int) -> NDArray[np.int64]:
    """Return a party's items. Seeded, so that the driver can compute the answer in the clear."""
    return np.random.default_rng([seed, party]).permutation(2 * max(sizes))[: sizes[party]].copy()


def amounts(items: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return a made-up signed value for each item."""
    return items % 201 - 100


def fingerprint(elements: NDArray[np.int64], holder_masks: NDArray[np.uint64]) -> str:
    return hashlib.sha256(elements.tobytes() + holder_masks.tobytes()).hexdigest()


def expected(
    protocol: str, sizes: list[int], threshold: int, seed: int, leaders: list[int]
) -> list[str]:
    """Return what each leader must report."""
    masks = np.zeros(2 * max(sizes), np.uint64)
    for party in range(len(sizes)):
        masks[draw(party, sizes, seed)] |= np.uint64(1 << party)
    return [_answer(protocol, draw(leader, sizes, seed), masks, threshold) for leader in leaders]


def _answer(
    protocol: str, own: NDArray[np.int64], masks: NDArray[np.uint64], threshold: int
) -> str:
    matches = own[np.bitwise_count(masks[own]) >= threshold]
    if protocol in SHARED:
        return f"{len(matches)} {(amounts(matches) * np.bitwise_count(masks[matches])).sum()}"
    return fingerprint(matches, masks[matches])
