"""Channels between parties, over MPyC or in memory. Only this package knows MPyC's insides."""
