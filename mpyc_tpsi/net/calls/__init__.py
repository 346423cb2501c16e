"""One call on those links: its streams, its clock, and who is blamed if it fails."""
