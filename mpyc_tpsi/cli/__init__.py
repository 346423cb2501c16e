"""The mpyc-tpsi command. Nothing here is part of the Python API."""
