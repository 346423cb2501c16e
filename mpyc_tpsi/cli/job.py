"""From parsed arguments to what each party has to do."""

import argparse
import configparser
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mpyc_tpsi.api.options import Options, integer, party_index
from mpyc_tpsi.cli import files
from mpyc_tpsi.cli.jobfile import split_address
from mpyc_tpsi.core.params import MAX_PARTIES
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import Destination
from mpyc_tpsi.net import runtime

_MAX_WORKERS = 1024


@dataclass(frozen=True)
class Job:
    """The arguments of `run`. Each method checks the part that it returns."""

    args: argparse.Namespace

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
        integer(count, "the number of parties", 2, MAX_PARTIES)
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
        return Options(*terms, *limits, None, args.colluders, bool(args.publish)).checked(parties)

    def writers(self, parties: int, ours: Sequence[int]) -> list[int]:
        """Return which of the parties that this command runs write a result. One list needs one."""
        options = self.options(parties)
        return [ours[0]] if options.publish else [i for i in ours if i in options.leaders]

    def least(self, parties: int) -> int:
        """Return how many parties must take part. Fewer than the threshold could match nothing."""
        if self.args.min_parties is None:
            return parties
        name = "--min-parties, which cannot be below the threshold,"
        return integer(self.args.min_parties, name, self.options(parties).threshold, parties)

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
        return files.destination(args, names)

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
        for party in mpc.parties[1:]:
            integer(party.port, f"the port of party {party.pid}", 1, 65535)
        return mpc
