"""A party's whole call, for scripts and the command alike."""
