"""Connections between two parties, which carry frames."""
