"""Which parties take part in the command's run, when some may be missing."""
