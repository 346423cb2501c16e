"""Job files: what they set, what overrules them, and where a mistake in one is."""

import re
from pathlib import Path

import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.cli import flags, jobfile
from mpyc_tpsi.cli.commands.certs import make_certificates
from tests.net.sites import FILES, command, expected_csv, lists, run  # noqa: F401
from tests.support import ROOT, finish, free_base_port, processes, settings_of

# Every later release must read this as it is read here.
VERSION_1 = """\
version = 1
min-holders = 2
protocol = "lean"
colluders = 1
leaders = [0, 2]
normalize = "ip"
min-parties = 2
pad-to = 1_000
max-size = 5000
timeout = 90
ssl = true

[[party]]
name = "north"
address = "192.0.2.10:11365"

[[party]]
name = "Süd"
address = "south.example:443"

[[party]]
name = "west"
address = "[2001:db8::1]:11365"
"""
MEANING = {
    **{"threshold": 2, "protocol": "lean", "colluders": 1, "leaders": (0, 2), "normalize": "ip"},
    **{"min_parties": 2, "pad_to": 1000, "max_size": 5000, "timeout": 90, "ssl": True},
    "names": ("north", "Süd", "west"),
    "addresses": (("192.0.2.10", 11365), ("south.example", 443), ("[2001:db8::1]", 11365)),
}


def parse(text, line="mine.csv -I1", encoding="utf-8"):
    Path("job.toml").write_bytes(text.encode(encoding))
    run = settings_of(*line.split(), "--job", "job.toml")
    return vars(run.reading) | vars(run.call) | vars(run.output) | vars(run)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("old", "new"), [("", ""), ("\n", "\r\n"), ("version = 1", "# none")])
def test_version_1(encoding, old, new):
    assert parse(VERSION_1.replace(old, new), encoding=encoding).items() >= MEANING.items()


@pytest.mark.parametrize(
    ("line", "changed"),
    [
        ("a -I1 -t3 --min-parties 3 --no-ssl", {"threshold": 3, "min_parties": 3, "ssl": False}),
        ("a -I1 --leaders 0 --normalize text", {"leaders": (0,), "normalize": "text"}),  # defaults
        ("a -I1 --names x,y,z --timeout 300", {"names": ("x", "y", "z"), "timeout": 300}),
        ("a -Pa:1 -P:2 -Pc:3", {"addresses": (("a", 1), ("localhost", 2), ("c", 3))}),
        ("a -I1 -M3", {"addresses": tuple(("localhost", 11365 + i) for i in range(3))}),
        ("a b c", {"addresses": (("127.0.0.1", 0),) * 3}),
    ],
)
def test_the_command_line_overrules_it(line, changed):
    assert parse(VERSION_1, line).items() >= (MEANING | changed).items()


@pytest.mark.parametrize(
    ("value", "meaning"), [('"all"', (0, 1, 2)), ("2", (2,)), ('"0, 2"', (0, 2)), ('"1"', (1,))]
)
def test_leaders(value, meaning):
    assert parse(VERSION_1.replace("[0, 2]", value))["leaders"] == meaning


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "new = 1\nversion = 4", "line 2: version 4 needs a later mpyc-tpsi"),
        ("version = 1", "publish = true", "line 1: publish needs version = 2"),
        ("version = 1", "version = 2\npublish = 1", "line 2: publish must be true or false"),
        ("version = 1", "deadline = 60", "line 1: deadline needs version = 2"),
        ("version = 1", "version = 2\ndeadline = 0", "line 2: deadline must be at least 1 second"),
        ("version = 1", "version = 2\nname = 7", "line 2: name must be text"),
        ('name = "west"', "retired = true", "line 22: retired needs version = 2"),
        ("version = 1", 'version = "1"', "line 1: version must be a whole number"),
        (
            "min-holders",
            "min_holders",
            "line 2: unknown key 'min_holders'; did you mean min-holders",
        ),
        ("protocol", "zzz", "line 3: unknown key 'zzz'; the keys are min-holders, "),
        ("holders = 2", "holders = 4", "line 2: min-holders must be an integer from 2 to 3, not 4"),
        ("holders = 2", 'holders = "2"', "line 2: min-holders must be an integer"),
        ("holders = 2", "holders = 3", "line 7: min-parties must be at least min-holders"),
        ('"lean"', '"fast"', "line 3: protocol must be one of lean, pairs, et, st, not 'fast'"),
        ('"lean"', '["lean"]', "line 3: protocol must be one of"),
        ('"lean"', '"st"', "line 4: only the protocol lean takes colluders"),
        ('"lean"', "lean", r"not valid TOML: .*line 3.*straight quotes"),
        ("colluders = 1", "colluders = true", "line 4: colluders must be an integer"),
        ("[0, 2]", "[0, 3]", "line 5: a leader must be an integer from 0 to 2"),
        ("[0, 2]", '"north"', 'line 5: leaders must be "all", or indices'),
        ("[0, 2]", "[]", "line 5: leaders must be"),
        ("timeout = 90", "timeout = nan", "line 10: timeout must be at least 1 second"),
        ("ssl = true", 'ssl = "false"', "line 11: ssl must be true or false"),
        ("ssl = true", "[terms]", "line 11: unknown key 'terms'"),
        ('name = "west"', "ssl = true", "line 22: .* not 'ssl'; terms go above the first one"),
        ('name = "west"', "", "line 21: party 2 needs a name"),
        ('"west"', '"north"', "line 22: party 2 has the same name as party 0"),
        ('"west"', '"a,b"', "line 22: the name of party 2 cannot have ','"),
        ('"west"', '"\\u001b[2J"', "line 22: the name of party 2 must be text that prints"),
        ('address = "south.example:443"', "", "line 17: party 1 needs an address"),
        ("south.example:443", "192.0.2.10:11365", "line 19: party 1 has the same address as"),
        *[
            ("south.example:443", bad, "line 19: the address of party 1 must be HOST:PORT")
            for bad in (":443", "south.example", "a:0", "a:65536", "2001:db8::1:443", "a b:1")
        ],
    ],
)
def test_a_mistake_is_shown_with_its_place(old, new, message):
    with pytest.raises(InputError, match=f"^job.toml.*{message}"):
        parse(VERSION_1.replace(old, new))


def test_a_file_that_is_no_job():
    for text, words in [
        ('[party]\naddress = "a:1"', "line 1: start each party with"),
        ('[[party]]\naddress = "a:1"', "2 to 64 parties, not 1"),
        ("#" * 2**21, "too long"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ('[[party]]\nname = "a"\nname = "b"', r"a line \[\[party\]\] is missing"),
        ('[[party]]\ncertificate = "MIIB\nAAAA"', "must be on one line"),
    ]:
        with pytest.raises(InputError, match=words):
            parse(text)
    with pytest.raises(InputError, match="line 18: save the job file as UTF-8"):
        parse(VERSION_1, encoding="cp1252")
    with pytest.raises(InputError, match="has 3 parties: give a file for each"):
        parse(VERSION_1, "a b")
    with pytest.raises(InputError, match="cannot read the job file none"):
        settings_of("a", "--job", "none")


def test_it_can_set_no_other_option_and_the_reference_has_its_keys(capsys):
    with pytest.raises(SystemExit):
        flags.parse(["run", "--help"])
    keys = set(jobfile.KEYS) - {"version", "party"}
    known = {*MEANING} - {"threshold", "names", "addresses"}
    known |= {"min_holders", "publish", "name", "deadline", "pattern", "keys", "field"}
    known |= {"sum", "attach", "sign", "relay"}
    assert {key.replace("-", "_") for key in keys} == known
    others = set(re.findall(r"(?<= )--([a-z][a-z-]*)", capsys.readouterr().out)) - keys
    assert others >= {"output", "report", "column", "config", "listen", "job", "index", "summary"}
    for option in others:
        with pytest.raises(InputError, match=f"line 1: a job file cannot set {option}: "):
            parse(f'{option} = "x"\n{VERSION_1}')
    reference = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8").split("## Job files")[1]
    assert all(f"`{key}`" in reference for key in keys)


def test_one_job_serves_each_party_and_a_local_run():
    make_certificates(3)
    base = free_base_port(3)
    tables = [f'[[party]]\nname = "p{i}"\naddress = "localhost:{base + i}"\n' for i in range(3)]
    Path("job.toml").write_text("min-holders = 2\nssl = true\n" + "".join(tables))
    with processes([command(FILES[i], "--job=job.toml", f"-I{i}") for i in range(3)]) as started:
        done = [finish(process) for process in started]
    named = re.sub(r"(?<=[,;])(\d)(?=[;\n])", r"p\1", expected_csv())
    assert [(p.returncode, p.stdout) for p in done] == [(0, named), (0, ""), (0, "")]
    assert "encrypted with TLS" in done[1].stderr
    assert run(*FILES, "--job=job.toml").stdout == named
