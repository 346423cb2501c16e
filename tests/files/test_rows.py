"""Keeping a leader's rows, and the memory that a list takes."""

import datetime
import errno
import io
import json
import random
import tempfile
import tracemalloc

import pyarrow as pa
import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.core.items.kinds import encode
from mpyc_tpsi.files.reading import source

HELD = 0, 2


def matching(items, *keys):
    headings, columns, holders = items.rows.matching(dict.fromkeys(encode(keys), HELD))
    rows = list(map(list, zip(*columns, strict=True)))
    assert holders == [HELD] * len(rows)
    return [headings, *rows]


def test_every_matching_row_with_all_its_cells(read):
    text = 'Title\n\nid,note,n\nA1,"two\nlines",00417\nb2,x,1\n,y,2\n a1 ,-\nTotal,,3\n'
    items = read("a.csv", text, "id", keep_rows=True)
    expected = [["id", "note", "n"], ["A1", "two\nlines", "00417"], ["a1 ", "-", ""]]
    assert matching(items, "a1") == matching(items, "a1") == expected
    assert matching(items) == expected[:1]
    items = read("a.csv", text, ("id", "n"), normalize="exact", keep_rows=True)
    assert matching(items, (b"b2", b"1"))[1:] == [["b2", "x", "1"]]


def test_rows_of_other_formats(read, xlsx, parquet):
    day = datetime.date(2024, 1, 2)
    objects = [{"id": "x0"}] * 100 + [{"ID": "x1", "late": {"a": [1.5, True]}}]
    typed = {"id": ["x1"], "day": [day], "n": [1.5], "at": pa.array([1], pa.timestamp("ns"))}
    for name, content, expected in [
        ("a.txt", "X1\nx2\n\nx1\n", [["element"], ["X1"], ["x1"]]),
        ("a.json", json.dumps(objects), [["id", "late"], ["x1", '{"a": [1.5, true]}']]),
        ("a.log", "#fields\tn\tid\n-\tx1\n", [["n", "id"], ["", "x1"]]),
        (
            "a.xlsx",
            xlsx([["id", "day", "n"], ["x1", day, 1.5]]),
            [["id", "day", "n"], ["x1", "2024-01-02", "1.5"]],
        ),
        (
            "a.parquet",
            parquet(typed),
            [list(typed), ["x1", "2024-01-02", "1.5", "1970-01-01 00:00:00.000000001"]],
        ),
    ]:
        assert matching(read(name, content, "id", keep_rows=True), "x1") == expected


def test_a_row_with_several_items_recurs_for_each_match(read):
    text = "net,n\n192.0.2.0/30,1\n192.0.2.4,2\n2001:db8::/126,3\n198.51.100.0/31,4\n"
    items = read("a.csv", text, "net", normalize="ip", networks="expand", keep_rows=True)
    assert matching(items, "192.0.2.4", "192.0.2.3", "2001:db8::2", "192.0.2.0") == [
        ["net", "n", "matched"],
        ["192.0.2.0/30", "1", "192.0.2.0"],
        ["192.0.2.0/30", "1", "192.0.2.3"],
        ["192.0.2.4", "2", "192.0.2.4"],
        ["2001:db8::/126", "3", "2001:db8::2"],
    ]
    items = read("a.log", "#fields\tall\n#types\tset[string]\na,b,b\n", keep_rows=True)
    assert matching(items, "b") == [["all", "matched"], ["a,b,b", "b"]]


def test_other_columns_in_a_code_page_get_a_warning(read):
    assert "--encoding" in read("a.csv", b"id,n\nx1,\xe9\n", "id", keep_rows=True).warnings[0]


def test_rows_wait_on_disk_and_are_not_readable_there(read):
    def peak(rows):
        text = ("id,note\n" + "".join(f"x{n},{'private ' * 250}\n" for n in range(rows))).encode()
        tracemalloc.start()
        try:
            items = read("a.csv", text, "id", keep_rows=True, trust=True)
            assert [row[0] for row in matching(items, "x7", "x3999")] == ["id", "x7", "x3999"]
            return tracemalloc.get_traced_memory()[1], items
        finally:
            tracemalloc.stop()

    (few, items), (many, _) = peak(4000), peak(12_000)
    assert many - few < 8000 * 200  # a tenth of what the further rows hold
    items.rows._file.seek(0)
    stored = items.rows._file.read()
    assert len(stored) > 7_000_000 and b"private" not in stored


def test_a_full_disk_is_named(read, monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Full())
    with pytest.raises(InputError, match=r"No space left.*TMPDIR"):
        read("a.csv", "id,n\n" + f"x1,{'y' * 1000}\n" * 300, "id", keep_rows=True)


@pytest.mark.parametrize(
    ("form", "limit"), [("user{}@example.org", 10), ("User{}@example.org", 40)]
)
def test_a_spelling_takes_less_memory_than_a_string(read, form, limit):
    lines = [form.format(n) for n in range(30_000)]

    def held(**options):
        tracemalloc.start()
        try:
            items = read("a.txt", "\n".join(lines), trust=True, **options)
            return items, tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()

    (_, without), (_, with_spellings) = held(keep_spellings=False), held()
    assert with_spellings - without < limit * len(lines)


def test_each_key_keeps_its_first_spelling(read, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_SIZE", 500)
    rng = random.Random(1)
    lines = [f"k{n}" for n in range(1500)]
    lines += [rng.choice("kK") + str(rng.randrange(6000)) for _ in range(6000)]
    first = {}
    for line in lines:
        first.setdefault(line.lower(), line)
    items, expected = read("a.txt", "\n".join(lines)), list(first.values())
    assert (items.keys, list(items.spellings)) == (list(first), expected)
