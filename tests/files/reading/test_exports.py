"""Placeholders, total rows, and the warnings about a list as a whole."""

import json

import pytest


@pytest.mark.parametrize("normalize", ["text", "account", "ip", "domain"])
def test_placeholders_are_dropped_and_counted(read, normalize):
    values = ["192.0.2.1", "-0- ", "-", "N/A", "(null)", "<NA>", r"\N", "NaN", "(empty)", "—"]
    table = "n,id\n" + "".join(f"1,{value}\n" for value in values)
    for name, text in ("a.csv", table), ("a.json", json.dumps(values)):
        items = read(name, text, "id", normalize=normalize)
        assert (items.keys, items.warnings) == (["192.0.2.1"], [])
        assert "0 empty rows dropped, 9 placeholders dropped" in items.summary
    assert len(read("a.csv", table, "id", normalize="exact").keys) == len(values)


def test_placeholder_in_a_compound_key_is_an_empty_part(read):
    assert read("a.csv", "a,b\nx,N/A\nx,\n-,?\n", ("a", "b")).keys == [("x", "")]


def test_keys_with_an_empty_part_are_kept_and_counted(read):
    items = read("a.csv", "first,middle\nAnn,\n,Lee\nBo,Roe\n", ("first", "middle"))
    assert items.keys == [("ann", ""), ("", "lee"), ("bo", "roe")]
    assert "2 keys with an empty part" in items.summary
    assert items.warnings[0].startswith("line 2: a key has an empty part")


@pytest.mark.parametrize(
    ("words", "warned"),
    [("17 18 NA None", True), ("DOE NULL", True), ("void null", True), ("Ann NA None Nan", False)],
)
def test_words_that_may_be_names_are_kept(read, words, warned):
    items = read("a.txt", "\n".join(words.split()))
    assert (items.keys, bool(items.warnings)) == (words.lower().split(), warned)


def test_words_are_no_addresses(read):
    assert read("a.txt", "192.0.2.1\nNULL\nunknown\nEOF", normalize="ip").keys == ["192.0.2.1"]


@pytest.mark.parametrize("label", ["Total", "Grand Total", "Summe:", "(2 rows)", "Total (all)"])
def test_a_total_is_dropped_only_if_it_cannot_be_an_item(read, label):
    text = f"host,n\n192.0.2.1,5\n{label},5\n"
    kept = read("a.csv", text, "host")
    assert kept.keys == ["192.0.2.1", label.lower()]
    assert kept.warnings[0].startswith("line 3: what may be a total row is kept")
    dropped = read("a.csv", text, "host", normalize="ip")
    assert (dropped.keys, dropped.warnings) == (["192.0.2.1"], [])
    assert "1 total row skipped" in dropped.summary


def test_a_label_in_another_column_costs_no_key(read, xlsx):
    text = "note,ip\nscan,192.0.2.1\nTotal 9 logins,192.0.2.2\n"
    items = read("a.csv", text, "ip", normalize="ip")
    assert (items.keys, items.warnings) == (["192.0.2.1", "192.0.2.2"], [])
    assert read("a.csv", "firm,id\n3M,X1\nTotal,X2\nO2,X3\n", "id").keys == ["x1", "x2", "x3"]
    items = read("a.xlsx", xlsx([["firm", "id"], ["One", 17], ["Total", 8.5]]), "id")
    assert items.keys == ["17"] and "skipped as a total row" in items.warnings[0]


@pytest.mark.parametrize(
    ("usual", "odd", "expected"),
    [
        ("10.0.{}.{}", "192.0.2.0/30", "--normalize ip --networks expand"),
        ("10.0.{}.{}", "192.0.2.1-192.0.2.9", "--networks expand"),
        ("10.0.{}.{}", "192.0.2.1:80", "--normalize ip"),
        ("10.0.{}.{}", "192[.]0[.]2[.]1", "--normalize ip"),
        ("10.0.{}.{}", "192.000.002.001", "--normalize ip"),
        ("10.0.{}.{}", "2001:db8:0:0::1", "--normalize ip"),
        ("10.0.{}.{}", "192.0.2.1 (scanner)", "and more text"),
        ("h{}-{}.example", "a.example.", "--normalize domain"),
        ("h{}-{}.example", "a[.]example", "--normalize domain"),
        ("h{}-{}.example", "bücher.example", "--normalize domain"),
        ("h{}-{}.example", "0.0.0.0 a.example", "and more text"),
        ("h{}-{}.example", "hxxp://a.example/x", "--normalize indicator"),
        ("u{}.{}@example.org", "ann[@]example.org", "--normalize indicator"),
        ("u{}.{}@example.org", "a@example.org;b@example.org", "--extract '"),
        ("+1202555{}{}", "'+12025550101", "apostrophe"),
        ("+120255{:02}{:03}", "+1 202-555-0101", "--normalize phone"),
        ("20255{:02}{:03}", "(202) 555-0101", "--normalize phone --region"),
        ("XX00TEST0000{:03}{:03}", "XX00 TEST 0000 0000 01", "--normalize account"),
        ("4000000000{:03}{:03}", "4000-0000-0000-0002", "--normalize account"),
        ("{1:04}-01-{0:02}", "31/01/1980", "1980-01-31"),
        ("{1:04}-01-{0:02}", "1980-01-31 00:00:00", "1980-01-31"),
        ("{1:04}-01-{0:02}", "31 Jan 1980", "1980-01-31"),
        ("{1:04}-01-{0:02}", "1980-01-31", None),
        ("{:08x}-0000-4000-8000-{:012x}", "00000000-0000-0000-0000-000000000001", None),
        ("10.0.{}.{}", "2001:DB8::1", None),
        ("h{}-{}.example", "007.Example", None),
        ("name {} {}", "192.0.2.0/30", None),
    ],
)
def test_one_odd_spelling_in_a_long_list_gets_a_warning(read, usual, odd, expected):
    lines = [usual.format(*divmod(number, 256)) for number in range(17_000)]
    items = read("a.txt", "\n".join([*lines, odd]))
    assert list(items.spellings)[-1] == odd
    assert [expected in warning for warning in items.warnings] == [True] * bool(expected)
    assert not any(odd in warning for warning in items.warnings)


def test_other_doubts(read):
    assert "declare fields" in read("a.csv", "a,b\nx,192.0.2.1:80\n", ("a", "b")).warnings[0]
    assert "spreadsheet has changed" in read("a.txt", "9.0072E+15", normalize="exact").warnings[0]
    assert "--extract" in read("a.json", "[\"[ipv4-addr:value = '192.0.2.1']\"]").warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "Our matches\n\nHolders; ELEMENT ;note\n0;'+12025550101;x\n",
        "```csv\nelement,count,holders,\n'+12025550101,2,0;1,\n```\n",
        "element\n'+12025550101\n",
    ],
)
def test_our_result_after_someone_has_edited_it(read, text):
    items = read("a.csv", text, "element")
    assert items.keys == ["+12025550101"] and "1 spreadsheet guard removed" in items.summary
