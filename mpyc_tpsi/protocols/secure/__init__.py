"""The protocol of `secure_intersect`, whose result stays shared, and the steps on shares."""
