"""Traceable over-threshold multi-party private set intersection for MPyC.

n parties each hold a private list. A leader learns which of its items at least t parties hold, and
who they are. The names in `__all__` are the whole public API; the modules beneath may change.
"""

from mpyc_tpsi.errors import InputError, PeerError, TPSIError
from mpyc_tpsi.intersection import Match, intersect, simulate
from mpyc_tpsi.secure.intersection import secure_intersect
from mpyc_tpsi.secure.ole import SecOLE
from mpyc_tpsi.secure.opprf import SecOPPRF

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Match",
    "PeerError",
    "SecOLE",
    "SecOPPRF",
    "TPSIError",
    "intersect",
    "secure_intersect",
    "simulate",
]
