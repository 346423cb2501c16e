"""Keys that the job declares: three banks with their own exports, against plain Python."""

import csv
import io
import json
import random
import unicodedata
from pathlib import Path

import openpyxl
import pytest

from mpyc_tpsi import InputError, read_items
from mpyc_tpsi.cli import settings
from mpyc_tpsi.cli.commands import check
from mpyc_tpsi.cli.console import Console
from mpyc_tpsi.cli.flags import parse
from mpyc_tpsi.engine.published_keys import key_check
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.keys.declared import described
from mpyc_tpsi.files.reading import read_list
from tests.net.sites import Sites, command, error_of, lists, run_together  # noqa: F401
from tests.support import free_base_port, plaintext_list, plaintext_matches, settings_of

# Every later release must read this as it is read here.
VERSION_3 = r"""
version = 3
min-holders = 2
keys = ["iban", "email", ["last", "born"]]

[field.iban]
normalize = "account"
pattern = '[a-z]{2}\d{2}[a-z0-9]{11,30}'

[field.email]

[field.last]
normalize = "name"

[field.born]
pattern = '\d{4}-\d\d-\d\d'
"""
SYLLABLES = "Zë", "O’Ñu", "Qé-Xå", "Vü"


def customers(seed):
    """Return a bank's (iban, email, last, born) rows, each with some of them missing."""
    rng, rows = random.Random(seed), []
    for k in rng.sample(range(90), 60):
        row = f"XX{k:02}ABCD{k**3:010}", f"c{k}@example.org", SYLLABLES[k % 4], f"19{k:02}-01-31"
        rows.append([cell if rng.random() < 0.7 else "" for cell in row])
    return rows


def plain(name):
    letters = unicodedata.normalize("NFD", name.lower().replace("’", "'"))
    return letters.encode("ascii", "ignore").decode()


def items_of(rows):
    return [
        item
        for iban, email, last, born in rows
        for item in [("iban", iban.lower()), ("email", email), ("last+born", plain(last), born)]
        if all(item)
    ]


BANKS = [customers(seed) for seed in range(3)]
SETS = [items_of(rows) for rows in BANKS]
FIELDS = [
    ["iban=IBAN", "email=Mail", "last=Surname", "born=Born"],
    ["born=geboren", "last=Nachname", "email=3", "iban=Konto"],
    ["email=e", "iban=i", "born=b", "last=l"],
]
FILES = ["a.csv", "b.csv", "c.jsonl"]


@pytest.fixture(autouse=True)
def exports(lists):  # noqa: F811
    Path("job.toml").write_text(VERSION_3)
    rows = [["IBAN", "Mail", "Surname", "Born"], *BANKS[0]]
    Path("a.csv").write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    rows = [[b, plain(n).upper(), e.upper(), f"{i[:4]} {i[4:]}"] for i, e, n, b in BANKS[1]]
    rows.insert(0, ["geboren", "Nachname", "E-Mail", "Konto"])
    Path("b.csv").write_text("\r\n".join(map(";".join, rows)), encoding="utf-16")
    rows = [dict(zip("ielb", row, strict=True)) for row in BANKS[2]]
    Path("c.jsonl").write_text("\n".join(map(json.dumps, rows)))


def flags(fields):
    return ["--job=job.toml", *(f"--field={field}" for field in fields)]


def banks(*common, first=()):
    common = *common, "-M3", f"-B{free_base_port(3)}"
    own = {pid: [f"-I{pid}", *flags(FIELDS[pid]), *first * (pid == 0)] for pid in range(3)}
    done = run_together({pid: command(FILES[pid], *common, *own[pid]) for pid in own}, own)
    assert [party.returncode for party in done.values()] == [0] * 3, done[0].stderr
    assert not any("warning" in party.stderr for party in done.values()), done[1].stderr
    return done


def as_item(key, *parts):
    return key, plain(parts[0]).replace(" ", ""), *filter(None, parts[1:])


def matches_in(rows):
    return [(as_item(*row[:3]), tuple(map(int, row[4].split(";")))) for row in rows]


@pytest.mark.parametrize("first", [(), ("--cluster=local", "-W1")], ids=["alone", "cluster"])
def test_three_banks_match_on_three_keys(first):
    header, *rows = csv.reader(io.StringIO(banks(first=first)[0].stdout))
    assert header == ["key", "element_1", "element_2", "count", "holders"]
    assert matches_in(rows) == plaintext_matches(SETS, 2)
    assert {row[0] for row in rows} == {"iban", "email", "last+born"}


def test_a_published_list_in_the_other_formats():
    done = banks("--publish", "--leaders=all", first=("-oout.xlsx", "--report=r.html"))
    _, *rows = openpyxl.load_workbook("out.xlsx").active.values
    rows = [[cell or "" for cell in row] for row in rows]
    assert sorted(matches_in(rows)) == plaintext_list(SETS, 2)
    assert sorted(matches_in(list(csv.reader(io.StringIO(done[2].stdout)))[1:])) == sorted(
        matches_in(rows)
    )
    page = Path("r.html").read_text(encoding="utf-8")
    assert '"headings":["key","element_1","element_2"]' in page and "last (name) + born" in page


def test_json_and_rows():
    found = json.loads(banks(first=("--format=json",))[0].stdout)
    assert [(m["key"], type(m["element"]), tuple(m["holders"])) for m in found] == [
        (item[0], list if item[2:] else str, held) for item, held in plaintext_matches(SETS, 2)
    ]
    header, *rows = csv.reader(io.StringIO(banks(first=("--rows",))[0].stdout))
    matches = dict(plaintext_matches(SETS, 2))
    assert header == ["IBAN", "Mail", "Surname", "Born", "key", "count", "holders"]
    assert [row[:5] for row in rows] == [
        [*row, item[0]] for row in BANKS[0] for item in items_of([row]) if item in matches
    ]


def read(text, fields, *more, job=VERSION_3, name="own.csv"):
    Path("job.toml").write_text(job)
    Path(name).write_text(text, encoding="utf-8")
    return read_list(name, settings_of(name, "-M2", "-I0", *flags(fields), *more).reading)


def test_a_key_without_a_column_is_left_out_and_equal_text_in_two_keys_differs():
    items = read("a,b\nxx11abcdefghijk,xx11abcdefghijk\n,\n,x", ["iban=a", "email=b", "last=b"])
    assert list(items.keys) == [
        ("iban", "xx11abcdefghijk"),
        ("email", "xx11abcdefghijk"),
        ("email", "x"),
    ]
    assert list(map(str, items.warnings)) == [
        "the key last+born is left out, for lack of a field; "
        "if the file has it, give field='born=COLUMN'"
    ]


def test_what_does_not_fit_stops_the_file_or_costs_only_its_own_keys():
    text = "i,e,l,b\nxx11abcdefghijk,a@example.org,Vu,31.01.1980"
    with pytest.raises(Fault, match="line 2, column 4: the item does not fit the pattern"):
        read(text, FIELDS[2])
    items = read(text, FIELDS[2], "--skip-invalid")
    assert [key[0] for key in items.keys] == ["iban", "email"]
    assert "in the field born, an item is skipped" in " ".join(map(str, items.warnings))


OTHERS = """version = 3
min-holders = 2
keys = ["phone", "ip", ["ip", "code"]]
field = {phone = {normalize = "phone"}, ip = {normalize = "ip"}, code = {normalize = "exact"}}
"""


def test_a_region_and_networks_apply_to_their_own_fields():
    fields, options = ["phone=p", "ip=i", "code=c"], ["--region=US", "--networks=expand"]
    items = read("p,i,c\n(202) 555-0101,192.0.2.1, A", fields, *options, job=OTHERS)
    expected = [("phone", "+12025550101"), ("ip", "192.0.2.1"), ("ip+code", "192.0.2.1", b" A")]
    assert list(items.keys) == expected
    items = read("p,i\n,192.0.2.0/31", fields[:2], *options, job=OTHERS)
    assert list(items.keys) == [("ip", "192.0.2.0"), ("ip", "192.0.2.1")]
    with pytest.raises(Fault, match="the field ip has several values"):
        read("p,i,c\n,192.0.2.0/31,A", fields, *options, job=OTHERS)


@pytest.mark.parametrize("given", [[], ["--field=h=1"], ["--column=1"]])
def test_one_field_is_a_plain_key(given):
    job = "version = 3\nmin-holders = 2\nkeys = ['h']\n[field.h]\npattern = '[0-9a-f]{4}'"
    assert list(read("00AF\n12cd", [], *given, job=job, name="own.txt").keys) == ["00af", "12cd"]
    with pytest.raises(Fault, match="line 2: the item does not fit"):
        read("00af\n12cd12cd", [], *given, job=job, name="own.txt")


def test_remedies_name_the_job_file_and_the_flag_that_work_here():
    with pytest.raises(Fault, match=r"there is no column .*give field='NAME=COLUMN' a name"):
        read("a,b\n1,2", ["email=c"])
    with pytest.raises(Fault, match='let the job file give the field normalize = "exact"'):
        read("e,x\n4.17E+15,", ["email=e"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 3", "version = 2", "keys needs version = 3"),
        ('"email", [', '"mail", [', "line 4: keys has 'mail', which needs a table"),
        ('"email", [', "[", "does not have the field email"),
        ('"email", [', '"email", ["born", "last"], [', "a key twice"),
        ('"email", [', '"email", [], [', "keys must list fields"),
        ('keys = ["iban", "email", ["last", "born"]]', "", "keys must list fields"),
        ("[field.email]", "[field.email]\ncolumn = 2", "line 10: .* own column with --field"),
        (VERSION_3, 'version = 3\nfield = "email=2"', r"start each field with \[field.NAME"),
        ("[field.email]", '[field."a+b"]', "a field's name has up to 40"),
        ('"name"', '"surname"', "line 12: last's normalize must be one of"),
        (r"\d{4}", r"(?=\d)", "line 15: born's pattern is no expression of RE2"),
        ("min-holders = 2", 'min-holders = 2\nnormalize = "ip"', "goes into the table of each"),
    ],
)
def test_a_mistake_in_the_job(old, new, words):
    with pytest.raises(InputError, match=words):
        read("", FIELDS[2], job=VERSION_3.replace(old, new))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([], "fields take the place of columns; give field="),
        (["--field=last=l"], "fields take the place of columns"),
        (["--field=email=e", "--column=e"], "fields take the place of columns"),
        (["--field=mail=e"], "its fields are iban, email, last, born"),
        (["--field=email"], "takes a field and our column"),
        (["--field=email=e", "--field=email=f"], "once for each"),
        (["--field=email=e", "--normalize=ip"], "fields say how they are compared"),
        (["--field=email=e", "--extract=a"], "several fields cannot be extracted"),
        (["--field=email=e", "--region=US"], "no field is a telephone number"),
    ],
)
def test_a_mistake_in_the_flags(given, words):
    with pytest.raises(InputError, match=words):
        read("", [], *given)


def test_parties_with_other_patterns_do_not_run_but_the_order_of_keys_is_free():
    def terms(job):
        Path("job.toml").write_text(job)
        return settings_of("a.csv", "-M2", "-I0", *flags(["email=e"])).terms()

    assert terms(VERSION_3.replace('"iban", "email"', '"email", "iban"')) == terms(VERSION_3)
    assert terms(VERSION_3.replace('"last", "born"', '"born", "last"')) != terms(VERSION_3)
    Path("other.toml").write_text(VERSION_3.replace("{11,30}", "{12,30}"))
    sites = Sites(*flags(FIELDS[0]))
    commands = {pid: sites.command(pid, file="a.csv") for pid in range(2)}
    done = sites.run(commands | {2: sites.command(2, "--job=other.toml", file="a.csv")}, [0])
    assert "party 2 disagrees on the keys" in error_of(done[0], 3)


def test_a_published_item_must_have_the_form_of_a_declared_key():
    are_keys = key_check(settings_of("a.csv", "-M2", "-I0", *flags(["email=e"])))
    good = [(b"email", b"x"), (b"last+born", b"vu", b"1980-01-31"), (b"iban", b"xx11abcdefghijk")]
    assert are_keys(good) and are_keys([])
    for bad in b"x", (), (b"email",), (b"email", b""), (b"other", b"x"), (b"iban", b"x"):
        assert not are_keys([*good, bad]), bad
    assert not are_keys([(b"last+born", b"vu")])


def test_check_shows_the_shapes_of_each_field_and_the_patterns(capsys):
    check.command(parse(["check", "a.csv", "-M2", "-I0", *flags(FIELDS[0])])[1], Console())
    shown = capsys.readouterr().out
    assert 'iban, commonest: "x{18}"' in shown and 'born, commonest: "9{4}-9-9"' in shown
    assert r"last (name) + born (text, pattern \d{4}-\d\d-\d\d)" in shown


def test_a_name_beside_a_telephone_number_is_sent_to_fields():
    Path("own.csv").write_text("name,phone\nZe Vu,+1 202 555 0101")
    with pytest.raises(InputError, match="declare fields in the job file"):
        read_items("own.csv", column=["name", "phone"], normalize="phone")


def test_the_links_are_checked_without_fields():
    values = settings.merged(parse(["check", "--connect", "--job=job.toml", "-M2", "-I0"])[1])
    assert len(settings.for_run("check", values).reading.declared) == 3


def test_nested_json_is_read_as_the_manual_says():
    text, select = (
        '[{"iban": "", "contact": {"email": "A"}}]',
        "[].{iban: iban, email: contact.email}",
    )
    items = read(text, ["iban=iban", "email=email"], "--select", select, name="own.json")
    assert list(items.keys) == [("email", "a")]


def test_the_text_of_the_keys_that_records_have():
    assert described(settings_of("a.csv", "-M2", "-I0", *flags(["email=e"])).reading.declared) == (
        r"email (text); iban (account, pattern [a-z]{2}\d{2}[a-z0-9]{11,30}); "
        r"last (name) + born (text, pattern \d{4}-\d\d-\d\d)"
    )
