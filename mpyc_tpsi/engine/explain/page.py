"""Fills in page.html."""

from collections.abc import Iterable
from html import escape
from pathlib import Path

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.engine.explain import conclusions, items, steps
from mpyc_tpsi.engine.explain.lessons import Lesson, lesson_for
from mpyc_tpsi.engine.explain.view import View
from mpyc_tpsi.engine.lists import OwnList
from mpyc_tpsi.engine.matches import Found
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.files.writing.pages import filled
from mpyc_tpsi.files.writing.visible import visible
from mpyc_tpsi.messages import counted
from mpyc_tpsi.protocols import PROTOCOLS


def render_view(settings: Settings, view: View, own: OwnList, found: Found) -> bytes:
    terms, me = view.terms, view.session.pid
    lesson, own_items = lesson_for(terms), items.own_items(view, own, found)
    other_leaders = [leader for leader in terms.leaders if leader != me]
    names = {party: _name(settings, party) for party in settings.active}
    roles = ["leader"] * (me in terms.leaders) + ["client"] * bool(other_leaders)
    fields = {
        "party": names[me],
        "index": str(me),
        "about": escape(_about(settings, view, lesson)),
        "threshold": f"{terms.threshold} of the {len(terms.sizes)} parties",
        "size": counted(len(own_items), "item"),
        "prime": str(field.P),
        "star": steps.star(view),
        "parties": _parties(settings, view),
        "start": steps.step_list(view, lesson.steps, "start"),
        "end": steps.step_list(view, lesson.steps, "end"),
        "leaders": steps.ranges(other_leaders).lower(),
        "known": _bullets(conclusions.known(settings, view, own_items)),
        "unknown": _bullets(conclusions.unknown(settings, view)),
        "pooled": escape(lesson.pooled),
    }
    for role, tables in ("leader", items.as_leader), ("client", items.as_client):
        columns, is_ours = [c for c in lesson.columns if c.role == role], role in roles
        fields |= {
            f"{role}_hidden": "" if is_ours else "hidden",
            f"{role}_steps": steps.step_list(view, lesson.steps, role) if is_ours else "",
            f"{role}_reading": escape(getattr(lesson, role)),
            f"{role}_items": tables(view, own_items, columns, names) if is_ours else "",
        }
    fields["end_hidden"] = "" if fields["end"] else "hidden"
    return filled(Path(__file__).with_name("page.html"), fields).encode()


def _about(settings: Settings, view: View, lesson: Lesson) -> str:
    if not view.terms.leaders:
        return "No leader took part, so nothing was compared."
    was_asked_for = view.terms.protocol is PROTOCOLS[settings.call.protocol]
    return f"The protocol was {lesson.about} {'' if was_asked_for else lesson.instead}"


def _name(settings: Settings, party: int) -> str:
    names = settings.output.names
    return f"Party {party}" + (f" (<bdi>{escape(visible(names[party]))}</bdi>)" if names else "")


def _parties(settings: Settings, view: View) -> str:
    """Return a row for each party, with its public size and the bytes between it and us."""
    sizes, rows = steps.totals(view), []
    for party in settings.active:
        cells = ["missing", "", "", ""]
        if party in view.terms.sizes:
            role = "leader" if party in view.terms.leaders else "client"
            moved = [f"{sizes[party, sent]:,}" for sent in (True, False)]
            is_ours = party == view.session.pid
            cells = [role, f"{view.terms.sizes[party]:,}", *(["", ""] if is_ours else moved)]
        name = _name(settings, party) + ", you" * (party == view.session.pid)
        rows.append(f'<tr><th scope="row">{name}</th><td>{"</td><td>".join(cells)}</td></tr>')
    return "\n".join(rows)


def _bullets(sentences: Iterable[str]) -> str:
    return "\n".join(f"<li>{sentence}</li>" for sentence in sentences)
