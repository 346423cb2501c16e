"""A published list that the parties have signed. docs/record.md has the format."""
