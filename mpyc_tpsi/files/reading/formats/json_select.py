"""Picks from nested JSON with JMESPath, and finds an expression to suggest."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys.text import fold

from ..patterns import are_items, is_indicator, is_usual_heading, looks_like_data, mostly
from ..rows import column_names

_MOST_VISITED = 200_000  # values that are looked at for a suggestion
_DEEPEST = 12
_MOST_PATHS = 6


def select(expression: str, document: Any) -> list[Any]:
    """What the expression picks from a document."""
    import jmespath

    # An expression for an array takes each of JSON Lines as one element.
    alone = isinstance(document, dict) and re.match(r"[\s[]*\[\s*[]*?]", expression)
    try:
        picked = jmespath.search(expression, [document] if alone else document)
    except (TypeError, ValueError, RecursionError):  # whose text would quote a value
        raise Fault(
            "the selection is not JMESPath, or meets a value of another type than it expects",
            'write it like objects[].value, with double quotes around a name such as "src-ip"',
        ) from None
    return picked if isinstance(picked, list) else [picked]


def suggest(documents: Sequence[Any], columns: Sequence[str], in_array: bool = False) -> Remedy:
    """An expression for the field that `columns` names, or the likeliest, if it works.

    It covers every place where the field occurs, since one alone would lose the others' items.
    """
    paths: dict[str, dict[str, None]] = defaultdict(dict)  # by the folded name of the field
    values: dict[str, list[str]] = defaultdict(list)
    found = list(islice(leaves(documents, "[]" * in_array), _MOST_VISITED))
    for path, name, value in [leaf for leaf in found if _passes(leaf[0], columns)] or found:
        paths[name][path] = None
        values[name].append(str(value))

    def promise(name: str) -> tuple[object, ...]:
        named = any(name in (fold(column), fold(column).rpartition(".")[2]) for column in columns)
        listed, hosts = "[]" in "".join(paths[name]), mostly(is_indicator, values[name][:100])
        return named, listed, hosts, is_usual_heading(name), len(set(values[name]))

    best = paths[max(paths, key=promise, default="")]
    places = [path for path in best if "[]" in path] or list(best)
    if len(columns) > 1:  # a compound key needs the objects
        places = [place.rpartition(".")[0] or "@" for place in places]
    expression = places[0] if len(places) == 1 else f"[{', '.join(places)}][]"
    with suppress(Fault):
        picked = [value for document in documents for value in select(expression, document)]
        kinds = {_is_nested(value) for value in picked if value is not None}
        flat = {fold(k) for v in picked if isinstance(v, dict) for k in v if not _is_nested(v[k])}
        whole = len(columns) < 2 or column_names(columns) <= flat
        if len(places) <= _MOST_PATHS and kinds == {len(columns) > 1} and whole:
            return Remedy("pick the items with an expression, such as {}", select=expression)
    return Remedy("pick the items with {}", select=...)


def _passes(path: str, columns: Sequence[str]) -> bool:
    """Whether an expression leads to or through a field that `columns` names."""
    steps = re.sub(r'["\[\]]', "", fold(path))
    return any(f".{fold(column).rpartition('.')[2]}." in f".{steps}." for column in columns)


def _is_nested(value: object) -> bool:
    return isinstance(value, dict | list)


def leaves(values: Iterable[Any], path: str = "", name: str = "") -> Iterator[tuple[str, str, Any]]:
    """Yield each string and integer under `values`, with its expression and its field's name."""
    dot = f"{path}." if path else ""
    for value in values if path.count(".") + path.count("[") <= _DEEPEST else ():
        if isinstance(value, list):
            yield from leaves(value, f"{path}[]", name)
        elif isinstance(value, dict) and are_items(fields := list(islice(value, 100))):
            yield from ((f"{dot}keys(@ || `{{}}`)[]", "", field) for field in fields)
            yield from leaves(value.values(), f"{dot}*[]", name)
        elif isinstance(value, dict):
            for field in (field for field in value if not looks_like_data(field)):  # show no item
                plain = re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", field)
                step = field if plain else json.dumps(field, ensure_ascii=False)
                is_type = field.startswith("$") and len(value) == 1  # as MongoDB's $numberLong
                yield from leaves([value[field]], dot + step, name if is_type else fold(field))
        elif isinstance(value, str | int) and not isinstance(value, bool):
            yield path, name, value
