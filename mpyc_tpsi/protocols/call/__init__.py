"""What surrounds any protocol: the opening, the plan, seeds, shards and publication."""
