"""The page of --explain: one party's own view of a real run, for a student to read."""
