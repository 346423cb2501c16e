"""One party's part in an intersection: from its own list to its matches."""

from collections.abc import Awaitable, Callable, Mapping

from mpyc_tpsi.core import declare
from mpyc_tpsi.engine import resources
from mpyc_tpsi.engine.additions import Additions
from mpyc_tpsi.engine.lists import InProcess, OwnList
from mpyc_tpsi.engine.matches import Findings, Found, PublishedList
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.errors import InputError, TooLargeError
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls.channel import exchange_with_all
from mpyc_tpsi.net.calls.failures import odd_one_out
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.protocols import PROTOCOLS
from mpyc_tpsi.protocols.call import publish as publication
from mpyc_tpsi.protocols.call.opening import open_call
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.call.traffic import estimate
from mpyc_tpsi.protocols.steps import costs


async def find_matches(
    session: Session,
    own: OwnList,
    options: Options,
    terms: Mapping[str, object],
    are_keys: publication.KeyCheck = lambda _: True,
    additions: Additions | None = None,
    sign: Callable[[Session, publication.KeyedMatches], Awaitable[bytes]] | None = None,
) -> Found:
    """Do one party's part, given checked options and any more terms that all must agree on.

    A leader that publishes a key which fails `are_keys` ends the call.
    """
    options.apply_to(session)
    additions = additions or Additions((), own)
    additions.check_attempt(session)
    size = options.public_size(await own.count(session, options.public_size(0)))
    terms = {"call": "intersect", **declare.terms(options), **terms}
    sizes = await open_call(session, terms, size, options.max_size)
    try:
        agreed = await session.work(_agreed, options, sizes)
    except TooLargeError as error:  # every party finds this, so all name the same one
        largest = max(sizes, key=sizes.__getitem__)
        if largest == session.pid:
            raise
        message = Message(
            "{} has {} items, and {}", Party(largest), f"{sizes[largest]:,}", str(error)
        )
        raise session.judge.disagree(message, largest) from None
    cut = agreed.cut()
    session.note((agreed, cut), "terms")
    _check_memory(options, cut, session.pid, own)
    await _compare_choices(session, cut)
    session.meter.protocol = _name(options, cut)
    session.meter.expected = sum(await session.work(estimate, cut, session.pid))
    findings = Findings(session.pid, own, await own.collect(session, cut))
    if not (options.publish and agreed.leaders):  # with no leader, an empty list would mislead
        return findings if session.pid in agreed.leaders else None
    listed = await publication.publish(session, agreed, findings.by_key, are_keys)
    listed = await additions.complete(session, listed)
    return PublishedList(session.pid, own, listed, await sign(session, listed) if sign else None)


def forecast(
    options: Options, sizes: Mapping[int, int], party: int, own: OwnList
) -> tuple[str, int, int]:
    """Return what would run for these public sizes, and the bytes that a party sends and gets."""
    terms = _agreed(options, sizes).cut()
    _check_memory(options, terms, party, own)
    return _name(options, terms), *estimate(terms, party)


def _name(options: Options, terms: Terms) -> str:
    if terms.protocol is PROTOCOLS[options.protocol]:
        return terms.needs.name
    return "pairs, as lean's choice" if terms.needs.pairwise else "pairs, which at t = 2 is lean"


async def _compare_choices(session: Session, terms: Terms) -> None:
    """Builds that had weighed gates and pairs differently would wait for each other forever."""
    own = bytes([terms.needs.pairwise])
    if odd := odd_one_out(await exchange_with_all(session, "choice", own), session.pid):
        message = Message("{} would run another protocol: install the same version", Party(odd[0]))
        raise session.judge.disagree(message, odd[0])


def _check_memory(options: Options, terms: Terms, party: int, own: OwnList) -> None:
    """`lean` has weighed this itself, and a cluster's workers can spill to their disks."""
    asked_for = terms.needs.pairwise and terms.protocol is PROTOCOLS[options.protocol]
    needed = costs.memory(terms, party) if asked_for and isinstance(own, InProcess) else 0
    if not resources.can_hold(needed):
        raise TooLargeError(
            f"pairs needs another {needed / 2**30:,.1f} GiB for our list and any padding, which "
            "this process cannot have; use a cluster, or the protocol lean with one colluder, "
            "which promises less"
        )


def _agreed(options: Options, sizes: Mapping[int, int]) -> Terms:
    """Return the terms among those parties that take part, unless they are too much for a run."""
    if options.threshold > len(sizes):
        raise InputError(f"the threshold is above the {len(sizes)} parties that take part")
    leaders = tuple(leader for leader in options.leaders if leader in sizes)
    colluders = min(options.colluders or len(sizes), len(sizes) - 1)
    protocol = PROTOCOLS[options.protocol]
    return protocol.settle(Terms(protocol, options.threshold, sizes, leaders, colluders))
