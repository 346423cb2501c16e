"""Links, calls over links, and membership. docs/contributing.md has a diagram."""
