"""A module for each command. A local run is `run` with a file for each party."""
