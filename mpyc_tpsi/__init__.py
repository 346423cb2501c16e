"""Traceable over-threshold multi-party private set intersection for MPyC."""

__version__ = "0.1.0"
