"""`secure_intersect`: an intersection whose result stays secret-shared in MPyC."""

import asyncio
import logging
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from mpyc_tpsi.api.calls import deferred
from mpyc_tpsi.api.items import snapshot
from mpyc_tpsi.api.secure import labels
from mpyc_tpsi.api.secure import values as user_values
from mpyc_tpsi.api.secure.common import require_arrays, sharing_terms, start_sharing
from mpyc_tpsi.api.secure.result import SecureIntersection, SharedTable
from mpyc_tpsi.api.secure.values import Columns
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
from mpyc_tpsi.protocols.secure.table import Table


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
    be at least 1, which takes three parties. `items`, `pad_to`, `max_size`, `timeout` and
    `progress` are as in `intersect`, but no set can be above 2^26.

    Args:
        threshold: How many parties must hold an item. At 1, each of the leaders' items is a match:
            a left join, or with all leading the union.
        sectype: A type made by `mpc.SecInt` or `mpc.SecFxp`, the same at all parties. The default
            is `mpc.SecInt()`. A party warns if n values as large as its own would not fit. Nothing
            checks your other sums and products for overflow, so leave room for them.
        values: A number for each item: an integer, float, Decimal or Fraction. All parties pass
            values, or none does. Give a mapping from the items, or a sequence in their order, in
            which the values of a repeated item are added exactly and then rounded to the type.
            An item can also have a row of k numbers, with the same k from 1 to 1,024 at all
            parties. Rows can be lists, a NumPy array, or a table of pandas, polars or pyarrow. A
            party with no items can pass `[]`, or an empty table if it pads. All but a mapping go by
            position, so an index that has the items in another order is refused, and so are two
            parties' columns with the same names in different orders.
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
    given = dict(locals(), leaders=[leader] if leaders is None else leaders, threshold=2)
    read = deferred(lambda: _read(items, values))

    async def party(session: Session) -> Callable[[], SecureIntersection]:
        checked = Options.of(given, session.parties)
        checked = replace(
            checked, threshold=integer(threshold, "the threshold", 1, session.parties)
        )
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
    if columns:
        labels.check_rows(items, copy, values)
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
        if await session.work(user_values.may_overflow, amounts, sectype, session.parties):
            warnings.warn(
                f"{session.parties} values as large as one of ours do not fit {sectype.__name__}, "
                "so sums and comparisons can be wrong: pass a sectype with more bits",
                stacklevel=1,
            )
    sizes = await open_call(session, terms, size, options.max_size)
    if values is not None:
        k = await user_values.agree_on_rows(session, values, size)
        fields = values.fields if options.pad_to is None else ()
        await labels.check_columns(session, values.names or fields)
        amounts = amounts.reshape(size, k or 1)
    digests = await hash_items(session, hashes)
    # An item counts at the lowest leader that holds it. That leaves none for any later leaders.
    leaders = options.leaders[: session.parties - options.threshold + 1]
    own = shared_tags.Values(amounts, sectype.bit_length, modulus)
    protocol = SharedResult(own, start_sharing(session, modulus), int(is_first(first).sum()))
    agreed = Terms(protocol, options.threshold, sizes, leaders)
    sent, _ = await session.work(estimate, agreed, session.pid)
    logging.getLogger("mpyc_tpsi").debug("secure_intersect will send about %d bytes", sent)
    session.meter.begin("set-up")
    shard = await Shard(session, agreed, digests).set_up(Seeds.draw(session, agreed))

    parts: list[Table] = []
    slots, own_slots = 0, np.empty(0, int)
    for run in (Run(shard, leader) for leader in leaders):
        if run.me == LEADER:
            own_slots = slots + shard.queries.table.bin_of.astype(int)
        parts.append(await (protocol.lead if run.me == LEADER else protocol.follow)(run))
        slots += run.bins
        shard.announce(run.leader, None)

    def build() -> SecureIntersection:
        shapes = {"over": (), "holders": (session.parties,)}
        if values is not None:
            shapes["values"] = (session.parties, k) if k else (session.parties,)
        return SharedTable(
            {name: np.concatenate([part[name] for part in parts], axis=2) for name in parts[0]},
            session.key,
            sectype,
            options,
            shapes,
            sizes={leader: sizes[leader] for leader in leaders},
            slots=slots,
            items=[items[i] for i in first[is_first(first)].tolist()],
            digests=digests,
            own_slots=own_slots,
        ).result()

    return build
