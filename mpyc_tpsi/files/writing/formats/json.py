"""Results as a JSON list, with one match on each line."""

import json
from collections.abc import Iterator, Sequence

from ..result import Result
from ..visible import Notes, Number, visible

_encode = json.JSONEncoder(ensure_ascii=False).encode


def render_json(results: Sequence[Result], names: Sequence[str] | None) -> str:
    """Return one list of matches, each with a key "leader" if there are several leaders."""
    several = len(results) > 1
    lines = [line for result in results for line in _objects(result, names, several)]
    return "[\n  " + ",\n  ".join(lines) + "\n]\n" if lines else "[]\n"


def _objects(result: Result, names: Sequence[str] | None, with_leader: bool) -> Iterator[str]:
    # Encoding each match as a dict would take several times as long as joining these pieces.
    labels = [_string(name) for name in names] if names else result.labels(None)
    start = f'"leader": {labels[result.leader]}, ' if with_leader else ""
    table = result.table()
    endings = {
        group: f'"count": {len(group)}, "holders": [{", ".join([labels[p] for p in group])}]'
        for group in set(table.holders)
    }
    columns = [
        map(f"{_string(heading)}: ".__add__, map(_value, column))
        for heading, column in zip(table.headings, table.columns, strict=True)
    ]
    if result.rows is None and (result.named_keys or result.key_columns > 1):
        elements = map(_named if result.named_keys else _compound, result.elements)
        columns[: len(columns) - len(result.added)] = [elements]
    fields = map(", ".join, zip(*columns, strict=True))
    for own, group in zip(fields, table.holders, strict=True):
        yield f"{{{start}{own}, {endings[group]}}}"


def _compound(element: Sequence[str]) -> str:
    return f'"element": [{", ".join(map(_string, element))}]'


def _named(element: Sequence[str]) -> str:
    name, *parts = element
    own = _compound(parts) if parts[1:] else f'"element": {_string(parts[0])}'
    return f'"key": {_string(name)}, {own}'


def _value(cell: str) -> str:
    if type(cell) is Number:
        return cell
    return _string(cell.by_party if type(cell) is Notes else cell)


def _string(text: str | dict[str, str]) -> str:
    """Return JSON that is safe on a terminal. JSON's own escapes lose nothing."""
    return visible(_encode(text), _json_escape)


def _json_escape(character: str) -> str:
    return json.dumps(character)[1:-1]
