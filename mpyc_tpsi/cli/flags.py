"""The command line's grammar, made from the options' declarations. docs/cli.md is its reference."""

import argparse
import contextlib
from collections.abc import Mapping
from typing import Any, NoReturn

from mpyc_tpsi import __version__
from mpyc_tpsi.core.declare import SWITCH, TEXT, Option, Type, declared
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.reading import ReadOptions
from mpyc_tpsi.files.writing import Destination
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


_GROUPS = {
    "terms": "terms, which all parties must agree on",
    "input": "input",
    "layout": "the file's layout; default: detected, as check shows",
    "list": "additions to the list of --publish --leaders all; each is a term too",
    **{name: name for name in ("output", "sizes", "messages", "network")},
}


def _index_or_name(text: str) -> int | str:
    with contextlib.suppress(ValueError):
        return int(text)
    return text


def _flag(usage: str, help: str, **how: Any) -> Option:
    return Option("network", usage, Type(lambda value, *_: value, how), help)


WHO = {  # these only say who the parties are. All but the first are MPyC's.
    "job": Option("terms", "--job FILE.toml", TEXT, "the terms and parties; options overrule it"),
    "count": _flag("-M n", "n parties on this machine", type=int),
    "addresses": _flag("-P HOST:PORT", "for each party, in order", action="append"),
    "config": _flag("-C --config INI", "the parties' addresses, from .config/INI"),
    "index": _flag("-I --index i|NAME", "which party we are", type=_index_or_name),
    "base_port": _flag("-B --base-port b", "party i listens on port b + i", type=int),
}
OPTIONS = WHO | declared(Options, ReadOptions, Destination, Settings)


class _Parser(argparse.ArgumentParser):
    """An option that is not given has no entry in the result."""

    def __init__(self, **how: Any) -> None:
        super().__init__(**how, allow_abbrev=False, argument_default=argparse.SUPPRESS)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def add_options(self, options: Mapping[str, Option]) -> None:
        groups = {name: self.add_argument_group(title) for name, title in _GROUPS.items()}
        for keyword, option in options.items():
            how: dict[str, Any] = {**option.type.flag, "dest": keyword, "help": option.help}
            if option.type is SWITCH and option.job:  # so that it can overrule the job file
                how["action"] = argparse.BooleanOptionalAction
            elif option.type is SWITCH and option.default:
                how["action"] = "store_false"
            elif (last := option.usage.split()[-1]) not in option.flags:
                how["metavar"] = last
            groups[option.group].add_argument(*option.flags, **how)


def parse(argv: list[str]) -> tuple[str, dict[str, Any]]:
    """Return the command, and what is given to it by keyword."""
    parser = _Parser(
        prog="mpyc-tpsi",
        description="Find which items at least t parties hold, and who, revealing nothing else.",
        epilog="Start with `mpyc-tpsi run a.txt b.txt c.txt -t 2`, or `mpyc-tpsi run --help`.",
    )
    parser.add_argument(
        "-V",
        "--version",
        action="version",
        version=f"mpyc-tpsi {__version__} (wire version {WIRE_VERSION})",
        help="show the version, and the wire version, which all parties must share",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary, about in [
        ("run", "find the matches among the parties' lists", _ABOUT_RUN),
        ("check", "try a run's files and options, without running it", _ABOUT_CHECK),
    ]:
        _add_run(commands.add_parser(name, help=summary, description=about, **_LIKE_RUN))
    add = commands.choices["check"].add_argument
    add("--connect", action="store_true", help="with no file: try the link to each other party")
    _add_certs(commands.add_parser("certs", help="make the certificates for --ssl", **_CERTS))
    about = "make our key, unless it exists, and print our table for the job file"
    add = commands.add_parser("identity", help=about, description=about).add_argument
    add("name", metavar="NAME", help="this party's name in the job")
    about = "check a record that --record has written, and show who has signed it"
    add = commands.add_parser("verify", help=about, description=about).add_argument
    add("path", metavar="FILE.json", help="the record")
    add("--job", metavar="FILE.toml", help="the job that it must be of; default: trust our CA")
    if not argv or argv[0] not in commands.choices:
        parser.parse_args(argv)  # for the help, the version or an error
        parser.error("start with the command")
    # Options may stand between the files.
    return argv[0], vars(commands.choices[argv[0]].parse_intermixed_args(argv[1:]))


def parse_some(argv: list[str], *keywords: str) -> dict[str, Any]:
    """Return these options alone, from a command line that may be wrong in other ways."""
    parser = _Parser(add_help=False)
    parser.add_options({keyword: OPTIONS[keyword] for keyword in keywords})
    return vars(parser.parse_known_args(argv)[0])


def _add_run(run: _Parser) -> None:
    add = run.add_argument
    add("files", nargs="*", default=[], metavar="FILE", help="each party's list, or only our own")
    run.add_options(OPTIONS)
    add("-T", "--threshold", dest="corruption_threshold", type=int, help=argparse.SUPPRESS)
    for flags in _UNUSED_VALUES:
        add(*flags.split(), help=argparse.SUPPRESS)
    for flag in [f"--no-{name}" for name in _UNUSED_SWITCHES.split()] + ["--mix32-64bit"]:
        add(flag, action="store_true", help=argparse.SUPPRESS)


def _add_certs(certs: _Parser) -> None:
    add = certs.add_argument
    add("action", type=_index_or_name, metavar="N|request|sign", help="see the examples")
    add("path", nargs="?", default=None, metavar="FILE.csr", help="the request to sign")
    add("-I", "--index", type=_index_or_name, metavar="i|NAME", help="whose certificate it is")
    add("--job", metavar="FILE.toml", help="the job file, so that -I can take a name")
    add("--new-ca", action="store_true", help="with sign: first make the CA, in this directory")
