"""The multi-party protocols, and the phases that they share."""
