"""Seeded property tests: any way of saving gives the same keys, and any damage a message."""

import csv
import gzip
import io
import ipaddress
import json
import random
import re
import unicodedata

import pytest

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.keys import NORMALIZATIONS, Normalizer
from mpyc_tpsi.files.reading import formats, source


def random_keys(rng, alphabet):
    keys = ("k" + "".join(rng.choices(alphabet, k=rng.randrange(8))) + "z" for _ in range(40))
    return list(dict.fromkeys(keys))[: rng.randint(1, 40)]


def respelt(rng, key):
    key = unicodedata.normalize(rng.choice(["NFC", "NFD"]), rng.choice([key, key.upper()]))
    return rng.choice(["", " ", "\xa0"]) + key + rng.choice(["", " ", "\u200b"])


def saved(rng, text):
    text = rng.choice(["", "\ufeff"]) + text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    data = text.encode(rng.choice(["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"]))
    return rng.choice([data, gzip.compress(data)])


def as_table(rng, values):
    file = io.StringIO()
    writer = csv.writer(
        file,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator="\n",
    )
    writer.writerows(rng.choice([[], [["Weekly export"], []]]))
    writer.writerow(["n", respelt(rng, "key"), "note"])
    writer.writerows([n, value, rng.choice(["", 'a,"b";\nc'])] for n, value in enumerate(values))
    return file.getvalue()


def as_zeek(values):
    def escaped(value):
        return "".join(
            "\\\\" if byte == 92 else chr(byte) if 32 <= byte < 127 else f"\\x{byte:02x}"
            for byte in value.encode()
        )

    rows = "".join(f"{n}\t{escaped(value) or '(empty)'}\t-\n" for n, value in enumerate(values))
    return f"#separator \\x09\n#fields\tn\tkey\tnote\n#types\tcount\tstring\tstring\n{rows}"


@pytest.mark.parametrize("seed", range(40))
def test_every_format_gives_the_same_keys(read, zipped, parquet, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(source, "CHUNK_SIZE", rng.randrange(400, 500))
    keys = random_keys(rng, "ab09éñж東 ,;|\"'#=\\")
    values = [respelt(rng, key) for key in keys + rng.choices(keys, k=3)]
    values.insert(rng.randrange(len(values)), "")
    assert read("a.list", saved(rng, "\n".join(values))).keys == keys
    assert read("a.csv", saved(rng, as_table(rng, values)), "key").keys == keys
    array = json.dumps(values, indent=rng.choice([None, 1]), ensure_ascii=rng.random() < 0.5)
    assert read("a.json", saved(rng, array)).keys == keys
    nested = json.dumps({"data": [{"n": 1.5, "key": {"text": value}} for value in values]})
    assert read("a.json", saved(rng, nested), select="data[].key.text").keys == keys
    assert read("a.log", saved(rng, as_zeek(values)), "key").keys == keys
    assert read("a.zip", zipped({"a.csv": as_table(rng, values)}), "key").keys == keys
    assert read("a.parquet", parquet({"key": values}, row_group_size=7)).keys == keys


@pytest.mark.parametrize("seed", range(20))
def test_every_kind_of_feed_gives_the_same_domains(read, seed):
    rng = random.Random(seed)
    domains = [f"{key}.example" for key in random_keys(rng, "ab09-")]
    for form, marks, remarks in [
        ("{}", ["#", ";", "//", "!"], ["", " # a, b", "\t; REF1", " // x"]),
        ("0.0.0.0" + rng.choice([" ", "\t", "   "]) + "{}", ["#"], ["", " # a.example", "#x"]),
        ("||{}^", ["!", "#"], ["", "$important", "|"]),
    ]:
        lines = [form.format(rng.choice([d, d.upper()])) + rng.choice(remarks) for d in domains]
        for comment in rng.choices(["", " c.example", " a,b;c\td", " 0.0.0.0 c.example"], k=5):
            lines.insert(rng.randint(0, len(lines)), rng.choice(marks) + comment)
        data = saved(rng, "\n".join(lines))
        assert read("a.txt", data, normalize="domain").keys == domains
        items = read("a.txt", data)
        assert [key for key in items.keys if key[0] == "k"] == domains
        assert items.keys == domains or items.warnings


ORDINARY = [
    *("ann", "Ann Lee", "Total", "Sum", "null", "END", "id", "name", "localhost", "417", "00417"),
    *(
        "192.0.2.1",
        "2001:db8::1",
        "a.example",
        "ads.js",
        "b@example.org",
        "a.example#EXT#@b.example",
    ),
    *(
        "https://a.example/#top",
        "%TEMP%\\a.exe",
        "!!!README!!!.txt",
        "--force",
        "C# Guild",
        "Apt #4",
    ),
    *("a1" * 16, "'t Hooft", "! READ ME.txt", "-- x --.txt", "#tag"),
]
OTHER = [
    *("# note", "; note", "// note", "! note", "192.0.2.9 # note", "b.example ; note", "", "N/A"),
    *("||c.example^", "0.0.0.0 d.example", "127.0.0.1 localhost", "@@||e.example^", "(2 rows)"),
]


@pytest.mark.parametrize("seed", range(40))
def test_with_the_layout_fixed_each_line_is_read_by_itself(read, seed):
    rng = random.Random(seed)
    lines = rng.sample(ORDINARY + OTHER, 12)
    options = {"normalize": rng.choice(NORMALIZATIONS), "skip_invalid": True, "trust": True}
    options["input_format"] = rng.choice(["list", "hosts", "adblock", "csv", "csv"])
    options["comment"], header = rng.choice(["#", "# ; !", ""]), []
    if options["input_format"] == "csv":
        options |= {"delimiter": ",", "header_row": 1, "column": rng.choice(["a", "b"])}
        lines, header = [f"{line},{rng.choice(lines)}" for line in lines], ["a,b"]

    def keys(lines):
        return read("a", "\n".join(header + lines), **options).keys

    alone = {line: keys([line]) for line in lines}
    for _ in range(3):
        lines = rng.choices(list(alone), k=rng.choice([3, 12, 300]))
        assert keys(lines) == list(dict.fromkeys(key for line in lines for key in alone[line]))


@pytest.mark.parametrize("seed", range(10))
def test_under_text_no_item_vanishes_without_a_warning(read, seed):
    rng = random.Random(seed)
    for _ in range(60):
        items = rng.sample(ORDINARY, rng.randint(1, 6))
        lines = items + rng.sample(OTHER, rng.randint(0, 3))
        rng.shuffle(lines)
        rows = [f"{rng.choice(items)},{item}" for item in items]
        for file in [
            ("a.txt", "\n".join(lines)),
            ("a.csv", "\n".join(["key", *(line for line in lines if not {"|", ";"} & set(line))])),
            ("a.csv", "\n".join(["note,key", *rows]), "key"),
        ]:
            found = read(*file, trust=True)
            lost = set(map(str.lower, items)) - set(found.keys)
            assert not lost or any("skipped" in w or "no item" in w for w in found.warnings), file


@pytest.mark.parametrize("normalize", ["text", "exact", "account", "domain", "indicator"])
@pytest.mark.parametrize(
    ("name", "start", "columns"),
    [("a.list", "", ()), ("a.csv", "p,q\n", "q"), ("a.csv", "p,q\n", ("p", "q"))],
)
def test_bulk_and_single_lines_agree(read, monkeypatch, normalize, name, start, columns):
    rng = random.Random(1)
    parts = ["a", "B", "7", " ", "\t", "\x1c", "\n", "\n", "\n", "#", "\xa0", "E+1", "000.0"]
    parts += ["-", "É", "Ã©", ",", ",", '"', "'", ";", "//", "a.bc", "\x1b[m"]
    texts = [start + "".join(rng.choices(parts, k=8)) for _ in range(120)]

    def outcome(text):
        try:
            items = read(name, text, columns, trust=True, normalize=normalize)
        except InputError as error:
            return str(error).partition(name)[2]
        counts = sorted(re.split("[(),] ?", items.summary))
        return items.keys, list(items.spellings), counts, items.warnings

    in_bulk = list(map(outcome, texts))
    monkeypatch.setattr(Normalizer, "convert_all", lambda *_: None)
    monkeypatch.setattr(formats.csv._Records, "_at_once", lambda *_: None)
    monkeypatch.setattr(formats.csv, "_BATCH_LINES", 2)
    assert list(map(outcome, texts)) == in_bulk


def test_spellings_of_an_address(read):
    rng = random.Random(2)
    for _ in range(50):
        groups = [rng.choice([0, rng.getrandbits(16)]) for _ in range(6)]
        address = ipaddress.IPv6Address("2001:db8:" + ":".join(f"{group:x}" for group in groups))
        spellings = [address.exploded.upper(), f"[{address}]", str(address).replace(":", "[:]")]
        assert read("a.txt", "\n".join(spellings), normalize="ip").keys == [str(address)]


@pytest.mark.parametrize(
    "name",
    [
        "a.txt",
        "a.csv",
        "a.json",
        "a.xlsx",
        "a.log",
        "hosts",
        "rules",
        "nested",
        "misp",
        "stix",
        "a.zip",
        "a.parquet",
    ],
)
def test_damage_ends_in_keys_or_a_message(read, xlsx, zipped, parquet, name):
    rng = random.Random(name)
    values = ["192.0.2.1", "é.example", "00417", "a,b"]
    attributes = [{"type": "domain|ip", "value": f"{value}|{value}"} for value in values]
    indicators = [{"type": "indicator", "pattern": f"[a:b = '{value}']"} for value in values]
    clean = {
        "a.txt": lambda: saved(rng, "\n".join(values)),
        "a.csv": lambda: as_table(rng, values).encode(),
        "a.json": lambda: json.dumps([{"key": value} for value in values]).encode(),
        "a.xlsx": lambda: xlsx([["key"], values]),
        "a.log": lambda: as_zeek(values).encode(),
        "hosts": lambda: "".join(f"0.0.0.0 {value}\n" for value in values[:3]).encode(),
        "rules": lambda: "".join(f"||{value}^\n" for value in values).encode(),
        "nested": lambda: json.dumps({"a": [{"key": value} for value in values]}).encode(),
        "misp": lambda: json.dumps({"Event": {"Attribute": attributes}}).encode(),
        "stix": lambda: json.dumps({"type": "bundle", "objects": indicators}).encode(),
        "a.zip": lambda: zipped({"a.csv": as_table(rng, values)}),
        "a.parquet": lambda: parquet({"key": values}),
    }[name]
    for _ in range(25 if name == "a.xlsx" else 120):
        data = bytearray(clean())
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([2, rng.randrange(9)])] = rng.choices(
                b'\0\n\t",;[{}]#1\xff', k=2
            )
        try:
            items = read(
                name,
                bytes(data),
                rng.choice([(), "key", "2", ("1", "key")]),
                trust=True,
                header=rng.random() < 0.8,
                extract=rng.choice([None, None, "[a-z]+"]),
                skip_invalid=rng.random() < 0.3,
                normalize=rng.choice(NORMALIZATIONS),
                select=rng.choice([None, None, "a"]),
                keep_rows=rng.random() < 0.3,
            )
        except InputError as error:
            assert str(error).isprintable()
        else:
            assert len(set(items.keys)) == len(items.spellings)
            assert items.summary.isprintable()
