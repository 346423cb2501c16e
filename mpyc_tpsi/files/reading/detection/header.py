"""Finds the header among a table's first rows. In doubt there is none, so that no key is lost."""

from collections.abc import Sequence
from itertools import product

from mpyc_tpsi.files.faults import Fault, Log, Remedy

from ..options import ReadOptions
from ..patterns import has_heading_word, is_usual_heading, is_word, looks_like_data, shape
from ..rows import Row, bare, choose_columns, column, column_names, column_number, usual_extent

_MOST_TITLE_ROWS = 10  # unless the header is named, which may then be anywhere in the sample


def find_header(rows: Sequence[Row], options: ReadOptions, log: Log) -> int | None:
    """The line of the header among filled rows: 0 if there is none, and None if no row either."""
    if options.header_row is not None or not options.header or not rows:
        if any(row.line == options.header_row and _has_values(row) for row in rows):
            log.warn("the header looks like data", Remedy("check {}", header_row=...))
        return options.header_row or (None if options.header else 0)
    position = _likeliest(rows, options)
    titles, header, below = rows[:position], rows[position], rows[position + 1 :]
    evident = any(_stands_out(cell, column(below, i)) for i, cell in header.filled.items())
    evident = evident and not is_data(header, below)
    try:
        indices = choose_columns(options.columns, header, below)
    except Fault:
        if not evident:  # complain without the list of columns, which could show private values
            choose_columns(options.columns, None, rows)
        raise
    skip = Remedy("for this header give {}", header_row=header.line)
    keep = Remedy("for none {}", header=False, column=[index + 1 for index in indices])

    # A number beyond the last column can only have matched a name, such as `2024`.
    numbers = [column_number(name) for name in options.columns]
    if all(number and number <= len(header.cells) for number in numbers):
        if not evident or any(looks_like_data(header.cell(i), column(below, i)) for i in indices):
            if not any("@" in cell or "://" in cell for cell in header.cells):
                log.warn("the first row may be a header, but is kept", skip, keep, line=header.line)
            return 0
        if not all(has_heading_word(header.cell(index)) for index in indices):
            log.warn("the first row may be an item, but is skipped", skip, keep, line=header.line)
    for row, index in product(titles if below else (), indices):
        cell, is_full = row.cell(index), row.extent >= usual_extent(below)
        in_the_table = is_full and titles[-1].line + 1 == header.line
        if (in_the_table or not is_word(cell)) and shape(cell) in map(shape, column(below, index)):
            raise Fault("this row above the header looks like data", skip, keep, line=row.line)
        if cell and is_full:
            log.warn("a row above the header is skipped", skip, keep, line=row.line)
    return header.line


def commented_header(comments: Sequence[Row], rows: Sequence[Row], options: ReadOptions) -> int:
    """The line of the last of these comments that names the columns of the rows, or 0."""
    for comment in reversed(comments) if rows and not heads(rows[0], options) else ():
        fits = comment.extent <= len(rows[0].cells) <= len(comment.cells)
        words = has_heading_word(comment.cell(0)) and ": " not in "".join(comment.cells)
        if fits and heads(comment, options) and (words or column_names(options.columns)):
            return comment.line
    return 0


def heads(row: Row, options: ReadOptions) -> bool:
    """Whether a row is evidently a header."""
    if names := column_names(options.columns):
        return names <= set(map(bare, set(row.cells)))
    return any(map(is_usual_heading, row.filled.values())) and not _has_values(row)


def _has_values(row: Row) -> bool:
    return any(
        looks_like_data(cell, [cell]) for cell in row.filled.values() if "." in cell or ":" in cell
    )


def is_data(row: Row, below: Sequence[Row]) -> bool:
    """Whether a supposed header is rather the first row of data."""
    flags = {i: looks_like_data(cell, column(below, i)) for i, cell in row.filled.items()}
    # Next to `id`, a cell such as `2024` is a heading too.
    named = any(is_usual_heading(row.cell(i)) for i, flag in flags.items() if not flag)
    return any(flags.values()) and not named


def _likeliest(rows: Sequence[Row], options: ReadOptions) -> int:
    """The position of the row that is most like a header. Above it are titles."""
    width = usual_extent(rows)
    wide = [position for position, row in enumerate(rows) if row.extent >= width]
    named = [position for position, row in enumerate(rows) if heads(row, options)]
    if named and column_names(options.columns):
        return next((position for position in named if position in wide), named[0])
    for position in wide if wide[0] <= _MOST_TITLE_ROWS else ():
        cells, above = rows[position].filled.values(), rows[max(position - 1, 0)]
        usual = 2 * sum(map(is_usual_heading, cells)) >= len(cells) and all(map(is_word, cells))
        apart = rows[position].line > above.line + 1 or (position, width) == (1, 1)
        if usual and position <= _MOST_TITLE_ROWS and (apart or position == wide[0]):
            return position
        if " " not in " ".join(cells):  # a title has several words
            break
    position = wide[0] if wide[0] <= _MOST_TITLE_ROWS else 0
    above = rows[position - 1]  # may be a header whose last columns have no names
    return position - (above.extent > 1 and above.line + 1 == rows[position].line)


def _stands_out(heading: str, values: Sequence[str]) -> bool:
    """Whether a cell is evidently the heading of these values, rather than one of them."""
    if all(map(is_word, values)):
        return is_usual_heading(heading)
    mostly_not_words = 2 * sum(map(is_word, values)) < len(values)
    return has_heading_word(heading) or mostly_not_words
