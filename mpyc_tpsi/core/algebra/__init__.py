"""The field, bits, big numbers and the lattice's ring; Shamir shares and their decoders."""
