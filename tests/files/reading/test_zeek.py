import gzip

import pytest


def log(fields, types, *rows, separator="\t"):
    lines = [
        ["#set_separator", ","],
        ["#empty_field", "(empty)"],
        ["#unset_field", "-"],
        ["#fields", *fields.split()],
        ["#types", *types.split()],
        *rows,
        ["#close", "2024-01-01-01-00-00"],
    ]
    text = "".join(separator.join(line) + "\n" for line in lines)
    return f"#separator \\x{ord(separator):02x}\n{text}"


def dns(*rows, **options):
    return log("ts query answers", "time string vector[string]", *rows, **options)


@pytest.mark.parametrize("column", ["query", "2"])
@pytest.mark.parametrize("separator", "\t|")
@pytest.mark.parametrize("normalize", ["text", "exact"])
def test_log(read, column, separator, normalize):
    queries = ["a.example", "-", "(empty)", '"quoted', r"caf\xc3\xa9\x09x", r"a\\x41"]
    text = dns(*(["1.5", query, "-"] for query in queries), separator=separator)
    items = read("dns.log.gz", gzip.compress(text.encode()), column, normalize=normalize)
    assert list(items.spellings) == ["a.example", '"quoted', "café\tx", r"a\x41"]
    assert "2 empty rows dropped" in items.summary


def test_each_member_of_a_set_is_an_item(read, refusal):
    text = dns(["1", "a,b", r"192.0.2.1,x\x2cy"], ["2", "c", "192.0.2.2"])
    assert read("a.log", text, "answers").keys == ["192.0.2.1", "x,y", "192.0.2.2"]
    assert read("a.log", text, "query").keys == ["a,b", "c"]
    assert "is a set" in refusal("a.log", text, ("query", "answers"))


@pytest.mark.parametrize("rows", [1, 150])
def test_joined_logs_may_differ_in_their_fields(read, refusal, rows):
    first = dns(*[["1", "a.example", "-"]] * rows)
    second = log("uid ts query", "string time string", ["C1", "2", "b.example"])
    assert read("a.log", first + second, "query").keys == ["a.example", "b.example"]
    assert "lacks the key's field" in refusal("a.log", first + second, "answers")


def test_intelligence_file(read):
    text = "# ours\n#fields\tindicator\tindicator_type\tmeta.url\n192.0.2.1\tIntel::ADDR\t-\n"
    text += "#192.0.2.2\tIntel::ADDR\t-\n\\\\host\\a\tIntel::FILE_NAME\n"
    assert read("a.dat", text, "indicator").keys == ["192.0.2.1", r"\\host\a"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (dns(["1", "a.exam"]), "line 7: #fields names 3 cells, and the row has 2"),
        (dns(["1", "", "a.example", "x"]), "the row has 4"),
        ("#fields\tquery\ttype\na.example Intel::DOMAIN\n", "single tabs"),
        ("#separator \\x09\n1\ta\n", "no line #fields"),
    ],
)
def test_refusals(refusal, text, expected):
    assert expected in refusal("a.log", text, "query")


def test_invalid_items_can_be_skipped(read, refusal):
    text = dns(*(["1", query, "-"] for query in ["a.example", "*", r"\xff.example", "b.example"]))
    assert "--skip-invalid" in refusal("a.log", text, "query", normalize="domain")
    items = read("a.log", text, "query", normalize="domain", skip_invalid=True)
    assert items.keys == ["a.example", "b.example"] and "2 invalid items skipped" in items.summary
    assert [warning[:26] for warning in items.warnings] == [
        f"line {line}: an item is skipped" for line in (8, 9)
    ]
