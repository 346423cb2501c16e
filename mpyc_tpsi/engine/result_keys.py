"""The keys of a result's matches, for --format keys and for the checks of a published list."""

from dataclasses import replace

from mpyc_tpsi.engine.matches import Findings, PublishedList
from mpyc_tpsi.files.writing import Destination, Result


def with_keys(result: Result, found: Findings | PublishedList, output: Destination) -> Result:
    if isinstance(found, PublishedList):
        return replace(result, keys=found.listed.keys)
    return replace(result, keys=found.by_key().keys) if output.format == "keys" else result
