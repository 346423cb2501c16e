"""The text of a workbook's cell: what it shows, where that has one spelling."""

import datetime
import re
from typing import Any

from openpyxl.utils.escape import unescape

from mpyc_tpsi.files.cells import TypedNumber, Unusable

_AS_TEXT = "format the column as Text and fill it again from the source"
# In a number format: quoted and escaped text, and what only sets a colour, a locale or a width.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')


def cell_text(cell: Any, written: Any) -> str:
    """`written` is the same cell with its formula, if it has one."""
    value = cell.value
    # Programs that cannot calculate store nothing, or 0.
    if written.data_type == "f" and value in (None, 0) and cell.data_type == "n":
        formula = written.value if isinstance(written.value, str) else "="
        remedy = "open and save the file in a spreadsheet"
        return Unusable(formula, "the cell is a formula without a result", remedy)
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unusable(value, "the cell holds a spreadsheet's error value", "correct or clear it")
    if isinstance(value, str):
        return _unescaped(value) if "_x" in value else value
    if isinstance(value, bool):
        return Unusable(str(value).upper(), "the cell is TRUE or FALSE", _AS_TEXT)
    if isinstance(value, int | float):
        return _number_text(value, _number_format(cell))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    # A spreadsheet turns text such as 1-2 or SEPT2 into a date that shows no year, or no day.
    if type(value) is datetime.date and {"y", "d"} <= set(_number_format(cell).lower()):
        return value.isoformat()
    return Unusable(str(value), "the cell is a time or a part of a date", _AS_TEXT)


def _number_format(cell: Any) -> str:
    try:
        return str(cell.number_format)[:255]  # Excel's limit
    except IndexError:  # some programs name a style that they never wrote
        return "General"


def _unescaped(text: str) -> str:
    """Undo `_xHHHH_`, which stands for a unit of UTF-16."""
    units = unescape(text).encode("utf-16-le", "surrogatepass")
    return units.decode("utf-16-le", "surrogatepass")


def _number_text(value: float, number_format: str) -> str:
    """A whole number's digits, with the zeros that a format such as 00000 or 0# ## adds."""
    if abs(value) >= 10**15:
        problem = "the cell is a number, and spreadsheets keep only 15 digits"
        return Unusable(str(value), problem, _AS_TEXT)
    if value != int(value):
        return TypedNumber(str(value), "the cell is a number with a fraction", _AS_TEXT)
    digits = str(int(value))
    layout = re.sub(r'[\\"]', "", number_format)
    if value >= 0 and re.fullmatch("0[0 -]*0", layout):  # only zeros: laid out as shown
        places = layout.count("0")
        digits = digits.zfill(places)
        first = len(digits) - places + 1  # the first place takes the digits that do not fit
        return layout.replace("0", "{}").format(digits[:first], *digits[first:])

    def text_or_nothing(literal: re.Match[str]) -> str:
        return "t" if re.search(r"\w", literal[1] or literal[2] or "") else ""

    whole = re.split("[.;]", _LITERAL.sub(text_or_nothing, number_format))[0]
    zeros = re.sub("[^0#?]", "", whole)[: -len(digits)].count("0")
    if re.match(r'"[^"]*\w[^"]*"[#0]|\\0', number_format) or ("00" in whole and "t" in whole):
        return TypedNumber(
            digits, "the cell's format adds text to its number", "save the sheet as CSV"
        )
    return digits.zfill(len(digits) + zeros)
