"""The steps of the page, each with an arrow for what was really sent in it."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from mpyc_tpsi.engine.explain.lessons import Step
from mpyc_tpsi.engine.explain.view import Route, View

_RADIUS = 150  # of the circle on which the other parties stand


def step_list(view: View, steps: Sequence[Step], section: str) -> str:
    """Return the steps of the section "start", "leader", "client" or "end"."""
    named, me = {name for step in steps for name in step.channels}, view.session.pid
    entries = []
    for step in steps:
        is_last = step is steps[-1]  # which has all the channels that no other step has
        traffic = {
            route: size
            for route, size in view.traffic.items()
            if (route.name in step.channels or (is_last and route.name not in named))
            and section in ("start", "end", "leader" if route.leader == me else "client")
        }
        if (text := getattr(step, section)) and (traffic or section != "end"):
            word = "Steps" if "," in step.number else "Step"
            number = f'<span class="step">{word} {step.number}</span> ' if step.number else ""
            words = f"<div><h3>{number}{step.title}</h3><p>{escape(text)}</p></div>"
            entries.append(
                f'<li>{words}<div class="arrows">{_arrows(step, traffic, me)}</div></li>'
            )
    return "\n".join(entries)


def _arrows(step: Step, traffic: Mapping[Route, int], me: int) -> str:
    groups: dict[tuple[bool, str], Counter[int]] = {}  # in the order of their last messages
    for (leader, _, peer, sent), size in traffic.items():
        sender, receiver = (me, peer) if sent else (peer, me)
        content = step.down if sender == leader else step.up if receiver == leader else step.across
        groups[sent, content] = groups.pop((sent, content), Counter()) + Counter({peer: size})
    arrows = [
        f'<div class="arrow {"out" if sent else "in"}"><b>You</b><div><span>{content}</span>'
        f"<i>{'sent' if sent else 'received'} {sizes.total():,} bytes</i></div>"
        f"<b>{ranges(sizes).replace(' ', ' <br>', 1)}</b></div>"
        for (sent, content), sizes in groups.items()
        if sizes.total()
    ]
    return "".join(arrows) or '<p class="silent">You send and receive nothing.</p>'


def ranges(parties: Iterable[int]) -> str:
    """`Party 3`, `Parties 0–2, 4`."""
    numbers, texts = sorted(parties), []
    for _, group in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [str(party) for _, party in group]
        texts += [f"{run[0]}–{run[-1]}"] if len(run) > 2 else run
    return f"{'Party' if len(numbers) == 1 else 'Parties'} {', '.join(texts)}"


def totals(view: View) -> Counter[tuple[int, bool]]:
    """Return the bytes by peer, and by whether we sent them."""
    sizes: Counter[tuple[int, bool]] = Counter()
    for route, size in view.traffic.items():
        sizes[route.peer, route.sent] += size
    return sizes


def star(view: View) -> str:
    """Return the shapes of a picture with us in the middle, and an arrow each way for each peer."""
    peers, sizes, shapes = view.session.peers, totals(view), []
    r, most = min(22, 2.8 * _RADIUS / len(peers)), max(sizes.values())
    for k, peer in enumerate(peers):
        turn = 360 * k / len(peers) - 90
        for sent, side in (True, -1), (False, 1):
            width = r / 16 + r / 4 * math.sqrt(sizes[peer, sent] / most)
            start, end = (max(34, 4 * len(peers) ** 0.8), _RADIUS - r - 3)[:: 1 if sent else -1]
            neck, y = end - math.copysign(2 * width + 2, end - start), side * r * 0.42
            outline = [(start, width / 2), (neck, width / 2), (neck, width + 1)]
            corners = [*outline, (end, 0), *((x, -dy) for x, dy in outline[::-1])]
            points = " ".join(f"{x:.1f},{y + dy:.1f}" for x, dy in corners)
            kind = "out" if sent else "in"
            shapes.append(f'<polygon class="{kind}" points="{points}" transform="rotate({turn})"/>')
        x, y = (_RADIUS * f(math.radians(turn)) for f in (math.cos, math.sin))
        shapes.append(_circle(x, y, r, str(peer), peer in view.terms.leaders))
    return "\n".join([*shapes, _circle(0, 0, 28, "You", view.session.pid in view.terms.leaders)])


def _circle(x: float, y: float, r: float, label: str, leads: bool) -> str:
    return (
        f'<g class="{"leader" if leads else "client"}" transform="translate({x:.1f} {y:.1f})">'
        f'<circle r="{r:.1f}"/><text font-size="{min(17, r):.1f}">{label}</text></g>'
    )
