"""One real party: run each job in a JSON file through `intersect`, and print the outcomes."""

import json
import sys
from pathlib import Path

from mpyc.runtime import mpc

from mpyc_tpsi import TPSIError, intersect


async def outcome(job):
    options = {**job["options"], **job.get("only", {}).get(str(mpc.pid), {})}
    items = job["sets"][mpc.pid]
    call = intersect(items, **options)
    items.clear()  # the call has its own copy
    try:
        matches = await call
    except TPSIError as error:
        return f"{type(error).__name__}: {error}"
    return matches and [[match.element, match.holders] for match in matches]


async def main(jobs):
    async with mpc:
        print(json.dumps([await outcome(job) for job in jobs]))


mpc.run(main(json.loads(Path(sys.argv[1]).read_text())))
