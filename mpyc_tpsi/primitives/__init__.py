"""Two-party building blocks, each with its sender and its receiver side by side."""
