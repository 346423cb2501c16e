"""All that the command knows of a run. It is checked once, when cli/settings.py makes it."""

import hashlib
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from mpyc_tpsi.core import checks, declare
from mpyc_tpsi.core.declare import SECONDS, SWITCH, TEXT, Type, option
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.files.keys.declared import described
from mpyc_tpsi.files.reading import ReadOptions
from mpyc_tpsi.files.writing import Destination
from mpyc_tpsi.net.links.connect import Address
from mpyc_tpsi.net.links.relay import Relay

_KEYS = "keys that `check` shows"
_TIME_TO_LEAVE = 3.0  # seconds before the deadline at which a party gives up, and tells the others
_PLACE = Type(lambda value, name, _: checks.address(value, name, host_needed=False))


@dataclass(frozen=True)
class Settings:
    files: Mapping[int, str]  # by party: everybody's in a local run, and otherwise only ours
    addresses: tuple[Address, ...]  # of all parties. Port 0 stands for any that is free.
    call: Options
    reading: ReadOptions = field(default_factory=ReadOptions)
    output: Destination = field(default_factory=Destination)
    retired: tuple[int, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)  # terms that name the command and job
    additions: tuple[str, ...] = ()  # to a published list: any of sum, attach and sign
    pins: tuple[bytes, ...] = ()  # the job file's certificates, in DER; empty for a retired party
    relay: Relay | None = None  # for the links of parties without an address
    scratch: str | None = None  # the folder of a local run's clusters
    started: float = field(default_factory=time.monotonic)

    min_parties: int = option(
        "terms",
        "--min-parties N",
        declare.parties(2),
        "go on without parties that fail or do not come, while N remain; default: all",
        term="least number of parties",
        job=1,
    )
    min_items: int = option(
        "input", "--min-items N", declare.NUMBER, "fail if the file has fewer items", 0
    )
    cluster: str | None = option(
        "input", "--cluster ADDRESS|local", TEXT, "work on Dask; FILE can then be a folder"
    )
    stats: bool = option("messages", "--stats", SWITCH, "show each phase's time and bytes", False)
    quiet: bool = option("messages", "--quiet", SWITCH, "show only errors and warnings", False)
    ssl: bool = option(
        "network",
        "--ssl",
        SWITCH,
        "use TLS, with the certificates in .config/, or do not",
        False,
        job=1,
    )
    listen: Address | None = option(
        "network", "--listen HOST:PORT", _PLACE, "where to listen, if behind a port forward"
    )
    workers: int | None = option(
        "network", "-W --workers w", declare.integer(0, 1024), "threads, or local cluster workers"
    )
    deadline: float | None = option(
        "network", "--deadline SECONDS", SECONDS, "give up if the whole run takes longer", job=2
    )

    @property
    def parties(self) -> int:
        return len(self.addresses)

    @property
    def active(self) -> list[int]:
        return [party for party in range(self.parties) if party not in self.retired]

    @property
    def is_local(self) -> bool:
        """Whether this command runs all the parties."""
        return len(self.files) > 1

    @property
    def writers(self) -> list[int]:
        """Those of this command's parties whose result is written. One list needs only one."""
        ours = list(self.files)
        return ours[:1] if self.call.publish else [i for i in ours if i in self.call.leaders]

    @property
    def key_columns(self) -> int:
        """The most parts that a key has."""
        return max(map(len, self.reading.declared), default=max(1, len(self.reading.columns)))

    def terms(self) -> dict[str, object]:
        """Return what is compared as soon as two parties connect, before their files are read."""
        pins = hashlib.blake2s(b"".join(self.pins), digest_size=4)  # only to name a stale job file
        signed = ("name of the job", "names of the parties") if "sign" in self.additions else ()
        return {
            **dict.fromkeys(signed, "none"),
            **self.labels,
            "number of parties": self.parties,
            "additions": ",".join(self.additions) or "none",
            "retired parties": ",".join(map(str, self.retired)) or "none",
            _KEYS: described(self.reading.declared),
            **declare.terms(self, self.call, self.reading),
            **({"certificates": pins.hexdigest()} if self.pins else {}),
        }

    def key_terms(self) -> dict[str, object]:
        """Return what all must have alike for the keys of their files to be comparable."""
        keys = {_KEYS: described(self.reading.declared), **declare.terms(self.reading)}
        return {**keys, "number of key columns": self.key_columns}

    def time_limits(self) -> tuple[float, float]:
        """Return when to go on without those that are not ready, and when to give up."""
        deadline = self.deadline or math.inf
        end = self.started + deadline - min(_TIME_TO_LEAVE, deadline / 5)
        return self.started + deadline / 2, end
