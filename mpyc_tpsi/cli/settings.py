"""From the flags and the job file to the `Settings` of a run. This checks all of them, once."""

import configparser
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpyc_tpsi.cli import flags, platform
from mpyc_tpsi.cli.jobfile import JobFile, index_of
from mpyc_tpsi.core.checks import integer, party_index
from mpyc_tpsi.core.declare import checked, declared
from mpyc_tpsi.core.params import MAX_PARTIES, PROCESS_SIZE
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.reading import ReadOptions
from mpyc_tpsi.files.writing import Destination
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.links.connect import Address
from mpyc_tpsi.net.links.relay import NO_ADDRESS

_BASE_PORT = 11365  # as in MPyC


def merged(given: Mapping[str, Any], lenient: bool = False) -> dict[str, Any]:
    """Return the flags over the job file's values. If `lenient`, a bad term in it is ignored."""
    job = JobFile(given["job"]) if "job" in given else None
    values = {"retired": (), **(job.values(lenient) if job else {}), **given}
    values["files"] = files = platform.expand_wildcards(given.get("files", []))
    values |= {"ssl": True} if values.get("pins") else {}  # whatever --no-ssl says
    if "index" in given:
        values["index"] = index_of(given["index"], job)
    if job and len(files) > 1 and "index" not in given:
        if (parties := len(job.addresses()) - len(job.retired())) not in (0, len(files)):
            remedy = "give a file for each, or only ours and -I"
            raise InputError(f"{given['job']} has {parties} parties: {remedy}")
    elif job and not _has_parties(given):
        values["addresses"] = job.addresses()
        if relay := job.relay():  # only a party itself can do without TLS there
            values |= {"relay": relay, "ssl": values["ssl"] if "ssl" in given else True}
    if "connect" in given and files:
        raise InputError("--connect takes no file")
    if not (files or lenient or "connect" in given):
        raise InputError("the following arguments are required: FILE; see --help")
    return values


def lacking(values: Mapping[str, Any]) -> str | None:
    """Say what `check` would need to try the rest of a run."""
    if "threshold" not in values:
        return "give its terms, with --job or -t"
    if "index" in values or len(values["files"]) > 1:
        return None
    if not _has_parties(values):
        return "give its parties, with --job, -M, -P or -C, and ours with -I"
    hosts = [address.partition(":")[0] for address in values.get("addresses", ())]
    return None if "config" in values or "" in hosts else "say which party this is with -I"


def for_files(values: Mapping[str, Any]) -> Settings:
    """Return settings that are only good for reading the files."""
    wanted = {*declared(ReadOptions), "max_size", "min_items", "cluster", "workers", "rows"}
    wanted |= {"declared", "exclude", "explain"}
    given = {name: values[name] for name in wanted & values.keys()} | {"threshold": 2}
    given["retired"] = ()
    return _settings(given, dict(enumerate(values["files"])), [("", 0)] * MAX_PARTIES)


def for_leaving(argv: list[str]) -> Settings:
    """Return only who the parties are, from a command line that may be wrong in other ways."""
    values = merged(flags.parse_some(argv, *flags.WHO, "ssl", "listen"), lenient=True)
    return replace(_settings({**values, "threshold": 2}, *_one_party(values)), min_parties=1)


def for_run(command: str, values: Mapping[str, Any]) -> Settings:
    is_one = "index" in values or values.get("addresses") or "config" in values
    files, addresses = _one_party(values) if is_one else _all_parties(values)
    if "threshold" not in values:
        trap = " (-T and --threshold are MPyC's corruption threshold)"
        hint = trap * ("corruption_threshold" in values)
        raise InputError(f"give the least number of holders with -t{hint}")
    settings = _settings(values, files, addresses)
    call, active = settings.call, settings.active
    integer(call.threshold, "the threshold", 2, len(active))
    name = "--min-parties, which cannot be below the threshold,"
    least = integer(values.get("min_parties", len(active)), name, call.threshold, len(active))
    if len(call.leaders) < len(addresses) and (retired := set(call.leaders) - set(active)):
        problem = "{} is retired, and cannot lead: change --leaders"
        raise InputError(Message(problem, Party(min(retired))))
    labels = {"command": command, **values.get("labels", {})}
    additions = _additions(settings, values.get("additions", set()), "connect" in values)
    return replace(settings, min_parties=least, labels=labels, additions=additions)


def _additions(run: Settings, by_job: set[str], links_only: bool) -> tuple[str, ...]:
    """A job file can ask for amounts or a signature, but only a party's own flag gives them."""
    reading = run.reading
    own = {"sum": reading.sum_column, "attach": reading.attach_column, "sign": run.output.record}
    for name, flag in ("sum", "--sum COLUMN"), ("sign", "--record FILE.json"):
        if name in by_job and own[name] is None and not links_only:
            raise InputError(f"the job has {name} = true: give {flag} if you agree to that")
    additions = tuple(name for name in own if name in by_job or own[name] is not None)
    if additions and not (run.call.publish and set(run.active) <= set(run.call.leaders)):
        raise InputError("--sum, --attach and --record need --publish and --leaders all")
    if "sign" in additions and not run.ssl:
        raise InputError("--record signs with the parties' certificates, and so needs --ssl")
    if "sum" in additions and reading.named_keys:
        raise InputError(
            "--sum needs a job with one key: two totals of the same rows could show one's amount"
        )
    return additions


def _settings(values: Mapping[str, Any], files: dict[int, str], places: list[Address]) -> Settings:
    def own(cls: type) -> dict[str, Any]:
        return checked(cls, values, len(places), as_flags=True)

    call = Options.of(values, len(places), as_flags=True)
    try:
        keys, most = values.get("declared", ()), min(call.max_size, PROCESS_SIZE)
        reading = ReadOptions.with_keys(
            keys, "connect" not in values, **own(ReadOptions), max_size=most
        )
    except Fault as fault:
        raise InputError(fault) from None
    output = Destination(**own(Destination), parties=tuple(files)).with_page_as_report()
    if output.explain is not None and "cluster" in values:
        raise InputError("--explain is for short lists, and cannot follow --cluster: leave one out")
    if len(pins := values.get("pins", ())) not in (0, len(places)):
        raise InputError(
            f"the job file has certificates for {len(pins)} parties, not {len(places)}"
        )
    rest: dict[str, Any] = own(Settings) | {"pins": pins, "relay": values.get("relay")}
    return Settings(files, (*places,), call, reading, output, values["retired"], **rest)


def _has_parties(values: Mapping[str, Any]) -> bool:
    return any(values.get(keyword) for keyword in ("addresses", "config", "count"))


def _all_parties(values: Mapping[str, Any]) -> tuple[dict[int, str], list[Address]]:
    """Return the files and the addresses of a local run."""
    files, base = values["files"], values.get("base_port")
    if len(files) == 1 or values.get("count", len(files)) != len(files):
        raise InputError("give one file for each party, or -M n -I i to run only party i")
    if "-" in files:
        raise InputError("standard input is for one's own party: use it with -I")
    if "listen" in values:
        raise InputError("--listen is for one's own party: use it with -I")
    parties = range(_number(len(files) + len(values["retired"])))
    if base is not None:
        integer(base, "the base port", 1, 65536 - len(parties))
    active = (party for party in parties if party not in values["retired"])
    addresses = [("127.0.0.1", base + party if base and party else 0) for party in parties]
    return dict(zip(active, files, strict=True)), addresses


def _one_party(values: Mapping[str, Any]) -> tuple[dict[int, str], list[Address]]:
    """Return our file, and everybody's addresses as MPyC would take them from its flags."""
    if len(values["files"]) > 1:
        raise InputError("with -I, -P or -C, give one file: this party's own")
    if not _has_parties(values):
        raise InputError("-I needs the other parties too: add -M, -P or -C, or --job")
    pid, base, addresses = values.get("index"), values.get("base_port"), []
    try:
        for party, (host, port) in enumerate(_written_addresses(values)):
            if not host and values.get("index", party) != party:
                raise InputError(f"-I is {pid}, but the empty host makes this party {party}")
            pid = pid if host else party
            number = base + party if base else int(port or _BASE_PORT + party)
            if party:  # party 0 only dials
                integer(number, f"the port of party {party}", 1, 65535)
            addresses.append(NO_ADDRESS if host == NO_ADDRESS[0] else (host or "localhost", number))
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
    except InputError:
        raise
    except (ValueError, configparser.Error):
        form = "sections with a host and a port" if "config" in values else "HOST:PORT"
        raise InputError(f"cannot read the parties' addresses: they must be {form}") from None
    if pid is None:
        raise InputError("say which party this is with -I")
    if party_index(pid, "-I", _number(len(addresses))) in values["retired"]:
        problem = "{} is retired in {}, and can take no part"
        raise InputError(Message(problem, Party(pid), values["job"]))
    return {pid: "".join(values["files"])}, addresses


def _written_addresses(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    if "config" in values:
        config = configparser.ConfigParser()
        config.read_string(Path(".config", values["config"]).read_text())
        return [(config.get(name, "host"), config.get(name, "port")) for name in config.sections()]
    given = values.get("addresses") or ["localhost"] * _number(values["count"])
    return [text.rpartition(":")[::2] if ":" in text else (text, "") for text in given]


def _number(parties: int) -> int:
    return integer(parties, "the number of parties", 2, MAX_PARTIES)
