"""From parsed arguments to what each party has to do."""

import argparse
import configparser
import math
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mpyc_tpsi.cli import files, report, resources, summary
from mpyc_tpsi.cli.jobfile import split_address
from mpyc_tpsi.core.params import MAX_PARTIES
from mpyc_tpsi.engine.options import Options, integer, party_index, timeout
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import Destination, check_destination
from mpyc_tpsi.net.mpyc import runtime

_MAX_WORKERS = 1024
_FAREWELL = 3.0  # seconds before the deadline at which a party gives up, and tells the others


@dataclass(frozen=True)
class Job:
    """The arguments of `run`. Each method checks the part that it returns."""

    args: argparse.Namespace
    started: float = field(default_factory=time.monotonic)

    def is_local(self) -> bool:
        """Whether this command runs all the parties, or only one."""
        args, count = self.args, len(self.args.files)
        if args.index is not None or args.addresses or args.config:
            if count > 1:
                raise InputError("with -I, -P or -C, give one file: this party's own")
            if not (args.local_parties or args.addresses or args.config):
                raise InputError("-I needs the other parties too: add -M, -P or -C, or --job")
            return False
        if count == 1 or args.local_parties not in (None, count):
            raise InputError("give one file for each party, or -M n -I i to run only party i")
        if "-" in args.files:
            raise InputError("standard input is for one's own party: use it with -I")
        if args.listen is not None:
            raise InputError("--listen is for one's own party: use it with -I")
        integer(count + len(self.retired()), "the number of parties", 2, MAX_PARTIES)
        return True

    def options(self, parties: int) -> Options:
        args = self.args
        if args.min_holders is None:
            trap = " (-T and --threshold are MPyC's corruption threshold)"
            hint = "" if args.corruption_threshold is None else trap
            raise InputError(f"give the least number of holders with -t{hint}")
        if args.workers is not None:
            integer(args.workers, "-W", 0, _MAX_WORKERS)
        try:
            every = args.leaders.strip().lower() == "all"
            leaders = range(parties) if every else [int(i) for i in args.leaders.split(",")]
        except ValueError:
            raise InputError("--leaders takes party indices, such as 0 or 0,2, or all") from None
        terms = args.min_holders, args.protocol, leaders
        limits = args.pad_to, args.max_size, args.timeout
        options = Options(*terms, *limits, None, args.colluders, bool(args.publish))
        options, active = options.checked(parties), self.active(parties)
        integer(options.threshold, "the threshold", 2, len(active))
        if not every and (retired := set(options.leaders).difference(active)):
            raise InputError(f"party {min(retired)} is retired, and cannot lead: change --leaders")
        return options

    def retired(self) -> list[int]:
        return list(self.args.retired)

    def active(self, parties: int) -> list[int]:
        return [party for party in range(parties) if party not in self.retired()]

    def terms(self, parties: int) -> dict[str, object]:
        """Return what is compared as soon as two parties connect, before their files are read."""
        options = self.options(parties)
        return {
            "command": self.args.command,
            **self.args.job_terms,
            "number of parties": parties,
            "retired parties": ",".join(map(str, self.retired())) or "none",
            "least number of parties": self.least(parties),
            **options.terms(),
            "normalisation": self.args.normalize,
        }

    def time_limits(self) -> tuple[float, float]:
        """Return when to go on without those that are not ready, and when to give up."""
        if self.args.deadline is None:
            return math.inf, math.inf
        deadline = timeout(self.args.deadline, "--deadline")
        return self.started + deadline / 2, self.started + deadline - min(_FAREWELL, deadline / 5)

    def writers(self, parties: int, ours: Sequence[int]) -> list[int]:
        """Return which of the parties that this command runs write a result. One list needs one."""
        options = self.options(parties)
        return [ours[0]] if options.publish else [i for i in ours if i in options.leaders]

    def least(self, parties: int) -> int:
        """Return how many parties must take part. Fewer than the threshold could match nothing."""
        if self.args.min_parties is None:
            return len(self.active(parties))
        name = "--min-parties, which cannot be below the threshold,"
        limits = self.options(parties).threshold, len(self.active(parties))
        return integer(self.args.min_parties, name, *limits)

    def listen(self) -> tuple[str, int] | None:
        place = self.args.listen
        return None if place is None else split_address(place, "--listen", host_needed=False)

    def names(self) -> tuple[str, ...] | None:
        names = self.args.names
        return None if names is None else tuple(name.strip() for name in names.split(","))

    def destination(self, parties: int) -> Destination:
        args, names = self.args, self.names()
        if names is not None and len(names) != parties:
            raise InputError(f"--names has {len(names)} names for {parties} parties")
        return report.from_output(files.destination(args, names), args.rows)

    def check_outputs(self, parties: int, writers: Sequence[int]) -> list[str]:
        """Return the paths that the results of these parties, and the summary, will go to."""
        destination = self.destination(parties)
        check_destination(destination, writers, self.args.files)
        paths = [destination.result_path, *destination.report_paths(writers)] if writers else []
        if destination.path != self.args.output:  # -o names the report, and there is nothing else
            paths = paths[1:]
        if self.args.summary is not None:
            summary.check(self.args.summary, paths)
            paths.append(self.args.summary)
        for path in paths:
            resources.check_room(path)
            for folder in filter(os.path.isdir, self.args.files):
                if path != "-" and Path(path).resolve().is_relative_to(Path(folder).resolve()):
                    raise InputError(
                        f"cannot write {path!r}: the next run would read it as a part of {folder}; "
                        "choose a path outside that folder"
                    )
        return paths

    def runtime(self, addresses: list[str] | None = None, index: int | None = None) -> Any:
        """Let MPyC work out the parties from its own flags, or from these addresses."""
        args = self.args
        flags = ["--no-prss", *(["--ssl"] if args.ssl else [])]
        flags += [f"-P{address or ':'}" for address in addresses or args.addresses or ()]
        values = {"-M": args.local_parties, "-C": args.config, "-B": args.base_port}
        values |= {"-I": args.index if index is None else index, "-W": args.workers}
        flags += [f"{flag}{value}" for flag, value in values.items() if value is not None]
        if args.local_parties is not None:
            integer(args.local_parties, "the number of parties", 2, MAX_PARTIES)
        try:
            mpc = runtime.set_up(flags)
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
        except (ValueError, AssertionError, configparser.Error):
            form = "sections with a host and a port" if args.config else "HOST:PORT"
            raise InputError(f"cannot read the parties' addresses: they must be {form}") from None
        parties = integer(len(mpc.parties), "the number of parties", 2, MAX_PARTIES)
        if mpc.pid is None:
            raise InputError("say which party this is with -I")
        if args.index not in (None, mpc.pid):
            raise InputError(f"-I is {args.index}, but the empty host makes this party {mpc.pid}")
        party_index(mpc.pid, "-I", parties)
        if mpc.pid in self.retired():
            raise InputError(f"party {mpc.pid} is retired in {args.job}, and can take no part")
        for party in mpc.parties[1:]:
            integer(party.port, f"the port of party {party.pid}", 1, 65535)
        return mpc
