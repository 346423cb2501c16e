"""Finds the header among a table's first rows. In doubt there is none, so that no key is lost."""

from collections.abc import Sequence

from mpyc_tpsi.files.faults import Fault, Log, Remedy
from mpyc_tpsi.files.keys.text import trim

from ..options import ReadOptions
from ..patterns import has_heading_word, is_usual_heading, is_word, looks_like_data, shape
from ..rows import Row, bare, choose_columns, column, column_names, usual_extent

_MOST_TITLE_ROWS = 10  # unless the header is named, which may then be anywhere in the sample


def find_header(rows: Sequence[Row], options: ReadOptions, log: Log) -> int | None:
    """The line of the header among filled rows: 0 if there is none, and None if no row either."""
    if options.header_row is not None or not options.header:
        return options.header_row or 0
    if not rows:
        return None
    position = _likeliest(rows, options)
    header, below = rows[position], rows[position + 1 :]
    data = is_data(header, below)
    try:
        indices = choose_columns(options.columns, header, below)
    except Fault:
        if data:  # complain without the list of columns, which would show private values
            choose_columns(options.columns, None, rows)
        raise
    skip = Remedy("for this header give {}", header_row=header.line)
    keep = Remedy("for none {}", header=False, column=[index + 1 for index in indices])

    # A number beyond the last column can only have matched a name, such as `2024`.
    if not column_names(options.columns) and max(map(int, ["0", *options.columns])) <= len(
        header.cells
    ):
        data = data or any(looks_like_data(header.cell(i), column(below, i)) for i in indices)
        if data or not any(map(_stands_out, header.cells, _columns(below, header))):
            log.warn("the first row may be a header, but is kept", skip, keep, line=header.line)
            return 0
        if header.extent == 1 and not has_heading_word(header.cell(0)):
            log.warn("the first row may be an item, but is skipped", skip, keep, line=header.line)
    for row in rows[:position] if below else ():
        for index in indices:
            cell, wide = row.cell(index), row.extent >= usual_extent(below)
            among = not is_word(cell) or (wide and rows[position - 1].line + 1 == header.line)
            if among and shape(cell) in map(shape, column(below, index)):
                raise Fault("this row above the header looks like data", skip, keep, line=row.line)
            if cell and wide:
                log.warn("a row above the header is skipped", skip, keep, line=row.line)
    return header.line


def commented_header(comments: Sequence[Row], rows: Sequence[Row], options: ReadOptions) -> int:
    """The line of the last of these comments that names the columns of the rows, or 0."""
    for comment in reversed(comments) if rows and not heads(rows[0], options) else ():
        if comment.extent <= len(rows[0].cells) <= len(comment.cells):
            words = not any(looks_like_data(cell, [cell]) or ": " in cell for cell in comment.cells)
            named, above_data = column_names(options.columns), is_data(rows[0], rows)
            unnamed = words and not named and comment.extent > 1 and above_data
            if unnamed or (heads(comment, options) and (words or named)):
                return comment.line
    return 0


def heads(row: Row, options: ReadOptions) -> bool:
    """Whether a row is evidently a header."""
    if names := column_names(options.columns):
        return names <= set(map(bare, row.cells))
    values = (looks_like_data(cell, [cell]) for cell in row.cells if "." in cell or ":" in cell)
    return any(map(is_usual_heading, row.cells)) and not any(values)


def is_data(row: Row, below: Sequence[Row]) -> bool:
    """Whether a supposed header is rather the first row of data."""
    flags = list(map(looks_like_data, row.cells, _columns(below, row)))
    # Next to `id`, a cell such as `2024` is a heading too.
    named = any(is_usual_heading(row.cell(i)) for i, flag in enumerate(flags) if not flag)
    return any(flags) and not named


def _columns(rows: Sequence[Row], header: Row) -> list[list[str]]:
    return [column(rows, index) for index in range(header.extent)]


def _likeliest(rows: Sequence[Row], options: ReadOptions) -> int:
    """The position of the row that is most like a header. Above it are titles."""
    width = usual_extent(rows)
    wide = [position for position, row in enumerate(rows) if row.extent >= width]
    named = [position for position, row in enumerate(rows) if heads(row, options)]
    if named and column_names(options.columns):
        return next((position for position in named if position in wide), named[0])
    for position in wide if wide[0] <= _MOST_TITLE_ROWS else ():
        cells, above = list(filter(trim, rows[position].cells)), rows[max(position - 1, 0)]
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
    return has_heading_word(heading) or (bool(trim(heading)) and mostly_not_words)
