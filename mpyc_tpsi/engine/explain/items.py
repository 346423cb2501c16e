"""A table for each of the party's own items: what it put in, and what it got back."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from mpyc_tpsi.core.algebra import field, words
from mpyc_tpsi.core.arrays import Blocks, Symbols
from mpyc_tpsi.engine.explain.lessons import Column
from mpyc_tpsi.engine.explain.steps import ranges
from mpyc_tpsi.engine.explain.view import View
from mpyc_tpsi.engine.lists import ListPart, OwnList
from mpyc_tpsi.engine.matches import Findings, Found
from mpyc_tpsi.files.writing.visible import visible
from mpyc_tpsi.protocols.call.opening import digests_of
from mpyc_tpsi.protocols.call.plan import LEADER, Plan

_SECRET = -1  # stands for a party, at x = 0


class Item(NamedTuple):
    text: str  # as HTML
    digest: Blocks  # (2,)
    holders: list[int]  # empty unless it is in our result


def own_items(view: View, own: OwnList, found: Found) -> list[Item]:
    listed = found and (found.by_key() if isinstance(found, Findings) else found.listed)
    masks = dict(zip(listed.keys, listed.holders.tolist(), strict=True)) if listed else {}

    def items_of(part: ListPart, _: None) -> Iterator[Item]:
        hashes, indices = part.hashed()
        digests = digests_of(hashes, view.session.key)
        labels, keys = part.labels_at(indices), part.keys_at(indices)
        for label, key, digest in zip(labels, keys, digests, strict=True):
            holders = [party for party in view.session.members if masks.get(key, 0) >> party & 1]
            yield Item(_text(label), digest, holders)

    return [item for items in own.each_part(items_of, None) for item in items]


def _text(label: Any) -> str:
    if isinstance(label, tuple):
        return ", ".join(map(_text, label))
    return f"<bdi>{escape(visible(label))}</bdi>"


def as_leader(
    view: View, items: Sequence[Item], columns: Sequence[Column], names: Mapping[int, str]
) -> str:
    """Return a table for each item, with a row for each party of our own run."""
    plan, cards = Plan(view.shard_terms, view.session.pid), []
    with_shares = any(column.what == "share" for column in columns)
    titles = {_SECRET: "The secret", LEADER: "You"} if with_shares else {}
    titles |= {i: names[plan.order[i]] for i in plan.clients}
    for item in items:
        rows = []
        for i, title in titles.items():
            point = f" <small>x = {i + 1}</small>" * (with_shares or plan.t > 3)
            cells = "".join(_cell(view, plan, column, i, item) for column in columns)
            fits = i != _SECRET and plan.order[i] in item.holders
            rows.append(_row(f"{title}{point}", cells, "holder" if fits else ""))
        verdict = "Not a match" if not item.holders else f"A match: {ranges(item.holders).lower()}"
        bins = [bin for _, bin in view.values(plan.order[LEADER], "share", LEADER, item.digest)]
        place = f", in bin {bins[0]}" if plan.needs.bins else ""
        check = _polynomial(view, plan, item) if with_shares and item.holders else ""
        cards.append(_card(item, verdict + place, "Party", columns, rows, check))
    return "\n".join(cards)


def as_client(
    view: View, items: Sequence[Item], columns: Sequence[Column], names: Mapping[int, str]
) -> str:
    """Return a table for each item, with a row for each leader whose client we are."""
    leaders = [leader for leader in view.terms.leaders if leader != view.session.pid]
    plans, cards = [Plan(view.shard_terms, leader) for leader in leaders], []
    for item in items:
        rows = [
            _row(names[leader], "".join(_cell(view, plan, c, LEADER, item) for c in columns))
            for leader, plan in zip(leaders, plans, strict=True)
        ]
        verdict = f"Published: {ranges(item.holders).lower()}" if item.holders else ""
        is_news = view.session.pid not in view.terms.leaders
        cards.append(_card(item, verdict * is_news, "Leader", columns, rows))
    return "\n".join(cards)


def _cell(view: View, plan: Plan, column: Column, i: int, item: Item) -> str:
    """Return the values that we had for party i of a run, or got from it."""
    client = i if column.role == "leader" else plan.order.index(view.session.pid)
    rows = view.values(plan.order[LEADER], column.what, i, item.digest)
    if column.role == "leader" or len(rows) == 1:  # a leader programs the same in all three bins
        rows = [(symbols, None) for symbols, _ in rows[:1]]
    values = [pair for row in rows for pair in _numbers(plan, column.what, client, *row)]
    shown = (
        f"<span><small>{where}</small><data>{number}</data></span>" for where, number in values
    )
    return f"<td>{' '.join(shown)}</td>"


def _numbers(
    plan: Plan, what: str, client: int, symbols: Symbols, bin: int | None
) -> list[tuple[str, int]]:
    """Return the first lane of each value in a row of symbols, with a label."""
    if what == "vector":
        others = [plan.order[j] for j in plan.clients if j != client][plan.t - 3 :]
        return list(zip((f"{j}: " for j in others), symbols[:: plan.lanes].tolist(), strict=True))
    number = words.residue(symbols[None], plan.slots(client))[0] if what == "slots" else symbols[0]
    return [("" if bin is None else f"bin {bin}: ", int(number))]


def _polynomial(view: View, plan: Plan, item: Item) -> str:
    """Interpolate a match's first t shares, so that a student can check the others."""
    holders = [i for i, party in enumerate(plan.order) if party in item.holders][: plan.t]
    coefficients = [0] * plan.t
    for i in holders:
        ((share, _),) = view.values(plan.order[LEADER], "share", i, item.digest)
        term = [int(share[0])]
        for j in set(holders) - {i}:  # multiply by (x - x_j) / (x_i - x_j)
            scale, shifted = pow(i - j, -1, field.P), zip([0, *term], [*term, 0], strict=True)
            term = [(low - (j + 1) * high) * scale % field.P for low, high in shifted]
        coefficients = [(a + b) % field.P for a, b in zip(coefficients, term, strict=True)]
    powers = ["", "·x", *(f"·x<sup>{k}</sup>" for k in range(2, plan.t))]
    terms = " + ".join(f"{c}{power}" for c, power in zip(coefficients, powers, strict=True))
    return f"<p>The shaded shares lie on {terms}, modulo {field.P}.</p>"


def _row(title: str, cells: str, kind: str = "") -> str:
    return f'<tr class="{kind}"><th scope="row">{title}</th>{cells}</tr>'


def _card(
    item: Item, verdict: str, who: str, columns: Sequence[Column], rows: list[str], more: str = ""
) -> str:
    """A long table starts closed."""
    headings = "".join(f"<th>{text}</th>" for text in (who, *(c.heading for c in columns)))
    return (
        f'<details class="item"{" open" * (len(rows) < 10)}><summary><code>{item.text}</code> '
        f'<em class="{"match" * bool(item.holders)}">{verdict}</em></summary><div class="scroll">'
        f"<table><thead><tr>{headings}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
        f"{more}</details>"
    )
