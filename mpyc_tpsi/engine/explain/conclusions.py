"""What a party can and cannot conclude from its view. It must agree with docs/security.md."""

from collections.abc import Iterator, Sequence

from mpyc_tpsi.engine.explain.items import Item
from mpyc_tpsi.engine.explain.view import View
from mpyc_tpsi.engine.settings import Settings


def known(settings: Settings, view: View, items: Sequence[Item]) -> Iterator[str]:
    t, leaders = view.terms.threshold, view.terms.leaders
    matches = sum(bool(item.holders) for item in items)
    yield "Who took part, and the size that each party stated. One that pads has fewer items."
    if view.session.pid in leaders:
        yield (
            f"Which of your items are matches: {matches} of {len(items)}. For each match, you know "
            "exactly who holds it, and so who does not."
        )
        others = (
            "no other party holds it" if t == 2 else f"fewer than {t - 1} of the others hold it"
        )
        yield f"If an item of yours is not a match, {others}."
    if settings.call.publish and leaders:
        yield "Every leader's matches and their holders, since those were published."
    if {"sum", "attach"} & set(settings.additions):
        yield "The totals or notes that the holders added to the published list."


def unknown(settings: Settings, view: View) -> Iterator[str]:
    terms, me = view.terms, view.session.pid
    published = " and the published list" if settings.call.publish else ""
    beyond = f", beyond what the sizes{published} tell you"
    if me in terms.leaders and terms.threshold > 2:
        yield (
            f"Who else holds an item of yours that is not a match, if anybody{beyond}. With too "
            "few holders, their values look just like noise."
        )
    if me not in terms.leaders:
        yield (
            f"Whether any other party holds an item of yours, or whether it is a match{beyond}. "
            "What you received would look the same either way."
        )
    elif len(terms.leaders) > 1:
        yield (
            "Anything more from being a client of the other leaders. What you received there would "
            "look the same whatever they held."
        )
    yield f"Anything about an item that is not on your list{beyond}."
    if missing := settings.parties - len(settings.retired) - len(terms.sizes):
        yield f"Anything about the lists of those who were missing: {missing} in all."
    yield (
        "That the lists are honest. A party can list guesses or leave items out. This page also "
        "assumes that everybody ran this program, and no altered one."
    )
