"""Threat feeds: comments, remarks, commented headers, hosts files and Adblock rules."""

import re

import pytest

from mpyc_tpsi import InputError

IPS = ["192.0.2.1", "192.0.2.2"]
DOMAINS = ["a.example", "b.example"]


@pytest.mark.parametrize("normalize", ["text", "ip"])
@pytest.mark.parametrize("mark", ["#", ";", "//", "!", "--", "%", "/*"])
def test_comment_styles(read, mark, normalize):
    text = f"{mark} Made up, 2024; see https://a.example/\n{mark}----\n192.0.2.1\n 192.0.2.2\n"
    given = {"comment": mark} if normalize == "text" else {}
    items = read("a.txt", text + f"  {mark} END\n", normalize=normalize, **given)
    assert (items.keys, items.warnings) == (IPS, [])
    assert "3 comment lines skipped" in items.summary


@pytest.mark.parametrize("mark", [";", "//", "!", "%", "/*"])
def test_a_mark_that_touches_its_text_is_left_to_the_parser(read, mark):
    text = f"192.0.2.1\n{mark}x\n192.0.2.2\n"
    assert read("a.txt", text, normalize="ip").keys == IPS
    items = read("a.txt", text)
    assert items.keys == [IPS[0], f"{mark}x", IPS[1]] and "may be a comment" in items.warnings[0]


@pytest.mark.parametrize(
    "lines",
    [
        ["a.example#EXT#@b.example", "a.example#EXT#@c.example", "d@b.example"],
        ["a.exe", "b.dll", "c.txt", "%TEMP%\\a.exe", "!!!README!!!.txt", "d.txt#2"],
        ["J.Crew #12A", "J.Crew #14B", "Booking.com -- North", "http://a.example/Bill #4.doc"],
        ["! READ ME.txt", "a.exe", "b.dll", "-- e --.txt"],
    ],
)
def test_marks_in_logins_and_file_names(read, lines):
    assert list(read("a.txt", "\n".join(lines)).spellings) == lines


def test_a_word_behind_a_hash_sign(read):
    assert "--comment ''" in read("a.txt", "#one\ntwo").warnings[0]
    assert read("a.txt", "#one\ntwo", comment="").keys == ["#one", "two"]
    items = read("a.txt", "REM x\n#one\na.example REM y\nREMARK", comment="# REM")
    assert (items.keys, items.warnings) == (["a.example", "remark"], [])


@pytest.mark.parametrize("normalize", ["text", "domain"])
@pytest.mark.parametrize("remark", [" # a, b", "\t#x", "# x", " ; REF1", " // x", "  ;x"])
def test_remarks(read, remark, normalize):
    items = read("a.txt", f"a.example{remark}\nb.example{remark}\n", normalize=normalize)
    assert (items.keys, items.warnings) == (DOMAINS, [])
    assert "2 remarks removed" in items.summary


def test_a_remark_makes_no_table(read):
    assert read("a.txt", "as1 ; US | One\nas2 ; DE | Two", normalize="domain").keys == [
        "as1",
        "as2",
    ]


def test_a_remark_far_down_is_removed_too(read):
    lines = [f"host{number}.example" for number in range(30_000)]
    assert read("a.txt", "\n".join(lines) + " ; last\n").keys == lines


@pytest.mark.parametrize(
    "lines",
    [
        ["Apt #4", "C# Guild", "NA", "Ann", "Apt # 4", "None", "Nan", "END"],
        ["word", ";-)", "!important", "--force", "100%", "%20", "Yahoo! Inc"],
        ["https://a.example/#top", "https://a.example/a;b", "https://c.example/"],
    ],
)
def test_honest_text_stays(read, lines):
    items = read("a.txt", "\n".join(lines))
    assert (list(items.spellings), items.warnings) == (lines, [])
    assert list(read("a.csv", "\n".join(["name", *lines])).spellings) == lines


def test_a_branch_number_is_no_remark(read):
    assert read("a.txt", "shop.example #12\nmall.example #7").keys[0] == "shop.example #12"


def test_among_names_a_doubtful_comment_or_remark_is_kept(read):
    items = read("a.txt", "; staff\nann\n")
    assert items.keys == ["; staff", "ann"] and "--comment '# ;'" in items.warnings[0]
    items = read("a.txt", "ann\nbob # left\n")
    assert items.keys == ["ann", "bob # left"]
    assert read("a.txt", "ann\nbob # left\n", extract=items.warnings[0].split("'")[1]).keys == [
        "ann",
        "bob",
    ]


def test_a_second_item_is_not_cut_off_unseen(read):
    items = read("a.list", "192.0.2.1 ; 192.0.2.8, 192.0.2.9", normalize="ip")
    assert "looks like an item" in items.warnings[0]
    items = read("a.txt", "192.0.2.1\n192.0.2.2 scanner\n127.0.0.1 localhost\n")
    assert "an address before a name is skipped" in items.warnings[0]
    assert read("bad_hosts.txt", "192.0.2.1\n192.0.2.2 a.example").keys[1] == "192.0.2.2 a.example"
    assert "looks like an item" in read("a.list", "a@example.org ; b@example.org").warnings[0]


@pytest.mark.parametrize(
    "text",
    ["; x\na.example # y\n-\nN/A", "0.0.0.0 a.example", "! x\n||a.example^", "192.0.2.1 3\nEOF"],
)
def test_exact_keeps_every_line_and_warns(read, text):
    items = read("a.txt", text + "\n" + text, normalize="exact")
    assert items.keys == text.encode().split(b"\n")
    assert bool(items.warnings) == ("N/A" not in text)


@pytest.mark.parametrize("column", ["ip", "1"])
@pytest.mark.parametrize(
    "text",
    [
        "#ip,n\n192.0.2.1,1\n192.0.2.2,2\n#END\n",
        "# ip, first seen\n192.0.2.1, x\n#192.0.2.9, x\n192.0.2.2, y\n#EOF,\n",
        '####\n# Terms: a,b #\n#\n# "ip","port"\n#\n"192.0.2.1","1"\n"192.0.2.2","2"\n# END 2\n',
        "// made up\n// ip,n\n192.0.2.1,1\n192.0.2.2,2\n// END\n",
        "; ip;n\n192.0.2.1;1\n192.0.2.2;2\n; END\n",
        "; made up, today\nip,n\n192.0.2.1,1\n; more\n192.0.2.2,2\n",
        "Weekly export\n\n# ip,n\n192.0.2.1,1\n192.0.2.2,2\n",
        "#fields,ip,n\n192.0.2.1,1\n192.0.2.2,2\n",
        "#Software: x\n#Fields: ip method\n192.0.2.1 GET\n192.0.2.2 GET\n",
        "# ip\n192.0.2.1\n192.0.2.2\n#END\n",
        "ip,n\n192.0.2.1,1\nip,n\n192.0.2.2,2\n",
    ],
)
def test_commented_headers_and_end_markers(read, text, column):
    assert read("a.csv", text, column, normalize="ip").keys == IPS
    items = read("a.csv", text, column)
    assert [key for key in items.keys if key[0] not in "#;/"] == IPS
    assert items.keys == IPS or "may be a comment" in items.warnings[0]


def test_a_commented_header_may_be_named_with_its_mark_or_ignored(read):
    text = "#ip\tn\n192.0.2.1\t1\n192.0.2.2\t2\n"
    assert read("a.txt", text, "#ip").keys == read("a.txt", text, "1", header=False).keys == IPS


def test_rows_that_only_look_like_comments(read):
    assert read("a.csv", "order, ip\n# 7, 192.0.2.1\n8, 192.0.2.2\n", "ip").keys == IPS
    assert read("a.csv", "#gift,ann\n8,bo\n", "2", header=False).keys == ["ann", "bo"]
    assert read("a.csv", "#7,name\n8,x\n", "2", header=False).keys == ["name", "x"]
    assert read("a.csv", "tag,n\n#one,1\n#end,2\n#x\n", "tag").keys == ["#one", "#end", "#x"]
    assert read("a.csv", "n;ip\n1;192.0.2.1\n; 192.0.2.2\n", "ip").keys == IPS
    assert read("a.csv", "; ip\n1;192.0.2.1\n2;192.0.2.2\n", "ip").keys == IPS
    assert read("a.csv", "who,ip\nann.lee,192.0.2.1\n#7,192.0.2.2\n", "ip").keys == IPS
    assert read("a.csv", "# a, b\n#,ip\n1,192.0.2.1\n2,192.0.2.2\n", "2").keys == IPS
    assert read("a.tsv", "#\tip\tnote\n1\t192.0.2.1\t\n2\t192.0.2.2\t\n", "ip").keys == IPS
    assert read("a.csv", "!x,a.example\nann,b.example\n", "2", header=False).keys == DOMAINS
    assert read("a.csv", "n,ip\n--,192.0.2.1\n#2,192.0.2.2\n", "ip").keys == IPS


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("# IP\tcount\n192.0.2.1\t3\n192.0.2.2\t1\n", IPS),
        ("# IP count\n192.0.2.1 3\n192.0.2.2 1\n", IPS),
        ("192.0.2.1 ssh scan\n192.0.2.2 spam\n", IPS),
        ("192.0.2.1 local\n192.0.2.2 remote\n", IPS),
        ("     3 192.0.2.1\n    11 192.0.2.2\n", IPS),
        ("1,a.example\n2,b.example\n", DOMAINS),
        ("a.example 7\nb.example 9\n", DOMAINS),
    ],
)
def test_the_advice_for_counted_items_works(read, text, keys):
    try:
        message = read("a.txt", text).warnings[0]
    except InputError as error:
        message = str(error)
    no_header, column = re.search(r"give (--no-header )?--column (\d)$", message).groups()
    assert read("a.txt", text, column, header=not no_header).keys == keys
    assert read("a.txt", text, column).keys == keys
    assert keys[0] not in message


HOSTS = """# made up
127.0.0.1 localhost localhost.localdomain
::1\tip6-localhost
fe80::1%lo0 localhost
255.255.255.255 broadcasthost
0.0.0.0 0.0.0.0

0.0.0.0\ta.example  B.example # two names
:: a.example#again
"""


@pytest.mark.parametrize("normalize", ["text", "domain"])
@pytest.mark.parametrize(("name", "column"), [("hosts", ()), ("a.list", ()), ("a.txt", "domain")])
def test_hosts_file(read, name, column, normalize):
    items = read(name, HOSTS, column, normalize=normalize)
    assert items.keys == DOMAINS
    assert "6 local names skipped, 2 remarks removed); hosts file" in items.summary


def test_hosts_with_real_addresses_could_mean_either_column(read, refusal):
    text = "192.0.2.1 a.example\n192.0.2.2 b.example\n"
    assert "for the domains give --no-header --column 2" in read("a.txt", text).warnings[0]
    assert read("a.txt", text, "2", header=False).keys == DOMAINS
    assert read("a.txt", text, normalize="domain").keys == read("hosts", text).keys == DOMAINS
    assert "not an IP address" in refusal("hosts", text, normalize="ip")
    assert read("hosts", text, "1", header=False, normalize="ip").keys == IPS


def test_hosts_refusals(refusal):
    assert "--normalize domain" in refusal("a.txt", HOSTS, normalize="ip")


@pytest.mark.parametrize("line", ["||a.example^", "0.0.0.0 a.example"])
@pytest.mark.parametrize("others", [IPS, ["b.js", "c.gif"], ["192.0.2.1", "b.example", "mutex"]])
def test_one_line_of_a_blocklist_costs_no_other(read, line, others):
    assert read("a.txt", "\n".join([*others, line])).keys == [*others, "a.example"]


@pytest.mark.parametrize("title", ["", "[Adblock Plus 2.0]\n! Title: a, b\n"])
def test_adblock_rules(read, title):
    text = title + "||a.example^\n# note\n||B.example^$important,third-party\n0.0.0.0 a.example\n"
    items = read("a.txt", text, normalize="domain")
    assert (items.keys, items.warnings) == (DOMAINS, [])


@pytest.mark.parametrize(
    "rule",
    [
        "@@||c.example^",
        "||c.example/ads",
        "||c.example^$badfilter",
        "||c.example^$domain=d.example",
        "||*.c.example^",
        "c.example##.banner",
        "c.example#@#.banner",
        "##.banner",
        "/ads[0-9]/",
        "-banner.gif",
        "ads.js",
    ],
)
def test_other_adblock_rules_give_no_item(read, rule):
    items = read("a.txt", f"||a.example^\n{rule}\n||b.example^\n")
    assert items.keys == DOMAINS
    assert "1 other rule skipped" in items.summary
    assert items.warnings[0].startswith("line 2: exceptions, and rules")
