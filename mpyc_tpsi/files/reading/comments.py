"""Comment lines, and remarks behind an item. Each line is judged by itself.

A mark counts only with white space beside it, except for a `#` that starts a line, and except
where a parser can tell that the text is no item. What remains doubtful is kept, with a warning.
"""

import re
from collections.abc import Sequence

from mpyc_tpsi.files.faults import Remedy
from mpyc_tpsi.files.keys import PARSED, placeholders
from mpyc_tpsi.files.keys.text import trim

from .collector import Collector
from .patterns import is_address, is_domain, is_indicator

MARKS = "#", ";", "!", "//", "--", "%", "/*"  # the usual ones
FENCE = re.compile("```[a-z]*")  # around a list that was copied from Markdown
KEPT = "text that may be a comment or a remark is kept as an item, or part of one"


def standing_alone(marks: Sequence[str]) -> re.Pattern[str]:
    """Matches one of the marks with white space, or nothing but punctuation, behind it."""
    # Beside `#`, the mark `##` adds nothing but exponentially many ways to match.
    mark = any_of(
        [m for m in dict.fromkeys(marks) if len(set(m)) > 1 or m[0] == m or m[0] not in marks]
    )
    return re.compile(rf"({mark})+(?!{mark})(?:\s|[\W_]*\Z)")


def any_of(marks: Sequence[str]) -> str:
    return "|".join(map(re.escape, marks)) or "(?!)"


class Comments:
    """The rules for the lines of a list whose comment lines start with one of `marks`."""

    def __init__(self, marks: Sequence[str], collector: Collector) -> None:
        options = collector.options
        self._marks, self._collector, self._log = tuple(marks), collector, collector.log
        self._comment, self._usual = standing_alone(marks), standing_alone(MARKS)
        self._given = options.comment is not None
        self._whole_lines = options.exact or options.extract is not None or not marks
        self._parsed = options.normalize in PARSED
        own = any_of([mark for mark in marks if mark not in MARKS])
        self._remark = re.compile(rf"\s(?:#|;|//|!|--\s|(?:{own})\s)|#")

    def any_in(self, lines: list[str]) -> bool:
        """Whether these lines may have a comment or a remark. If not, they need no look."""
        block = "\n" + "\n".join(lines)
        own = (mark for mark in self._marks if mark not in MARKS)
        if any(mark in block for mark in ("#", ";", "!", "`", *own)):
            return True
        rare = any(mark[0] in block and mark in block for mark in ("//", "--", "%", "/*"))
        return rare and re.search(r"[^!-~](?://|--|%|/\*)", block) is not None

    def item(self, line: str, number: int) -> str | None:
        """The line without its remark, or None if it is a comment."""
        text = trim(line)
        if self._is_comment(text, number):
            self._log.skip_comment()
            return None
        if self._whole_lines:
            return line
        if (spaced := self._usual.match(text)) and text[spaced.end() :] and not self._given:
            marks = " ".join([*self._marks, spaced[1]])
            self._log.warn(KEPT, Remedy("if it is one, give {}", comment=marks), line=number)
        mark = self._remark.search(text)
        return line if mark is None else self._without_remark(text, mark, number)

    def _is_comment(self, text: str, number: int) -> bool:
        if text.startswith("#") and "#" in self._marks:
            if re.fullmatch(r"#\w+", text) and not (self._given or self._parsed):
                keep = Remedy("if it is an item, give {}", comment="")
                self._log.warn("a word with # before it is skipped as a comment", keep, line=number)
            return True
        if text in placeholders.CERTAIN:
            return False
        if self._comment.match(text):
            return True
        if self._whole_lines:
            return False
        if self._parsed and text.startswith(MARKS):
            # But //a.example/ is a URL and %.a.example a pattern, for the parser to complain of.
            item = text[0] in "/%" and is_indicator(text.lstrip("/%.").partition("/")[0])
            return bool(self._usual.match(text)) or not (item or self._collector.accepts([text]))
        return FENCE.fullmatch(text) is not None

    def _without_remark(self, text: str, mark: re.Match[str], number: int) -> str:
        item, remark = trim(text[: mark.start()]), text[mark.start() :].lstrip()
        spaced = mark[0] != "#" or remark[1:2].isspace()
        # What is left has to be an item beyond doubt: `Apt #4` and `Shop.example #12` are names.
        name = re.match(r"#\d|# \d+$|!|--", remark) and (is_domain(item) or "/" in item)
        if self._parsed or is_address(item) or (spaced and is_indicator(item) and not name):
            self._log.count("remark", "removed")
            rest = re.split(r"[\s,;]", trim(remark.lstrip(";/!-")))[0]
            if is_address(rest) or (is_indicator(rest) and "/" not in rest):
                several = Remedy("to compare it too, give {}", extract=r"[^\s,;]+")
                problem = "what is cut off as a remark looks like an item"
                self._log.warn(problem, *[several] * remark.startswith(";"), line=number)
            return item
        if re.match(r"\S+\s+[^\W\d]", remark) and mark[0] != "#" and not self._given:
            first_part = rf"^(.*?)(?:(?<!\s)\s+{re.escape(remark.split()[0])}\s|$)"
            self._log.warn(KEPT, Remedy("to cut it off, give {}", extract=first_part), line=number)
        return text
