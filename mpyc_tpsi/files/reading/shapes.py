"""The shapes of keys, which `check` shows. A shape tells of an item, so none goes into a log."""

import re
import string
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.files.keys.declared import Keys, name_of

Shapes = Counter[tuple[str, str]]  # how many keys have each shape, by the name of the key's part

LEGEND = "a is letters, 9 digits, x both, and {n} their number"
_CLASSES = str.maketrans(string.ascii_letters + string.digits, "a" * 52 + "9" * 10)
_RUN = re.compile("[a9]+")
_LONGEST = 60  # characters of a shape
_SHOWN = 3  # of the commonest, and of the rarest


def as_texts(keys: Sequence[Any]) -> Sequence[str]:
    return list(map(bytes.decode, keys)) if isinstance(keys[0], bytes) else keys


def count_shapes(keys: Collection[Any], declared: Keys = ()) -> Shapes:
    """`ann@b2.example` has the shape `a@x.a`, `1980-01-31` has `9{4}-9-9`, and an MD5 `x{32}`."""
    shapes = Shapes()
    for batch in in_batches(keys):
        for part, values in _parts(batch, declared):
            block = "\n".join(text.replace("\n", " ") for text in as_texts(values))
            block = block if block.isascii() else re.sub(r"[^\0-\x7f]", "a", block)
            for classes, number in Counter(block.translate(_CLASSES).split("\n")).items():
                shapes[part, _RUN.sub(_short, classes)[:_LONGEST]] += number
    return shapes


def _parts(items: list[Any], declared: Keys) -> Iterator[tuple[str, Sequence[Any]]]:
    if not isinstance(items[0], tuple):
        yield "", items
    elif not declared:
        yield from ((f"part {k}", part) for k, part in enumerate(zip(*items, strict=True), 1))
    else:
        for key in declared:
            name = name_of(key)
            own = [item[1:] for item in items if item[0] == name] if declared[1:] else items
            yield from zip((field.name for field in key), zip(*own, strict=True), strict=False)


def _short(match: re.Match[str]) -> str:
    """Lengths are left out where they vary by nature: in words, and in an address's numbers."""
    run = match[0]
    if "9" not in run:
        return "a"
    sign, least = ("x", 12) if "a" in run else ("9", 4)
    return f"{sign}{{{len(run)}}}" if len(run) >= least else sign


def described(shapes: Shapes) -> Iterator[str]:
    """A line with the commonest shapes of each part, and one with the rarest if it has more."""
    for part in dict.fromkeys(part for part, _ in shapes):
        ranked = [(shape, n) for (own, shape), n in shapes.most_common() if own == part]
        name = part and f"{part}, "
        rest = ranked[_SHOWN:]
        for rank, some in ("commonest", ranked[:_SHOWN]), ("rarest", rest[-_SHOWN:]):
            of = f" of {len(ranked):,}" if rest else ""
            if some:
                yield f"{name}{rank}{of}: " + ", ".join(f'"{shape}" ({n:,})' for shape, n in some)
