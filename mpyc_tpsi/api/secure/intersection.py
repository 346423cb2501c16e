"""`secure_intersect`: an intersection whose result stays secret-shared in MPyC."""

import asyncio
import logging
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, MappingView, Set
from typing import Any, Literal

import numpy as np

from mpyc_tpsi.api.calls import deferred
from mpyc_tpsi.api.items import snapshot
from mpyc_tpsi.api.secure import values as user_values
from mpyc_tpsi.api.secure.common import require_arrays, sharing_terms, start_sharing
from mpyc_tpsi.api.secure.result import SecureIntersection, SharedTable
from mpyc_tpsi.api.secure.values import Columns
from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.core.checks import integer
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.items.distinct import is_first
from mpyc_tpsi.core.params import DEFAULT_MAX_SIZE, PROCESS_SIZE
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.failures import DEFAULT_TIMEOUT
from mpyc_tpsi.net.calls.meter import Progress
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.mpyc import runtime
from mpyc_tpsi.protocols.call.opening import hash_items, open_call
from mpyc_tpsi.protocols.call.plan import LEADER, Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.seeds import Seeds
from mpyc_tpsi.protocols.call.shard import Shard
from mpyc_tpsi.protocols.call.traffic import estimate
from mpyc_tpsi.protocols.secure import shared_tags
from mpyc_tpsi.protocols.secure.intersection import SharedResult


def secure_intersect(
    items: Iterable[Any],
    threshold: int,
    *,
    sectype: Any = None,
    values: Iterable[Any] | Mapping[Any, Any] | None = None,
    leader: int = 0,
    leaders: int | Collection[int] | Literal["all"] | None = None,
    pad_to: int | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> "asyncio.Future[SecureIntersection]":
    """Intersect as `intersect` does, but open nothing: every party gets MPyC shares of the result.

    The result is private against as many colluders as MPyC's corruption threshold `-T`. That must
    be at least 1, which takes three parties. `items`, `threshold`, `pad_to`, `max_size`, `timeout`
    and `progress` are as in `intersect`, but no set can be above 2^26.

    Args:
        sectype: A type made by `mpc.SecInt` or `mpc.SecFxp`, the same at all parties. The default
            is `mpc.SecInt()`. Nothing checks your own sums for overflow, so leave room for them.
        values: A number for each item: an integer, float, Decimal or Fraction. All parties pass
            values, or none does. Give a mapping from the items, or a sequence in their order, in
            which the values of a repeated item are added exactly and then rounded to the type.
            An item can also have a row of k numbers, with the same k from 1 to 1,024 at all
            parties. Rows can be lists, a NumPy array, or a table of pandas, polars or pyarrow. A
            party with no items can pass `[]`, or `numpy.empty((0, k))` if it pads.
        leader: The party whose items the result covers, the same at all parties.
        leaders: Several such parties, or "all", in place of `leader`. Each item counts once, in
            the slots of the lowest leader that holds it. Leaders take turns, and each turn costs
            as much as a call with one leader. At most n − t + 1 of them need a turn.

    Returns:
        A future that gives every party a `SecureIntersection`.

    Raises:
        InputError: As in `intersect`. Also if a value is missing, does not fit the type, or is a
            fraction for a `SecInt`.

    Example:
        Open only the number of matches. Not even the leader learns which items they are.

        >>> items = [["a", "b", "c"], ["b", "c"], ["c", "d"]][mpc.pid]
        >>> r = mpc.run(secure_intersect(items, 2))
        >>> print(mpc.run(mpc.output(r.over.sum())))
        2

        Give each item a quantity and a price, and open the total over all matches:

        >>> orders = [{"a": (2, 10), "b": (1, 7)}, {"a": (3, 20)}, {"c": (9, 9)}][mpc.pid]
        >>> r = mpc.run(secure_intersect(orders.keys(), 2, values=orders))
        >>> quantity, price = r.values[:, :, 0], r.values[:, :, 1]
        >>> print(mpc.run(mpc.output((quantity * price).sum())))
        80
    """
    given = dict(locals(), leaders=[leader] if leaders is None else leaders)
    read = deferred(lambda: _read(items, values))

    async def party(session: Session) -> Callable[[], SecureIntersection]:
        checked = Options.of(given, session.parties)
        checked.apply_to(session)
        integer(checked.max_size, "max_size", 0, PROCESS_SIZE)  # the result is not cut into shards
        if leaders is not None and leader != 0:
            raise InputError("pass leader or leaders, not both")
        require_arrays("secure_intersect")
        return await _intersect(session, *read(), _number_type(sectype), checked)

    return runtime.call(party, then=lambda build: build())


def _read(items: Any, values: Any) -> tuple[list[Any], Columns | None]:
    """Copy the items, and their values in the same order."""
    copy = snapshot(items)
    if isinstance(values, Mapping):
        return user_values.by_key(copy, values)
    columns = None if values is None else user_values.snapshot(values)
    if columns and isinstance(items, Set) and not isinstance(items, MappingView):
        warnings.warn(
            "the items are a set, which has an order of its own, so each may get another's value: "
            "pass the values as a mapping from the items",
            stacklevel=5,  # the caller of secure_intersect
        )
    return copy, columns


def _number_type(sectype: Any) -> Any:
    mpc = runtime.current()
    sectype = mpc.SecInt() if sectype is None else sectype
    kinds = mpc.SecureInteger, mpc.SecureFixedPoint
    if not (isinstance(sectype, type) and issubclass(sectype, kinds)) or sectype in kinds:
        raise InputError("sectype must be made by mpc.SecInt or mpc.SecFxp")
    number: Any = sectype
    if number.bit_length < number.frac_length + 2:
        raise InputError(f"{number.__name__} cannot hold the number 1")
    return number


async def _intersect(
    session: Session, items: list[Any], values: Columns | None, sectype: Any, options: Options
) -> Callable[[], SecureIntersection]:
    """Return what builds the result. That waits until the peers can no longer time it."""
    modulus = sectype.field.modulus
    terms = {
        "call": "secure_intersect",
        "threshold": options.threshold,
        "leaders": ",".join(map(str, options.leaders)),
        "secure type": f"{sectype.__name__} modulo {modulus}",
        **sharing_terms("secure_intersect"),
        "use of values": values is not None,
    }
    hashes, first = await session.work(elements.group, items, options.public_size(0))
    size = options.public_size(len(hashes))
    amounts, k = np.empty((size, 0), object), None
    if values is not None:
        amounts = await session.work(user_values.totals, values, first, size, sectype)
    sizes = await open_call(session, terms, size, options.max_size)
    if values is not None:
        k = await user_values.agree_on_rows(session, values, size)
        amounts = amounts.reshape(size, k or 1)
    digests = await hash_items(session, hashes)
    # An item counts at the lowest leader that holds it. That leaves none for any later leaders.
    leaders = options.leaders[: session.parties - options.threshold + 1]
    own = shared_tags.Values(amounts, sectype.bit_length, modulus)
    protocol = SharedResult(own, start_sharing(session, modulus))
    agreed = Terms(protocol, options.threshold, sizes, leaders)
    sent, _ = await session.work(estimate, agreed, session.pid)
    logging.getLogger("mpyc_tpsi").debug("secure_intersect will send about %d bytes", sent)
    session.meter.begin("set-up")
    shard = await Shard(session, agreed, digests).set_up(Seeds.draw(session, agreed))

    parts: list[Limbs] = []
    slots, own_slots = 0, np.empty(0, int)
    for run in (Run(shard, leader) for leader in leaders):
        if run.me == LEADER:
            own_slots = slots + shard.queries.table.bin_of.astype(int)
        holders, totals = await (protocol.lead if run.me == LEADER else protocol.follow)(run)
        parts.append(await session.work(_columns, run, sectype, holders, totals, slots))
        slots += run.bins
        shard.announce(run.leader, None)

    def build() -> SecureIntersection:
        distinct = (items[i] for i in first[is_first(first)].tolist())
        by_slot = dict(zip(own_slots.tolist(), distinct, strict=False))  # the dummies come last
        table = SharedTable(
            np.concatenate(parts, axis=2),
            session.key,
            sectype,
            options,
            session.parties,
            value_shape=None if values is None else (k,) if k else (),
            leaders=leaders,
            slots=slots,
            items=by_slot,
        )
        leading = session.pid in options.leaders
        return table.result(list(map(by_slot.get, range(slots))) if leading else None)

    return build


def _columns(run: Run, sectype: Any, holders: Limbs, totals: Limbs, start: int) -> Limbs:
    """Lay out a run's shares as a `SharedTable` has them. A public number is a share of itself."""
    by_party, width = np.argsort(run.order), len(holders)
    bits = holders[:, [LEADER, *by_party]]
    scaled = limbs.combine(sectype.field.modulus, [[2**sectype.frac_length]], [bits])[0]
    numbers = np.zeros((width, len(run.terms.leaders), run.bins), np.uint16)
    own = limbs.from_integers(start + 1 + np.arange(run.bins), width)
    numbers[:, run.terms.leaders.index(run.leader)] = own
    return np.hstack([scaled, totals[:, by_party].reshape(width, -1, run.bins), numbers])
