"""The protocols, each in one module with numbered steps. `call.plan.Protocol` says what it has."""

from mpyc_tpsi.protocols import et, lean, pairs, st
from mpyc_tpsi.protocols.call.plan import Protocol

PROTOCOLS: dict[str, Protocol] = {"lean": lean, "pairs": pairs, "et": et, "st": st}
