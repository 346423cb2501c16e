"""Files, pipes, gzip, encodings and limits."""

import codecs
import gzip
import io
import os
import subprocess
import sys
import threading

import pytest

from mpyc_tpsi import read_items
from mpyc_tpsi.errors import InputError, TooLargeError
from mpyc_tpsi.files import limits
from mpyc_tpsi.files.reading import ReadOptions, read_list

TEXT = "Café\nnaïve\n00417\n"
KEYS = ["café", "naïve", "00417"]


def test_import_is_light():
    slow = "mpyc", "openpyxl", "idna", "phonenumbers", "jmespath", "pyarrow"
    code = f"import sys, mpyc_tpsi; print([name for name in {slow} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_encodings(read, encoding, mark):
    items = read("a.txt", (mark + TEXT).encode(encoding), normalize="exact")
    assert list(items.spellings) == ["Café", "naïve", "00417"]
    assert items.summary.endswith(f"encoding {encoding}")


@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_line_ends(read, end):
    assert read("a.txt", TEXT.replace("\n", end) + "\x1a").keys == KEYS


def test_code_page_is_never_guessed(read, refusal):
    message = refusal("a.txt", b"one\ncaf\xe9\n")
    assert message.startswith("a.txt, line 2: ")
    assert "--encoding" in message
    assert read("a.txt", TEXT.encode("cp1252"), encoding="Windows-1252").keys == KEYS
    assert read("a.txt", "東京\n".encode("cp932"), encoding="cp932").keys == ["東京"]


def test_code_page_outside_the_keys(read, refusal):
    assert read("a.txt", b"# caf\xe9\none\n").keys == ["one"]
    table = "id,Straße\n417,Café\n".encode("cp1252")
    assert read("a.csv", table, "id").keys == ["417"]
    assert "--encoding" in refusal("a.csv", table, "Straße")
    assert read("a.csv", table, "STRASSE", encoding="cp1252").keys == ["café"]


def test_mark_overrules_the_option(read):
    assert read("a.txt", codecs.BOM_UTF8 + TEXT.encode(), encoding="cp1252").keys == KEYS


@pytest.mark.parametrize(
    ("content", "encoding", "expected"),
    [
        (TEXT, "cp1252", "the file is UTF-8"),
        ("café\n", "cp1252", "line 1: the item has letters garbled"),
        (TEXT, "nonsense", "is unknown"),
        (TEXT, "base64", "is unknown"),
        (TEXT, "utf-16", "nothing marks the file"),
        (TEXT.encode("utf-16")[:-1], None, "line 3: the text is not valid utf-16-le"),
        (b"one\ntw\0o and more\n", None, "line 2: there is a zero byte"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", None, "Office file"),
        (b"%PDF-1.7", None, "PDF"),
        (b"BZh91AY&SY", None, "not with gzip"),
        (b"<!DOCTYPE html>\n<table>", None, "markup"),
        (gzip.compress(TEXT.encode())[:-6], None, "cut short"),
        (gzip.compress(gzip.compress(b"one")), None, "compressed twice"),
    ],
    ids=range(13),
)
def test_unreadable_content(refusal, content, encoding, expected):
    assert expected in refusal("a.txt", content, encoding=encoding)


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.txt.gz", "x1\n"), ("a.txt", "x1\n"), ("A.CSV.GZ", "id\nx1\n"), ("a.json.gz", '["x1"]')],
)
def test_gzip(read, name, text):
    assert read(name, gzip.compress(text.encode("utf-16"))).keys == ["x1"]


def test_gzip_members(read):
    assert read("a.gz", gzip.compress(b"one\n") + gzip.compress(b"two\n")).keys == ["one", "two"]


def test_gzip_limits(refusal, monkeypatch):
    bomb = gzip.compress((b"a" * 1000 + b"\n") * 1000) * 20
    assert "200 times its size" in refusal("a.gz", bomb)
    monkeypatch.setattr(limits, "MAX_STREAMED_SIZE", 10)
    assert "over the limit" in refusal("a.gz", gzip.compress(TEXT.encode()))


def test_standard_input(monkeypatch):
    def pipe(data):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))

    pipe(gzip.compress(TEXT.encode()))
    assert list(read_list("-", ReadOptions()).keys) == KEYS
    pipe(b"id,n\n00417,1\n")
    assert list(read_list("-", ReadOptions(columns=("id",))).keys) == ["00417"]
    pipe(b"id,n\n00417,1\n")
    with pytest.raises(InputError, match=r"line 1: the columns are"):
        read_items("-")
    monkeypatch.setattr(sys, "stdin", None)
    with pytest.raises(InputError, match="closed"):
        read_items("-")


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_workbook_through_a_slow_pipe(xlsx):
    reading, writing = os.pipe()

    def write():
        with open(writing, "wb", buffering=0) as file:
            for byte in xlsx([["id"], ["x1"]]):
                file.write(bytes([byte]))

    thread = threading.Thread(target=write)
    thread.start()
    assert list(read_list(f"/dev/fd/{reading}", ReadOptions()).keys) == ["x1"]
    thread.join()
    os.close(reading)


def test_path_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match=r"no\\x1b\\nfile: cannot be read"):
        read_items(tmp_path / "no\x1b\nfile")
    with pytest.raises(InputError, match="cannot be read"):
        read_items(tmp_path)


def test_max_size_counts_distinct_items(read):
    assert read("a.txt", "a\nA\nb\na\n", max_size=2).keys == ["a", "b"]
    with pytest.raises(TooLargeError, match=r"there are more than 2 .*--max-size"):
        read("a.txt", "a\nA\nb\nc\nd\n", max_size=2)


def test_length_limits(read, refusal):
    longest = "a" * limits.MAX_ITEM_LENGTH
    assert read("a.txt", longest).keys == [longest]
    assert "line 2: the item is longer" in refusal("a.txt", f"b\n{longest}a\n")
    assert "line 2: the line is longer" in refusal("a.txt", "b\n" + longest * 200)
    assert read("a.csv", f"id,note\nx1,{longest * 2}\n", "id").keys == ["x1"]
    assert "line 2: a cell is longer" in refusal("a.csv", f"id,note\nx1,{longest * 20}\n", "id")
