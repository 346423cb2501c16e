"""What reading has to say: faults with their places and remedies, and the log of a file.

A fault is data. It ends the reading if it is raised, and is a warning if it is logged. The command
and the API each spell the options of its remedies in their own way. No fault quotes an item.
"""

from collections import Counter

from mpyc_tpsi.errors import InputError, TooLargeError
from mpyc_tpsi.messages import Phrase, Style, Text, counted, printable, worded

# The options for which a remedy can suggest text that it has found in the file
_FROM_FILE = "column", "sheet", "select", "extract", "comment"


class Remedy:
    """Something to do. `{}` in its text stands for the options, named as in `read_items`.

    An option whose value is `...` leaves the value to the user.
    """

    def __init__(self, text: str = "give {}", /, **options: object) -> None:
        self.text, self.options = text, options

    def worded(self, style: Style) -> str | None:
        options = self.options.copy()
        for name in _FROM_FILE if style.hides_quotes else ():
            if isinstance(options.get(name), str):
                options[name] = "..."
        spelt = style.spell(options) if options else "{}"
        return spelt and self.text.replace("{}", spelt)


class Fault(Phrase, Exception):
    """A problem, its place if it has one, and remedies of which any one will do."""

    error: type[InputError] = InputError
    source, unit = "", "line"
    column: int | None = None

    def __init__(self, problem: Text, *remedies: Remedy | str, line: int | None = None) -> None:
        super().__init__(problem)
        self.problem, self.line = problem, line
        self.remedies = [Remedy(r) if isinstance(r, str) else r for r in remedies]

    def worded(self, style: Style) -> str:
        """One printable line: the place, the problem and the remedies."""
        numbers = (self.unit, self.line), ("column", self.column)
        place = ", ".join(filter(None, [self.source, *(f"{u} {n}" for u, n in numbers if n)]))
        remedies = ", or ".join(filter(None, (remedy.worded(style) for remedy in self.remedies)))
        message = "; ".join(filter(None, [worded(self.problem, style), remedies]))
        return printable(f"{place}: {message}" if place else message)

    def within(self, source: str) -> "Fault":
        self.source = source
        return self


class TooManyItems(Fault):
    """The file has more distinct items than `max_size` allows."""

    error = TooLargeError


class Log:
    """Notes on the layout, counts of what was dropped or trimmed, and warnings."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.headings = ["element"]
        self.merges = False  # whether a duplicate's amount or note still counts
        self.counts: Counter[tuple[str, str]] = Counter()
        self.warnings: dict[Text, Fault] = {}  # the first of each problem

    def count(self, noun: str, verb: str, number: int = 1) -> None:
        if number:
            self.counts[noun, verb] += number

    def skip_comment(self) -> None:
        self.count("comment line", "skipped")

    def drop_empty(self, number: int = 1) -> None:
        self.count("empty row", "dropped", number)

    def warn(self, problem: Text, *remedies: Remedy | str, line: int | None = None) -> None:
        if problem not in self.warnings:
            self.warnings[problem] = Fault(problem, *remedies, line=line)

    def summary(self, size: int, duplicates: int) -> str:
        counts = self.counts.copy()
        empty = counted(counts.pop(("empty row", "dropped"), 0), "empty row")
        repeats = counted(duplicates, "duplicate") + (" merged," if self.merges else " and")
        changes = [f"{repeats} {empty} dropped"]
        changes += [f"{counted(number, noun)} {verb}" for (noun, verb), number in counts.items()]
        return printable(f"{counted(size, 'item')} ({', '.join(changes)}); {', '.join(self.notes)}")
