"""Trees of pseudorandom leaves, of which a receiver can be given all but one.

The trees are those of Goldreich, Goldwasser and Micali (1986), punctured as in Boyle, Couteau,
Gilboa, Ishai, Kohl, Rindal and Scholl (2019). At each level, the receiver gets the sum of all the
nodes on the side that its path does not take. It knows all of them but one, and so finds that too.

Many trees grow side by side, as (nodes, trees, 2) blocks. Bit k of a leaf's place is the side that
its path takes at level k.
"""

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.core.keys import Key


def grow(key: Key, depth: int, trees: int) -> tuple[Blocks, Blocks]:
    """Return the leaves of fresh trees, and the (2, depth, trees, 2) sums of each level's sides."""
    nodes = np.empty((2**depth, trees, 2), np.uint64)
    nodes[0] = prg.blocks(trees)
    return nodes, np.stack([_branch(key, nodes, level) for level in range(depth)], axis=1)


def regrow(key: Key, sides: Array, sums: Blocks) -> tuple[Blocks, Array]:
    """Return the leaves, and the place in each tree of the one that is wrong.

    `sides` are (depth, trees) bits, and `sums` has a block for each: the sum of that side.
    """
    depth, trees = sides.shape
    nodes = np.zeros((2**depth, trees, 2), np.uint64)
    each, places = np.arange(trees), np.zeros(trees, np.intp)
    for level, side in enumerate(sides.astype(np.intp)):
        error = _branch(key, nodes, level)[side, each] ^ sums.reshape(depth, trees, 2)[level]
        nodes[places + (side << level), each] ^= error
        places += (1 - side) << level
    return nodes, places


def total(nodes: Blocks) -> Blocks:
    """Return the sum of each tree's nodes. One that was left out would mask nothing."""
    sums: Blocks = np.bitwise_xor.reduce(nodes)
    return sums


def _branch(key: Key, nodes: Blocks, level: int) -> Blocks:
    """Replace the first 2^level nodes by their children, and return the sum of each side."""
    left, right = nodes[: 2**level], nodes[2**level : 2 ** (level + 1)]
    _child(key / "right", left, right)
    _child(key / "left", left, left)
    return np.stack([total(left), total(right)])


def _child(key: Key, parents: Blocks, out: Blocks) -> None:
    """Write π(x) ⊕ x. From π(x) alone, anyone could find the parent."""
    np.bitwise_xor(key.permute(parents), parents, out=out)
