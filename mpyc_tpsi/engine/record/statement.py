"""What the parties sign. It is a stored format: any change needs a new VERSION."""

import json
from collections.abc import Iterator
from typing import Any

from mpyc_tpsi.core.arrays import spans
from mpyc_tpsi.engine.matches import set_bits
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.files.keys.declared import described
from mpyc_tpsi.protocols.call.publish import KeyedMatches

VERSION = 1
PREFIX = b"mpyc-tpsi record 1\n"  # what TLS 1.3 signs starts with 64 spaces


def canonical(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def job_of(run: Settings) -> dict[str, Any]:
    """Return the part of the statement that a job file decides."""
    names = run.labels.get("names of the parties")
    terms = {
        "min-holders": run.call.threshold,
        "min-parties": run.min_parties,
        "protocol": run.call.protocol,
        "colluders": run.call.colluders,
        "normalize": run.reading.normalize,
        "pattern": run.reading.pattern,
        "keys": described(run.reading.declared) if run.reading.declared else None,
        "additions": ",".join(run.additions),
        "retired": ",".join(map(str, run.retired)),
    }
    return {
        "job": run.labels.get("name of the job", "none"),
        "names": names.split(",") if names else [f"party {i}" for i in range(run.parties)],
        "terms": {key: str(value or "none") for key, value in terms.items()},
    }


def list_text(listed: KeyedMatches) -> bytes:
    """Return the list as canonical JSON."""
    return b"[%b]" % b",".join(canonical(batch)[1:-1] for batch in _batches(listed))


def _batches(listed: KeyedMatches) -> Iterator[list[dict[str, Any]]]:
    for span in spans(len(listed.keys)):
        holders = set_bits(listed.holders[span])
        keys = (
            key.decode() if isinstance(key, bytes) else [part.decode() for part in key]
            for key in listed.keys[span]
        )
        lines = [{"holders": each, "key": key} for each, key in zip(holders, keys, strict=True)]
        for name, values in ("total", listed.totals), ("notes", listed.notes):
            for line, value in zip(lines, values[span], strict=True) if values else ():
                line[name] = value  # type: ignore[assignment]
        yield lines
