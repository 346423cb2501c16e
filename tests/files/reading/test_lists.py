"""Plain lists, and how they are told from tables."""

import pytest


def test_list(read):
    items = read(
        "a.conf", "# remark\n Beta\xa0\n\nalpha\t\nBETA\n  # more\n00417\n9007199254740993"
    )
    assert items.keys == ["beta", "alpha", "00417", "9007199254740993"]
    assert list(items.spellings) == ["Beta", "alpha", "00417", "9007199254740993"]
    assert items.summary == (
        "4 items (1 duplicate and 1 empty row dropped, 2 comment lines skipped); "
        "plain list, encoding utf-8"
    )


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.jsonl"])
@pytest.mark.parametrize("content", ["", "\ufeff", "\n \n"])
def test_empty_file(read, name, content):
    assert read(name, content).keys == []


def test_first_line_is_an_item(read):
    items = read("a.txt", "email\na@example.org\n")
    assert items.keys == ["email", "a@example.org"]
    assert "looks like a header" in items.summary


@pytest.mark.parametrize(
    "lines",
    [
        ["example, inc.", "sample, ltd"],
        ["one", "two,three", "four"],
        ["[2001:db8::1]", "[2001:db8::2]"],
        ['"quoted" word', "c#", "a # b"],
    ],
)
def test_lists_with_punctuation(read, lines):
    assert read("a.txt", "\n".join(lines)).keys == lines


@pytest.mark.parametrize(
    "text",
    [
        "id,n\nx1,1\nx2,2\n",
        "id, n\nx1, 1\nx2, 2\n",
        "fruit\tn\nx1\t1\nx2\t2\n",
        "Report\n\nfruit;n\nx1;1\nx2;2\n",
        "sep=:\nid:n\nx1:1\nx2:2\n",
    ],
)
def test_table_named_as_a_list(read, refusal, text):
    assert "choose the key with --column" in refusal("a.txt", text)
    assert read("a.txt", text, "1").keys == ["x1", "x2"]


def test_list_extension_forces_whole_lines(read, refusal):
    assert "--input-format list" in refusal("a.txt", "Doe,Jane\nRoe,Max\n")
    assert read("a.list", "Doe,Jane\nRoe,Max\n").keys == ["doe,jane", "roe,max"]
    assert "--input-format" not in refusal("a.txt", "x1,1\nx2,2\n")
    assert "look like rows of a table" in read("a.list", "x1,1\nx2,2\n").warnings[0]


def test_quoted_values(read):
    assert read("a.txt", '"id"\n"x1"\n"x2"\n').keys == ["x1", "x2"]


def test_column_option_on_a_list(read, refusal):
    assert read("a.txt", "fruit\napple\n", "fruit").keys == ["apple"]
    assert read("a.txt", "id\nx1\n", "1").keys == ["x1"]
    for column in ("1", "fruit"):
        items = read("a.txt", "apple\npear\n", column)
        assert items.keys == ["apple", "pear"]
        assert "it has no columns" in items.summary
    assert 'no column "id"' in refusal("a.txt", "id count\nx1 5\n", "id")
    assert "Ann" not in refusal("a.txt", "Ann Lee\nBob Roe\n", "name")
    assert 'no column "2"' in refusal("a.txt", "id\nx1\n", "2")


def test_line_numbers_beyond_the_first_chunk(refusal):
    lines = "".join(f"item-{number}\r\n" for number in range(60_000))
    assert refusal("a.txt", lines + "9.0072E+15\r\n").startswith("a.txt, line 60001: ")
