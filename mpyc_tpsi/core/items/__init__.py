"""From a user's items to their hashes and digests, and long lists of them in little memory."""
