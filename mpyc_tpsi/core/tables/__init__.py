"""Hash tables and key-value stores, in which two parties' equal items meet."""
