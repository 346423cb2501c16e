"""Writing results: a table, CSV, JSON or xlsx, and the HTML report.

Call `check_destination` before a run, so that a mistyped path does not cost its result, and
`write_results` after it.
"""

from .check import check_destination
from .destination import FORMATS, Destination
from .result import Result, Table
from .visible import Notes, Number, PeerText
from .write import write_results

__all__ = [
    "FORMATS",
    "Destination",
    "Notes",
    "Number",
    "PeerText",
    "Result",
    "Table",
    "check_destination",
    "write_results",
]
