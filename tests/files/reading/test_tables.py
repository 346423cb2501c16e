"""CSV and TSV: delimiters, quoting, headers and columns."""

import pytest

KEYS = ["00417", "9007199254740993"]


@pytest.mark.parametrize(
    "text",
    [
        "n,id\n1,00417\n2,9007199254740993\n",
        "n\tid\n\t00417\n\t9007199254740993",
        "n|id\n1|00417\n2|9007199254740993\n",
        "n;id\n1,5;00417\n2,5;9007199254740993\n",
        "sep=;\r\nn;id\r\n1;00417\r\n2;9007199254740993\r\n",
        '\ufeff"n","ID"\n"1","00417"\n"2","9007199254740993"\n',
        'n , " Id\xa0" \n"1" , "00417" \n2,\xa09007199254740993 \n',
        "Export, March\n\nn,id\n1,00417\n2,9007199254740993\n",
        "Export,\n,\nn,id\n1,00417\n,\n3,\n4\n2,9007199254740993\n\n",
        "# remark, one\nn,id\n1,00417\n# remark\n2,9007199254740993\n",
        "# of items,id\n# 1,00417\n#2,9007199254740993\n",
        ",id\n0,00417\n1,9007199254740993\n",
        "n,id,\n1,00417,,\n2,9007199254740993,\n",
        'n,id\n"two\n# lines, ""quoted""",00417\n5" disk,9007199254740993\n',
        'n,id\n1,="00417"\n2,\'9007199254740993\n',
    ],
)
@pytest.mark.parametrize("column", ["id", "2"])
def test_forms(read, text, column):
    assert read("a.csv", text, column).keys == KEYS


@pytest.mark.parametrize(
    "text",
    [
        "id\n00417\n9007199254740993\n",
        "Weekly export\nid\n00417\n9007199254740993\n",
        "```csv\nid\n00417\n9007199254740993\n```\n",
        "fruit,\n00417,\n9007199254740993,\n",
        ",id\n,00417\n,9007199254740993\n",
        "Customer export\n\nCustomer ID\n00417\n9007199254740993\n",
    ],
)
def test_one_column_needs_no_option(read, text):
    assert read("a.csv", text).keys == KEYS


def test_rows_are_not_taken_for_titles(read):
    assert read("a.csv", "item,kind,\napple,red,big\npear,green,small\n", "1").keys == [
        "apple",
        "pear",
    ]
    text = "Company,Known as\nExample Ltd,supplier\nSample Ltd,customer\nTest Ltd,both\n"
    assert read("a.csv", text, "1").keys == ["example ltd", "sample ltd", "test ltd"]


def test_a_first_row_of_mere_words_is_not_dropped_as_a_header(read):
    text = "apple,red\npear,green\n"
    items = read("a.csv", text, "2")
    assert items.keys == ["red", "green"] and "line 1: the first row may" in items.warnings[0]
    assert read("a.csv", text, "2", header_row=1).keys == ["green"]
    assert read("a.csv", text, "2", header=False).keys == ["red", "green"]
    assert read("a.csv", text, "red").keys == ["green"]


def test_summary(read):
    items = read("a.csv", "Title\nn;Email\n1;a@example.org\n2;A@example.org\n3;\n;\n", "email")
    assert items.summary == (
        "1 item (1 duplicate and 2 empty rows dropped); semicolon-separated, "
        'column 2 "Email", header in row 2, encoding utf-8'
    )


def test_compound_key(read):
    text = "bank,n,account\nAB,1,7\nab,2,7\nA,3,B7\n,4,8\n,5,\n"
    items = read("a.csv", text, ("account", "1"))
    assert items.keys == [("7", "ab"), ("b7", "a"), ("8", "")]
    assert list(items.spellings) == [("7", "AB"), ("B7", "A"), ("8", "")]
    assert read("a.csv", text, ("1", "3"), normalize="exact").keys[::3] == [
        (b"AB", b"7"),
        (b"", b"8"),
    ]


def test_no_header(read):
    assert read("a.csv", "#1,x\n#2,y\n", "1", header=False).keys == ["#1", "#2"]
    assert read("a.csv", "x1;1,5\nx2;2,5\n", "1", header=False).keys == ["x1", "x2"]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("00417\n00418\n", ()),
        ("user1\nuser2\n", ()),
        ("a.no\nb.example\n", ()),
        ("one.example\ntwo.example\n", ()),
        ("a.example\nhttp://b.example/x\n", ()),
        ("2001:db8::1,x\n2001:db8::2,y\n", "1"),
        ("apple,10\npear,20\n", "1"),
        ("apple\npear\n", ()),
    ],
)
def test_a_header_that_looks_like_data_is_kept(read, text, column):
    items = read("a.csv", text, column)
    assert items.keys == [line.split(",")[0] for line in text.split()]
    assert "--header-row 1" in items.warnings[0] and "--no-header" in items.warnings[0]


@pytest.mark.parametrize("column", [(), "ip"])
def test_a_refusal_lists_no_items_as_columns(refusal, column):
    message = refusal("a.csv", "192.0.2.1,x\n192.0.2.2,y\n", column)
    assert "--no-header --column 1" in message and "192" not in message
    assert "Lee" not in refusal("a.csv", "Ann Lee,North\nBo Roe,South\n", column)


@pytest.mark.parametrize("text", ["ann\nbob1\ncy2\n", "ann,Member\nbob1,Admin\ncy2,Member\n"])
def test_a_header_whose_key_is_no_heading_may_be_an_item(read, text):
    items = read("a.csv", text, "1")
    assert "may be an item" in items.warnings[0]


def test_a_fixed_header_that_has_become_data(read):
    items = read("a.csv", "# ip,n\n192.0.2.1,1\n192.0.2.2,1\n", "1", header_row=2)
    assert "header looks like data" in items.warnings[0] and "192" not in items.summary


def test_two_stray_quotes_swallow_no_row_unseen(read):
    text = 'id\tnote\nx1\t"open\nx2\ta\nx3\t12"\nx4\tb\n'
    assert "--input-format unquoted" in read("a.tsv", text, "id").warnings[0]
    assert read("a.tsv", text, "id", input_format="unquoted").keys == ["x1", "x2", "x3", "x4"]
    assert read("a.csv", 'id,note,n\nx1,"two\nlines",1\n', "id").warnings == []
    assert read("a.csv", 'id,note\nx1,"one, a\ntwo, b"\n', "id").warnings == []


def test_columns_set_apart_by_spaces(read):
    text = "version src action\n2 192.0.2.1 ACCEPT\n2 - -\n2  192.0.2.2  REJECT\n2 - -\n"
    assert read("a.log", text, "src", normalize="ip").keys == ["192.0.2.1", "192.0.2.2"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("n:id\n1:x1\n", {"delimiter": ":"}),
        ("a,b\tid\n1,2\tx1\n", {"delimiter": "tab"}),
        ('"stray\nid,n\nn,id\n1,x1\n', {"header_row": 3}),
        ("n,id\nREM a\n1,x1\n", {"comment": "REM"}),
        ("// n,id\n1,x1\n", {"comment": "//"}),
    ],
)
def test_options_fix_the_layout(read, text, options):
    items = read("a.txt", text, "id", **options)
    assert (items.keys, items.warnings) == (["x1"], [])


@pytest.mark.parametrize(
    ("text", "column", "key"),
    [
        ("sha256\n9f86d081\n", (), "9f86d081"),
        ("source.ip\n192.0.2.1\n", (), "192.0.2.1"),
        ("name\napple\n", (), "apple"),
        ("id,2024\nx1,5\n", "1", "x1"),
        ("id,2024\nx1,5\n", "2024", "5"),
        ("user1\nuser2\n", "user1", "user2"),
    ],
)
def test_header_that_is_one(read, text, column, key):
    assert read("a.csv", text, column).keys == [key]


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("id,n\nx,1\n", (), 'line 1: the columns are 1 "id", 2 "n"; choose the key with --column'),
        ("Title\nid,n\x1b\nx,1\n", "mail", 'the columns are 1 "id", 2 "n\\x1b"'),
        ("id,n\nx,1\n", "0", 'no column "0"'),
        ("id,n\nx,1\n", "3", 'no column "3"'),
        ("id,ID\nx,1\n", "id", "several columns are named"),
        ("id,n\nx,1\n", ("id", "1"), "given twice"),
        ("n,id\nExample, Inc.,x1\n", "id", "line 2: the row has 3 cells"),
        ('id,n\nx1,"open\nx2,b\n', "id", "line 2: a quote is not closed"),
        ('id,n\nx1,"open\nx2,b\nx3,"c"\n', "id", "line 2: a quote is not closed"),
        ("a@example.org\nemail\nz@example.org\n", "email", "line 1: this row above"),
        ('n,id\n"a\nb",x\n1,9.0072E+15\n', "id", "line 4, column 2: the item is a number in"),
        ("apple\nname\npear\n", "name", "line 1: this row above"),
        ("id,n\n#N/A,1\n", "id", "line 2, column 1: the item is a spreadsheet's error"),
        ("id,\n" + "x1,\n" * 200 + "x2,y\n", (), "line 202: a second column starts"),
    ],
    ids=range(14),
)
def test_refusals(refusal, text, column, expected):
    assert expected in refusal("a.csv", text, column)


def test_refusals_without_a_header(refusal):
    assert "give --column a number from 1" in refusal("a.csv", "x,1\n", "id", header=False)
    assert "the table has 2 columns" in refusal("a.csv", "x,1\n", header=False)
    assert "--delimiter comma" in refusal("a.csv", "a,b;c\nd,e;f\n", "1", header=False)
