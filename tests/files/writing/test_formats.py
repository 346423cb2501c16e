import csv
import io
import json
import random
import re

import pytest

from mpyc_tpsi import InputError, read_items
from mpyc_tpsi.files.writing import Table

NAMES = ("north", "east", "south")
SIGNS = tuple("=+-@＝＋－＠")


def awkward_texts(seed):
    rng = random.Random(seed)
    alphabet = "=+-@＝'\";, \t\r\n\\a1é東\xa0\x1b\x9b\u202e\u2028\U000e0041"
    return ["".join(rng.choices(alphabet, k=rng.randrange(7))) for _ in range(3000)]


def parse_csv(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def restore(cell):
    """The documented way back. Stored results depend on it: never change it."""
    return re.sub(r"(^|[;\t\r\n])'", r"\1", cell)


def test_one_result_in_each_format(make_result, printed):
    result = make_result(["example.org", "00417"], [(0, 1, 2), (0, 2)])
    assert printed(result) == "element,count,holders\nexample.org,3,0;1;2\n00417,2,0;2\n"
    assert json.loads(printed(result, format="json")) == [
        {"element": "example.org", "count": 3, "holders": [0, 1, 2]},
        {"element": "00417", "count": 2, "holders": [0, 2]},
    ]
    assert printed(result, format="table").splitlines() == [
        "element      count  holders",
        "-----------  -----  -------",
        "example.org      3  0, 1, 2",
        "00417            2  0, 2",
        "",
        "2 matches among 1,200 items (held by at least 2 of 3 parties).",
    ]


def test_no_match(make_result, printed):
    result = make_result([])
    assert printed(result) == "element,count,holders\n"
    assert printed(result, format="json") == "[]\n"
    assert printed(result, format="table").startswith("No match among 1,200 items")


def test_compound_key(make_result, printed):
    result = make_result([("a,b", "")])
    assert printed(result) == 'element_1,element_2,count,holders\n"a,b",,2,0;2\n'
    assert json.loads(printed(result, format="json"))[0]["element"] == ["a,b", ""]
    assert printed(result, format="table").splitlines()[:3:2] == [
        "element_1  element_2  count  holders",
        "a,b                       2  0, 2",
    ]


@pytest.mark.parametrize("names", [None, NAMES])
def test_several_leaders_share_one_document(make_result, printed, names):
    results = make_result(["x"]), make_result([], leader=1), make_result(["X"], leader=2)
    a, b, c = names or range(3)
    assert printed(*results, names=names).splitlines() == [
        "leader,element,count,holders",
        f"{a},x,2,{a};{c}",
        f"{c},X,2,{a};{c}",
    ]
    assert json.loads(printed(*results, names=names, format="json")) == [
        {"leader": a, "element": "x", "count": 2, "holders": [a, c]},
        {"leader": c, "element": "X", "count": 2, "holders": [a, c]},
    ]
    table = printed(*results, names=names, format="table")
    assert re.findall("Leader (.*)\n\n(element|No match)", table) == [
        (str(a), "element"),
        (str(b), "No match"),
        (str(c), "element"),
    ]
    assert f"2  {a}, {c}\n" in table


@pytest.mark.parametrize(
    ("item", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("-42", "'-42"),
        (" @a", "' @a"),
        ("\ta", "'\ta"),
        ("'quoted'", "''quoted'"),
        ("a;=b", "a;'=b"),
        ("a-b", "a-b"),
        ("a;b", "a;b"),
        ("a\0b", "a\0b"),
    ],
)
def test_csv_cell(make_result, printed, item, cell):
    assert printed(make_result([item])) == f"element,count,holders\n{cell},2,0;2\n"


def test_csv_has_no_formula_under_any_separator_and_is_reversible(make_result, printed):
    keys = list(zip(awkward_texts(1), awkward_texts(2), strict=True))
    text = printed(make_result(keys))
    assert [(restore(a), restore(b)) for a, b, _, _ in parse_csv(text)[1:]] == keys
    assert not any(cell.lstrip(" ").startswith(SIGNS) for row in parse_csv(text) for cell in row)
    assert not any(piece.lstrip(' "').startswith(SIGNS) for piece in re.split("[;\t\r\n]", text))


def test_csv_names_are_defused(make_result, printed):
    text = printed(make_result(), make_result(leader=2), names=("=a", "b", '@"c"'))
    leader, _, _, holders = parse_csv(text)[2]
    assert (leader, holders) == ('\'@"c"', "'=a;'@\"c\"")
    assert restore(holders).split(";") == ["=a", '@"c"']


def test_json_is_exact_and_printable(make_result, printed):
    items = [*awkward_texts(3), "\0\x7f", "lone \ud800"]
    text = printed(make_result(items), format="json")
    assert [match["element"] for match in json.loads(text)] == items
    assert re.sub("[\n\xa0]", "", text).isprintable()


def test_table_aligns_wide_characters_and_escapes_controls(make_result, printed):
    items = ["東京", "cafe\u0301", "\u1112\u1161\u11ab", "\x1b\n", "\u202ea", "x" * 65]
    assert printed(make_result(items), format="table").splitlines()[2:8] == [
        "東京         2  0, 2",
        "cafe\u0301         2  0, 2",
        "\u1112\u1161\u11ab           2  0, 2",
        "\\x1b\\n       2  0, 2",
        "\\u202ea      2  0, 2",
        "x" * 65 + "      2  0, 2",
    ]


@pytest.mark.filterwarnings("ignore:.*apostrophe")
@pytest.mark.parametrize("path", ["a.csv", "a.json", "a.xlsx"])
def test_our_own_results_are_read_back_as_they_were(make_result, printed, path):
    awkward = ["# x", "#END", "'00417", "_x0041_", "_x0041\x01", "Total", *awkward_texts(4)[:600]]
    items = [text for text in dict.fromkeys(awkward) if re.search(r"[^\s\u202e]", text)]
    if path == "a.csv":  # whose line ends are all read as LF
        items = [text for text in items if "\r" not in text]
    printed(make_result(items), path=path)
    assert read_items(path, column="element", normalize="exact") == [x.encode() for x in items]


def test_a_table_for_people_is_not_read_back(make_result, printed):
    printed(make_result(), path="a.txt", format="table")
    with pytest.raises(InputError, match="--format csv"):
        read_items("a.txt")


def test_only_the_table_names_missing_parties(make_result, printed):
    whole, partial = make_result(parties=5), make_result(parties=5, missing=(1, 4))
    sentence = "Missing: party 1, party 4. Their items were not counted.\n"
    assert printed(partial, format="table") == printed(whole, format="table") + sentence
    assert "Missing: east. Its" in printed(
        make_result([], missing=(1,)), format="table", names=NAMES
    )
    for format in "csv", "json":
        assert printed(partial, format=format) == printed(whole, format=format)


def test_rows_get_distinct_headings_that_are_no_formulas(make_result, printed):
    headings = ["id", "count", "", "id", "id_2", "=a,\x1b"]
    result = make_result(
        rows=Table(headings, [[c] for c in "abcdef"], [(0, 2)]).with_unique_headings()
    )
    names = ["id", "count_2", "column_3", "id_3", "id_2", "=a,\x1b", "count", "holders"]
    assert parse_csv(printed(result))[0] == [name.replace("=", "'=") for name in names]
    (row,) = json.loads(printed(result, format="json"))
    assert row == dict(zip(names, [*"abcdef", 2, [0, 2]], strict=True))
    assert printed(result, format="table").splitlines()[0].endswith(r"=a,\x1b  count  holders")
