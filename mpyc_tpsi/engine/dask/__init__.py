"""One party's reading, shuffle and shards on Dask's `distributed`, which is optional.

    workers.py    the party's client, whose calls fail as soon as a worker is lost
    lists.py      a list whose parts are on the workers
    parts.py      one such part
    shuffle.py    from parts to shards
    relay.py      a shard as a task, which reaches the peers only through the party's process

The protocols know nothing of it, and neither do the peers.
"""
