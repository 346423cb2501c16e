"""Arithmetic, hashing and parameters. Nothing here does I/O."""
