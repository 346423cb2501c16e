"""One party of a benchmark run: an ordinary MPyC script that prints what it measured."""

import json
import resource
import sys
import time
from collections import Counter
from typing import Any

import numpy as np
import workload
from mpyc.runtime import mpc

from mpyc_tpsi import intersect, secure_intersect


def bytes_sent() -> int:
    return sum(party.protocol.nbytes_sent for party in mpc.parties if party.pid != mpc.pid)


def peak_bytes() -> int:
    try:  # on Linux, ru_maxrss would start at the size of the process that started us
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


async def measure(
    protocol: str, sizes: list[int], threshold: int, seed: int, **options: Any
) -> dict[str, Any]:
    drawn = workload.draw(mpc.pid, sizes, seed)
    items = drawn.tolist()
    phases: Counter[str] = Counter()

    def progress(phase: str, fraction: float) -> None:
        phases[phase] += time.perf_counter() - start - phases.total()

    async with mpc:
        await mpc.transfer(None)  # every party is connected and has its items
        start, busy, before = time.perf_counter(), time.process_time(), bytes_sent()
        if protocol in workload.SHARED:
            values = workload.amounts(drawn)
            shared = await secure_intersect(items, threshold, values=values, progress=progress)
            if protocol == "compact":
                shared = await shared.compact()
            answer = "{} {}".format(*await mpc.output([shared.over.sum(), shared.values.sum()]))
        else:
            matches = await intersect(
                items, threshold, protocol=protocol, progress=progress, **options
            )
        seconds, sent, peak = time.perf_counter() - start, bytes_sent() - before, peak_bytes()
        busy = time.process_time() - busy

    if protocol not in workload.SHARED:
        masks = [sum(1 << i for i in match.holders) for match in matches or ()]
        found = np.array([match.element for match in matches or ()], np.int64)
        answer = workload.fingerprint(found, np.array(masks, np.uint64))
    return {
        "seconds": seconds,
        "processor_seconds": busy,
        "bytes": sent,
        "peak_bytes": peak,
        "phases": phases,
        "answer": answer,
    }


if __name__ == "__main__":
    print(json.dumps(mpc.run(measure(**json.loads(sys.argv[1])))))
