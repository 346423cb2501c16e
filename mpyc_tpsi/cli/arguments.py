"""The command line's grammar. docs/cli.md is its reference."""

import argparse
import contextlib
import re
from collections.abc import Callable
from typing import Any, NoReturn

from mpyc_tpsi import __version__
from mpyc_tpsi.cli import files, systems
from mpyc_tpsi.cli.jobfile import JobFile
from mpyc_tpsi.core.params import DEFAULT_MAX_SIZE
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.keys import NORMALIZATIONS
from mpyc_tpsi.net.calls.failures import DEFAULT_TIMEOUT
from mpyc_tpsi.protocols import PROTOCOLS
from mpyc_tpsi.protocols.call.opening import WIRE_VERSION

_ABOUT_RUN = """\
Find the items that at least T parties hold, without showing anyone's list.

Each party has one list, and an index that counts from 0. A leader is a party
that gets a result: which of its own items at least T parties hold, and who
they are. The other parties learn only the lists' sizes. Party 0 leads, unless
--leaders says otherwise.

Give a file for each party to run them all on this machine. Across machines,
each party gives only its own file, its index with -I, and everybody's
addresses with --job or -P."""

_ABOUT_CHECK = """\
Try the options of a run without contacting anyone. This shows how each file is
read, its first items as they will be compared, the terms, and the traffic to
expect. With --connect, it tries the links to the other parties instead.

`mpyc-tpsi run --help` explains parties and leaders."""

_EXAMPLES = """examples:
  mpyc-tpsi run a.txt b.txt c.txt -t 2       three local parties, one file each
  mpyc-tpsi run a.csv b.csv c.csv -t 2 --column email -o report.html
  mpyc-tpsi run mine.csv -t 3 -M5 -I2        party 2 of five on this machine
  mpyc-tpsi run mine.csv -t 2 -P a.example:11365 -P b.example:11366 -I1 --ssl
  mpyc-tpsi run mine.csv --job consortium.toml -I 2
  mpyc-tpsi check mine.csv --job consortium.toml -I 2
  mpyc-tpsi check --connect --job consortium.toml -I east

exit status: 0 on success, 2 for bad usage or input, 3 if another party fails"""

_LIKE_RUN: dict[str, Any] = {
    "usage": "%(prog)s FILE [FILE ...] [-t T | --job FILE.toml] [options]",
    "epilog": _EXAMPLES,
    "formatter_class": argparse.RawDescriptionHelpFormatter,
    "allow_abbrev": False,
}

_CERTS: dict[str, Any] = {
    "description": """\
Make the TLS certificates for --ssl. One certificate authority (CA) signs them
all. Either make every file in one place, or let each party keep its own key
and send a request to the signer, who has the CA.""",
    "formatter_class": argparse.RawDescriptionHelpFormatter,
    "epilog": """examples:
  mpyc-tpsi certs 5                        a CA, and all files of five parties, in .config/
  mpyc-tpsi certs request -I 2             our own key, and a request to send to the signer
  mpyc-tpsi certs sign party_2.csr -I 2    at the signer, who adds --new-ca the first time""",
}

# MPyC's flags for parts of it that a run does not use. Accepted, so that a deployment can give
# its scripts and this command the same ones.
_UNUSED_VALUES = ("-K --sec-param", "-L --bit-length", "--log-level")
_UNUSED_SWITCHES = "log async barrier gmpy2 numpy uvloop prss"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="mpyc-tpsi",
        description="Find which items at least t parties hold, and who, revealing nothing else.",
        epilog="Start with `mpyc-tpsi run a.txt b.txt c.txt -t 2`, or `mpyc-tpsi run --help`.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "-V",
        "--version",
        action="version",
        version=f"mpyc-tpsi {__version__} (wire version {WIRE_VERSION})",
        help="show the version, and the wire version, which all parties must share",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    runs = {
        name: commands.add_parser(name, help=summary, description=about, **_LIKE_RUN)
        for name, summary, about in [
            ("run", "find the matches among the parties' lists", _ABOUT_RUN),
            ("check", "try a run's files and options, without running it", _ABOUT_CHECK),
        ]
    }
    for run in runs.values():
        for add_group in (_add_terms, files.add_options, _add_sizes, _add_messages, _add_network):
            add_group(run)
    add = runs["check"].add_argument
    add("--connect", action="store_true", help="with no file: try the link to each other party")
    certs = commands.add_parser("certs", help="make the certificates for --ssl", **_CERTS)
    _add_certs(certs)
    if argv and argv[0] in runs:
        return _parse_run(runs[argv[0]], argv)
    return _parse_certs(certs, argv) if argv[:1] == ["certs"] else parser.parse_args(argv)


def _parse_certs(certs: argparse.ArgumentParser, argv: list[str]) -> argparse.Namespace:
    args = certs.parse_intermixed_args(argv[1:], argparse.Namespace(command=argv[0]))
    if args.job is not None:
        job = JobFile(args.job)
        args.retired, args.parties = job.defaults()["retired"], len(job.addresses())
        args.index = None if args.index is None else job.index(args.index)
    return _with_index(args)


def value_of(flag: str, argv: list[str]) -> str | None:
    """Return what follows a flag, on a command line that may be wrong in other ways."""
    parser = _Parser(allow_abbrev=False, add_help=False)
    parser.add_argument(flag, nargs="?", dest="value")
    value: str | None = parser.parse_known_args(argv)[0].value
    return value


def parse_network(argv: list[str]) -> argparse.Namespace:
    """Return only who the parties are, from a command line that may be wrong in other ways."""
    parser = _Parser(allow_abbrev=False, add_help=False)
    parser.add_argument("--job")
    parser.set_defaults(workers=None, retired=[])
    _add_addresses(parser.add_argument)
    args, _ = parser.parse_known_args(argv)
    if args.job is not None:
        job = JobFile(args.job)
        parser.set_defaults(ssl=job.uses_ssl(), retired=job.retired())
        args, _ = parser.parse_known_args(argv)
        if args.index is not None:
            _take_addresses(args, job)
    return _with_index(args)


def _parse_run(run: argparse.ArgumentParser, argv: list[str]) -> argparse.Namespace:
    def read() -> argparse.Namespace:  # options may stand between the files
        args = run.parse_intermixed_args(argv[1:], argparse.Namespace(command=argv[0]))
        args.files = systems.expand_wildcards(args.files)
        return args

    run.set_defaults(connect=False, retired=[], job_terms={}, scratch=None)
    args = read()
    if args.connect and args.files:
        run.error("--connect takes no file")
    if not (args.connect or args.files):
        run.error("the following arguments are required: FILE")
    if args.job is None:
        return _with_index(args)
    job = JobFile(args.job, re.findall(r"--[\w-]+", run.format_help()))
    run.set_defaults(**job.defaults())
    args, parties = read(), len(job.addresses()) - len(job.retired())
    if len(args.files) <= 1 or args.index is not None:
        _take_addresses(args, job)
    elif parties not in (0, len(args.files)):
        raise InputError(
            f"{args.job} has {parties} parties: give a file for each, or only ours and -I"
        )
    return args


def _take_addresses(args: argparse.Namespace, job: JobFile) -> None:
    if not (args.addresses or args.config or args.local_parties):
        args.addresses = job.addresses()
    if args.index is not None:
        args.index = job.index(args.index)


def _with_index(args: argparse.Namespace) -> argparse.Namespace:
    if isinstance(args.index, str):
        raise InputError(f"-I takes an index, or with --job a party's name, not {args.index!r}")
    return args


def _index_or_name(text: str) -> int | str:
    with contextlib.suppress(ValueError):
        return int(text)
    return text


def _add_certs(certs: argparse.ArgumentParser) -> None:
    add = certs.add_argument
    add("action", type=_index_or_name, metavar="N|request|sign", help="see the examples")
    add("request", nargs="?", metavar="FILE.csr", help="the request to sign")
    add("-I", "--index", type=_index_or_name, metavar="i|NAME", help="whose certificate it is")
    add("--job", metavar="FILE.toml", help="the job file, so that -I can take a name")
    add("--new-ca", action="store_true", help="with sign: first make the CA, in this directory")
    certs.set_defaults(retired=[], parties=0)


def _add_terms(run: argparse.ArgumentParser) -> None:
    run.add_argument("files", nargs="*", metavar="FILE", help="each party's list, or only our own")
    add = run.add_argument_group("terms, which all parties must agree on").add_argument
    add(
        "--job",
        metavar="FILE.toml",
        help="take the terms and the parties' addresses from this file; options overrule it",
    )
    add(
        "-t",
        "--min-holders",
        type=int,
        metavar="T",
        help="an item matches if at least T parties hold it, the leader included",
    )
    add(
        "--protocol",
        choices=PROTOCOLS,
        default="lean",
        help="default: lean. et and st are the paper's: they are slower for the same privacy, "
        "and assume that nobody cheats. et does not resist collusion",
    )
    add(
        "--colluders",
        type=int,
        metavar="C",
        help="for lean: how many parties may pool their records of a run, and still learn only "
        "the result; default: all but one. 1 is much faster with many parties, but a leader that "
        "obtains the records of k others then sees which of its items have T-k holders",
    )
    add("--leaders", default="0", metavar="0|0,2|all", help="who gets a result; default: party 0")
    add(
        "--publish",
        action=argparse.BooleanOptionalAction,
        help="give everybody the leaders' matches; with --leaders all, that is every match",
    )
    add(
        "--normalize",
        choices=NORMALIZATIONS,
        default="text",
        metavar="KIND",
        help=f"which spellings count as the same item: {', '.join(NORMALIZATIONS)}; default: "
        "text, which ignores case and surrounding spaces",
    )
    add(
        "--min-parties",
        type=int,
        metavar="N",
        help="go on without parties that fail or do not come, while N remain; default: all",
    )


def _add_sizes(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("sizes").add_argument
    add("--pad-to", type=int, metavar="N", help="hide our list's size: the others see N items")
    add(
        "--max-size",
        type=int,
        default=DEFAULT_MAX_SIZE,
        metavar="N",
        help=f"refuse a run if any list has more items; default: {DEFAULT_MAX_SIZE:,}",
    )


def _add_messages(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("messages").add_argument
    add("--names", metavar="a,b,c", help="the parties' names, in order, for results and messages")
    add("--stats", action="store_true", help="show the time and bytes of each phase")
    add("--summary", metavar="FILE.json", help="write how the run ended, for a scheduler to read")
    add("--quiet", action="store_true", help="show only errors and warnings")


def _add_network(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("network").add_argument
    _add_addresses(add)
    add("-W", "--workers", type=int, metavar="w", help="threads, or a local cluster's workers")
    add(
        "--timeout",
        type=float,
        default=DEFAULT_TIMEOUT,
        metavar="SECONDS",
        help=f"how long to wait for an absent or silent party; default: {DEFAULT_TIMEOUT:g}",
    )
    add("--deadline", type=float, metavar="SECONDS", help="give up if the whole run takes longer")
    add("-T", "--threshold", dest="corruption_threshold", type=int, help=argparse.SUPPRESS)
    for flags in _UNUSED_VALUES:
        add(*flags.split(), help=argparse.SUPPRESS)
    for flag in [f"--no-{name}" for name in _UNUSED_SWITCHES.split()] + ["--mix32-64bit"]:
        add(flag, action="store_true", help=argparse.SUPPRESS)


def _add_addresses(add: Callable[..., object]) -> None:
    add("-M", dest="local_parties", type=int, metavar="n", help="n parties on this machine")
    add(
        "-P",
        dest="addresses",
        action="append",
        metavar="HOST:PORT",
        help="for each party, in order",
    )
    add("-C", "--config", metavar="INI", help="the parties' addresses, from .config/INI")
    add("-I", "--index", type=_index_or_name, metavar="i|NAME", help="which party we are")
    add("-B", "--base-port", type=int, metavar="b", help="party i listens on port b + i")
    add("--ssl", action="store_true", help="use TLS, with the certificates in .config/")
    add("--no-ssl", dest="ssl", action="store_false", help="no TLS, even if the job file asks")
    add("--listen", metavar="HOST:PORT", help="where to listen, if behind a tunnel or port forward")
