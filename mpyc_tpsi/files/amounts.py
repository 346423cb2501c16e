"""Amounts as people write them, read exactly. None is guessed, rounded or quoted in a message."""

import re
import unicodedata
from array import array
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from mpyc_tpsi.files.cells import TypedNumber, Unusable
from mpyc_tpsi.files.currencies import ONE_CURRENCY, currency_of
from mpyc_tpsi.files.faults import Fault

DECIMALS = 8
WHOLE_DIGITS = 18
MARK_NAMES = {".": "point", ",": "comma"}

_OTHER = {".": ",", ",": "."}
_ALIKE = str.maketrans("\u2212\u2013\u2019", "--'", "\u200e\u200f\u061c")
# With up to 14 digits, a double is far nearer than half a cent to its text.
_CENTS = {m: re.compile(rf"(?:-?[0-9]{{1,12}}(?:[{m}][0-9][0-9]?)?\n)*") for m in _OTHER}
_AROUND = re.compile(r"(\D*?)((?:(?<![^\W\d])[.,])?\d(?:[\d.,' ]*\d)?)(?:[.,]--?)?(\D*)")
_AFFIXES = re.compile(r"(?i)[-+()#]|[CD]R\b\.?|[^-+()#\s]+")
_SIGNS = {"#": 1, "+#": 1, "#+": 1, "#CR": 1, "-#": -1, "#-": -1, "(#)": -1, "#DR": -1}
_SIGNS |= {"CR#": 1, "DR#": -1}
_GROUPED = re.compile(  # in threes, or as in India
    r"(?!0)(?:\d{1,3}([.,' ])\d{3}(?:\1\d{3})*|\d\d?([, ])(?:\d\d\2)+\d{3})"
)
_PLAINLY = "write it like -1234.50"


class Amounts:
    """One column of one file. `values` are in units of 10^-DECIMALS, and final after `settle`."""

    def __init__(self) -> None:
        self.values: list[int] = []
        self.mark = self.currency = ""  # once an amount has shown them
        self._first: dict[str, int] = {}  # the line that first had each thing of note
        # By mark, the positions of amounts such as 1,234, which are held as thousands for now
        self._doubtful = {mark: array("q") for mark in _OTHER}

    def extend(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if not self._extend_plain(cells):
            for cell, line in zip(cells, lines, strict=True):
                try:
                    self.values.append(self._value(cell, line))
                except Fault as fault:
                    fault.line = line
                    raise

    def settle(self) -> None:
        if not self.mark and (line := self._first.get("doubt")):
            problem = "the amount's mark may be for decimals or thousands, and no other shows which"
            remedy = "write one amount of the column with two or four decimals, as 5.00 or 5,00"
            raise Fault(problem, remedy, line=line)
        if "credit" in self._first and (line := self._first.get("no side")):
            problem = "other amounts have CR, so one without CR or DR may have either sign"
            raise Fault(problem, "give every amount CR or DR", "use minus signs only", line=line)
        for position in self._doubtful.pop(self.mark, ()):
            self.values[position] //= 1000

    def _extend_plain(self, cells: Sequence[str]) -> bool:
        """Take a batch of plain numbers with up to two decimals, if it shows nothing new."""
        text, mark = "\n".join([*cells, ""]), self.mark or "."
        if not (_CENTS[mark].fullmatch(text) and set(map(type, cells)) <= {str, TypedNumber}):
            return False
        if not self.mark and "." in text and any(type(c) is str and "." in c for c in cells):
            return False
        if "no side" not in self._first or text.count("\n") != len(cells):
            return False
        cents = np.rint(np.array(text.replace(",", ".").split(), float) * 100).astype(np.int64)
        self.values += map((10 ** (DECIMALS - 2)).__mul__, cents.tolist())
        return True

    def _value(self, cell: str, line: int) -> int:
        side = ""
        if isinstance(cell, TypedNumber) and (number := Decimal(cell)).is_finite():
            power = max(-400, min(int(number.as_tuple().exponent), 400))  # beyond, it is refused
            whole, _, fraction = f"{Decimal((0, number.as_tuple().digits, power)):f}".partition(".")
            value = _units(whole, fraction) * (-1 if number < 0 else 1)
        elif isinstance(cell, Unusable):
            raise Fault(f"the amount cannot be read, as {cell.problem}", "put a number there")
        else:
            text = unicodedata.normalize("NFKC", cell).translate(_ALIKE).strip()
            if not text:
                raise Fault("the amount is missing", "fill it in, with 0 if there is none")
            if re.search(r"\d[eE][-+]?\d", text):
                problem = "the amount is in scientific notation, and may have lost digits"
                raise Fault(problem, "export it with all its digits")
            # NFKC would make digits of a footnote's raised number.
            if not (parts := _AROUND.fullmatch(text)) or _has_odd_digits(cell):
                raise Fault("the amount is not a number", _PLAINLY)
            side = self._signs(f"{parts[1]}#{parts[3]}", line) if parts[1] or parts[3] else "#"
            value = _SIGNS[side] * self._unsigned(parts[2], line)
        if value and "DR" not in side:
            self._first.setdefault("credit" if "CR" in side else "no side", line)
        return value

    def _signs(self, around: str, line: int) -> str:
        """Note the currency beside a number, which is `#` here, and return a key of `_SIGNS`."""
        signs = ""
        for word in _AFFIXES.findall(around):
            if not (currency := currency_of(word)):
                signs += word.upper().removesuffix(".")
            elif currency != (self.currency or currency):
                problem = f"the amount's currency is not that of line {self._first['currency']}"
                raise Fault(problem, ONE_CURRENCY)
            else:
                self.currency = currency
                self._first.setdefault("currency", line)
        if signs not in _SIGNS:
            raise Fault("the amount has text that is not one sign or a known currency", _PLAINLY)
        return signs

    def _unsigned(self, text: str, line: int) -> int:
        readings = {}  # by the decimal mark under which the text is a number
        for mark in _OTHER:
            whole, found, fraction = text.partition(mark)
            if (not whole or whole.isdecimal() or _GROUPED.fullmatch(whole)) and (
                not found or fraction.isdecimal()
            ):
                readings[mark] = re.sub(r"\D", "", whole), fraction
        if not readings:
            raise Fault("the amount's digits are grouped in no known way", _PLAINLY)
        if len(readings) == 1:
            (mark,) = readings
            if mark != (self.mark or mark):
                problem = f"the amount implies a decimal {MARK_NAMES[mark]}, and that of line "
                problem += f"{self._first['mark']} a decimal {MARK_NAMES[self.mark]}"
                raise Fault(problem, "write all amounts with the same marks")
            self.mark = mark
            self._first.setdefault("mark", line)
            return _units(*readings[mark])
        mark = "," if "," in text else "."
        if mark in text:
            self._doubtful[mark].append(len(self.values))
            self._first.setdefault("doubt", line)
        return _units(*readings[_OTHER[mark]])


def _has_odd_digits(cell: str) -> bool:
    return not cell.isascii() and any(unicodedata.category(c) == "No" for c in cell)


def _units(whole: str, fraction: str) -> int:
    whole, fraction = whole.lstrip("0"), fraction.rstrip("0")
    if len(whole) > WHOLE_DIGITS:
        raise Fault(f"the amount is 10^{WHOLE_DIGITS} or more", "agree on a larger unit")
    if len(fraction) > DECIMALS:
        raise Fault(f"the amount has more than {DECIMALS} decimals", "round it in the export")
    return int(whole + fraction.ljust(DECIMALS, "0"))
