"""Traceable over-threshold multi-party private set intersection for MPyC.

n parties each hold a private list. A leader learns which of its items at least t parties hold, and
who they are. The names in `__all__` are the whole public API; the modules beneath may change.
"""

from mpyc_tpsi.api.intersection import intersect, simulate
from mpyc_tpsi.api.local.launch import run_parties
from mpyc_tpsi.api.matches import Match
from mpyc_tpsi.api.reading import normalize, read_items
from mpyc_tpsi.api.secure.intersection import secure_intersect
from mpyc_tpsi.api.secure.ole import OLE, SecOLE
from mpyc_tpsi.api.secure.opprf import OPPRF, SecOPPRF
from mpyc_tpsi.api.secure.result import SecureIntersection
from mpyc_tpsi.errors import InputError, PeerError, TPSIError

__version__ = "0.4.0"
__all__ = [
    "OLE",
    "OPPRF",
    "InputError",
    "Match",
    "PeerError",
    "SecOLE",
    "SecOPPRF",
    "SecureIntersection",
    "TPSIError",
    "intersect",
    "normalize",
    "read_items",
    "run_parties",
    "secure_intersect",
    "simulate",
]
