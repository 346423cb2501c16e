"""From a spelling to the key that parties compare, with a file for each kind of key.

The keys are part of what parties agree on: change one, and two versions of the program miss each
other's items.
"""

from .normalizer import NORMALIZATIONS, PARSED, ItemKey, Normalizer, Spelling

__all__ = ["NORMALIZATIONS", "PARSED", "ItemKey", "Normalizer", "Spelling"]
