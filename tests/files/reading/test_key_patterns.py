"""Patterns for keys, and the normalisation of names."""

import random
import re

import pytest

from mpyc_tpsi import InputError, normalize, read_items
from mpyc_tpsi.files.keys.pattern import Pattern

# Some can match a line feed, or a whole block where they should match a line.
PATTERNS = [
    r"a+",
    r"a|b+",
    r"[^b]+",
    r"(?s).*b",
    r"a\s*b",
    r"^a$",
    r"\Aa\z",
    r"(a|ab)*$",
    r"\C*b",
    r"[\s\S]{2}",
    r"\Qa",
    r"(?i)A\b",
    r"é?a",
]


@pytest.mark.parametrize("text", PATTERNS)
def test_a_block_fits_exactly_if_each_key_does(text):
    same = text.replace(r"\z", r"\Z").replace(r"\C", r"[\s\S]").replace(r"\Q", "")
    pattern, rng = Pattern(text), random.Random(text)
    for _ in range(300):
        keys = [
            "".join(rng.choices("aaabé\n", k=rng.randrange(3))) for _ in range(rng.randrange(4))
        ]
        expected = all(re.fullmatch(same, key, re.ASCII) for key in keys if key)
        assert pattern.all_fit(keys) == pattern.all_fit([*map(str.encode, keys)]) == expected, keys


def test_a_pattern_that_would_make_python_hang():
    assert not Pattern("(a+)+").all_fit(["a" * 8000 + "b"])


@pytest.mark.parametrize(
    ("line", "how"),
    [
        ("４１７００１２", "account"),
        ("4,170,012", "text"),
        ("'4170012x", "text"),
        (" 4170012", "exact"),
    ],
)
def test_a_key_of_another_shape_is_invalid(line, how, tmp_path):
    (path := tmp_path / "own.list").write_text(f"4170013\n\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 3: the item does not fit the pattern"):
        read_items(path, normalize=how, pattern=r"\d{7}")
    with pytest.warns(UserWarning, match="an item is skipped"):
        assert len(read_items(path, normalize=how, pattern=r"\d{7}", skip_invalid=True)) == 1


def test_the_pattern_is_for_the_normalised_key_and_for_each_address_of_a_network(tmp_path):
    (path := tmp_path / "own.txt").write_text("192[.]0[.]2[.]7:80\n192.0.2.8/30")
    options = {"normalize": "ip", "networks": "expand"}
    assert len(read_items(path, pattern=r"192\.0\.2\.\d+", **options)) == 5
    with pytest.raises(InputError, match="line 2: the item does not fit"):
        read_items(path, pattern=r"192\.0\.2\.\d", **options)


def test_a_first_line_that_does_not_fit_may_be_a_header(tmp_path):
    (path := tmp_path / "own.list").write_text("x17\n4170013")
    with pytest.raises(InputError, match="if it is a header, give header_row=1"):
        read_items(path, pattern=r"\d+")
    assert read_items(path, pattern=r"\d+", header_row=1) == ["4170013"]


@pytest.mark.parametrize("pattern", ["", "(", r"(a)\1", "a\n", 5, "a" * 2001])
def test_what_is_no_pattern(pattern):
    with pytest.raises(InputError, match="the pattern"):
        read_items("unread", pattern=pattern)


def test_names():
    alike = ["O'Zë-Łü  Qa", "o’ze‑lu qa", "OʼZE–LU\xa0\tQA", "o`ze\u0308-lu qa"]
    assert normalize(alike, "name") == ["o'ze-lu qa"] * 4
    apart = ["oze-lu", "o'ze-lu", "o'ze lu", "कमल", "कोमल", "か", "が", "한", "하"]
    assert normalize(apart, "name") == apart


def test_a_pattern_in_capitals(tmp_path):
    (path := tmp_path / "own.list").write_text("AB12")
    with pytest.raises(
        InputError, match=r"pattern \[0-9A-F\]\+ .* write the pattern in lower case"
    ):
        read_items(path, pattern="[0-9A-F]+")
    assert read_items(path, pattern="[0-9a-f]+") == ["ab12"]


def test_a_key_with_more_text_behind_it(tmp_path):
    (path := tmp_path / "own.list").write_text("ab12  a.txt")
    with pytest.raises(InputError, match="take each line's first word with extract="):
        read_items(path, pattern="[0-9a-f]+")
    assert read_items(path, pattern="[0-9a-f]+", extract=r"^\S+") == ["ab12"]
