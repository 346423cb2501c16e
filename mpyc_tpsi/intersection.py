"""Where the first release defined `Match`. Its pickles look for the class here."""

from mpyc_tpsi.api.matches import Match

__all__ = ["Match"]
