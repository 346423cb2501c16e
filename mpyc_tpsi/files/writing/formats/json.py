"""Results as a JSON list, with one match on each line."""

import json
from collections.abc import Iterator, Sequence

from ..result import Result
from ..visible import visible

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
    rows = zip(*(map(_string, column) for column in table.columns), strict=True)
    if result.rows is None and result.named_keys:
        fields: Iterator[str] = map(_named, result.elements)
    elif result.rows is None and result.key_columns > 1:
        fields = (f'"element": [{", ".join(row)}]' for row in rows)
    else:
        keys = [f"{_string(heading)}: " for heading in table.headings]
        fields = (", ".join(map(str.__add__, keys, row)) for row in rows)
    for own, group in zip(fields, table.holders, strict=True):
        yield f"{{{start}{own}, {endings[group]}}}"


def _named(element: Sequence[str]) -> str:
    name, *parts = map(_string, element)
    return f'"key": {name}, "element": ' + (f"[{', '.join(parts)}]" if parts[1:] else parts[0])


def _string(text: str) -> str:
    """Return a JSON string that is safe on a terminal. JSON's own escapes lose nothing."""
    return visible(_encode(text), _json_escape)


def _json_escape(character: str) -> str:
    return json.dumps(character)[1:-1]
