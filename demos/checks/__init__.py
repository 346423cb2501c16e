"""The checks for exercises.ipynb.

Each tries an answer on fresh made-up data, and compares it with a computation in the clear. No
solution is in here. Passing shows that an answer works on these inputs, and is no proof of privacy.
"""

import asyncio
import inspect
import itertools
import random
import traceback
from collections.abc import Mapping

from mpyc_tpsi import PeerError, SecOPPRF, SecureIntersection, run_parties, simulate

P = 2**127 - 1
PATIENCE = 60  # seconds after which parties count as waiting for each other
SAME_CALLS = "Every party must make every call, in the same order, even one between two others."


class Wrong(Exception):
    """What to tell the student."""


async def check(number, answer, *given):
    """Print whether `answer` solves this exercise, and if not, what went wrong."""
    if "NotImplementedError" in answer.__code__.co_names:
        verdict = "not done yet. Put your code in the place of `raise NotImplementedError`."
    else:
        try:
            await EXERCISES[number](answer, *given)
            verdict = "correct. Well done!"
        except Wrong as wrong:
            verdict = f"not right yet. {wrong}"
        except Exception as error:
            verdict = f"not right yet. {describe(error, answer)}"
    print(f"Exercise {number}: {verdict}")


async def another_leader(answer):
    for n, me, t in (4, 0, 3), (4, 2, 3), (3, 1, 2):
        lists = lists_of(made_up(subsets(range(n))), n)
        found = await answer([list(own) for own in lists], me, t)
        compare(found, in_the_clear(lists, me, t), lists, f"With me = {me} and t = {t}: ")


async def chosen_lists(answer):
    holders = made_up(subsets(range(2, 5)))
    lists = lists_of(holders, 5)

    async def run(list_0, list_1):
        return (await simulate([list_0, list_1, *lists[2:]], 3, protocol="pairs"))[0]

    compare(await answer(list(holders), run), holders, lists)


async def threshold_four(answer):
    clients = range(1, 6)
    for holders in subsets(clients) * 4:
        keys = {frozenset(pair): random.randrange(P) for pair in itertools.combinations(clients, 2)}
        c = {i: random.randrange(P) for i in holders}
        v = {
            (i, j): (keys[frozenset((i, j))] + c[i]) % P if i in holders else random.randrange(P)
            for i, j in itertools.permutations(clients, 2)
        }
        found = as_set(answer(v), "client numbers")
        expected = holders if len(holders) >= 3 else set()
        if found != expected:
            raise Wrong(
                f"For an item that the clients {sorted(holders)} hold, you returned "
                f"{sorted(found)}, and it should be {sorted(expected)}."
            )


async def large_averages(answer):
    limit = random.randrange(100, 900)
    amounts = [{}, {}, {}]
    cases = list(itertools.product(subsets(range(3)), [-1, 0, 1]))
    for item, (holders, excess) in zip(names(len(cases)), cases, strict=True):
        for i in holders:  # unequal amounts, whose total is just around the limit for each holder
            rest = excess - 7 * (len(holders) - 1) if i == min(holders) else 7
            amounts[i][item] = limit + rest

    def amounts_of(item):
        return [own[item] for own in amounts if item in own]

    matches = {item for own in amounts for item in own if len(amounts_of(item)) >= 2}
    large = {item for item in matches if sum(amounts_of(item)) / len(amounts_of(item)) > limit}

    async def party(mpc):
        sizes, compact = [], SecureIntersection.compact

        async def counted(self, **options):
            kept = await compact(self, **options)
            sizes.append(len(kept.over))
            return kept

        SecureIntersection.compact = counted  # only in this party's process
        return await answer(dict(amounts[mpc.pid]), limit), sizes

    hint = f"Do you divide by a secret number? That never ends if it is zero. {SAME_CALLS}"
    for i, (found, sizes) in enumerate(at_parties(party, 3, answer, hint)):
        found, expected = as_set(found, "items"), large & amounts[i].keys()
        if None in found:
            raise Wrong(f"Party {i}'s answer has a None in it. Return only the items.")
        if found != expected:
            item = min(found ^ expected, key=str)
            held = {j: own[item] for j, own in enumerate(amounts) if item in own}
            fault = "lacks" if item in expected else "should not have"
            raise Wrong(
                f"Party {i}'s answer {fault} {item!r}. The limit is {limit}, and its amounts by "
                f"party are {held}."
            )
        if not sizes or max(sizes) > len(large):
            raise Wrong(
                "The items are right, but the parties learn more than they should. They may only "
                "count the matches that pass, and the filter must run while the table is secret."
            )


async def built_from_opprfs(answer):
    """Also damage each OPPRF at one item. If that item still matches, the OPPRF does not count."""
    links = [(i, j) for i, j in itertools.permutations(range(4), 2) if i]
    patterns = [{0, i, j or i % 3 + 1} for i, j in links] + subsets(range(4))
    holders = made_up(patterns)
    lists, damaged = lists_of(holders, 4), dict(zip(links, holders, strict=False))

    async def party(mpc):
        real, received = SecOPPRF(mpc.SecFld(P)), set()

        class OPPRF:
            def __init__(self, points=None, sender=0):
                self._function, self._sender = real(points, sender=sender), sender
                self.at = self._function.at

            async def evaluate(self, queries=None, receiver=1):
                queries = list(queries) if mpc.pid == receiver else None
                outputs = await self._function.evaluate(queries, receiver=receiver)
                item = damaged.get((self._sender, receiver))
                for k, query in enumerate(queries or []):
                    if item and item in repr(query):
                        outputs[k] = outputs[k] + random.randrange(1, P)
                if queries:
                    received.update(map(int, outputs.flatten().tolist()))
                return outputs

        return await answer(list(lists[mpc.pid]), OPPRF), received

    (found, at_leader), *clients = at_parties(party, 4, answer)
    if any(result is not None for result, _ in clients):
        raise Wrong("A client should return None. Only the leader gets a result.")
    compare(found, in_the_clear(lists, 0, 3), lists, ignore=damaged.values())
    for (i, j), item in damaged.items():
        if item in found:
            raise Wrong(
                f"The matches are right, but they do not depend on an OPPRF from party {i} to "
                f"party {j}: the check changed its output for one item, and that item still "
                "matched. Without that OPPRF, what could colluders work out?"
            )
    if any(at_leader & received for _, received in clients):
        raise Wrong(
            "The matches are right, but the leader gets the output of one OPRF as it is. Who else "
            "can compute that number, and for which items?"
        )


async def broken_shortcut(answer, shortcut):
    lists = lists_of(made_up(subsets(range(3)) * 3), 3)

    async def party(mpc):
        view = await shortcut(list(lists[mpc.pid]))
        pooled = await mpc.transfer(view if mpc.pid == 0 else None, sender_receivers=[(0, 1)])
        return answer(pooled[0], view) if mpc.pid == 1 else None

    found = as_set(at_parties(party, 3, answer)[1], "items")
    expected = set(lists[0]) & set(lists[2])
    if found == expected & set(lists[1]):
        raise Wrong(
            "You found the items that all three hold, which the leader may learn anyway. Now find "
            "those that party 1 does not hold."
        )
    if found != expected:
        item = min(found ^ expected, key=str)
        fault = "lacks" if item in expected else "should not have"
        raise Wrong(f"Your answer {fault} {item!r}, {held_by(item, lists)}.")


EXERCISES = {
    1: another_leader,
    2: chosen_lists,
    3: threshold_four,
    4: large_averages,
    5: built_from_opprfs,
    6: broken_shortcut,
}


def subsets(parties):
    sizes = range(len(parties) + 1)
    return [set(some) for size in sizes for some in itertools.combinations(parties, size)]


def names(count):
    return [f"item-{number}" for number in random.sample(range(1000, 10000), count)]


def made_up(patterns):
    """Return a new item for each set of holders."""
    return dict(zip(names(len(patterns)), patterns, strict=True))


def lists_of(holders, n):
    lists = [[item for item in holders if i in holders[item]] for i in range(n)]
    return [random.sample(own, len(own)) for own in lists]


def in_the_clear(lists, leader, t):
    holders = {item: {i for i, own in enumerate(lists) if item in own} for item in lists[leader]}
    return {item: parties for item, parties in holders.items() if len(parties) >= t}


def held_by(item, lists):
    holders = [i for i, own in enumerate(lists) if item in own]
    return f"which is in the lists of parties {holders}" if holders else "which is in no list"


def as_set(found, of):
    if not isinstance(found, set | frozenset | list | tuple):
        raise Wrong(f"The check expected a set of {of}, and got {kind(found)}.")
    return set(found)


def kind(found):
    if inspect.iscoroutine(found):
        found.close()
        return "a coroutine. Is an `await` missing, or an `async` too many?"
    return "None" if found is None else f"a value of type {type(found).__name__}"


def compare(found, expected, lists, case="", ignore=()):
    """Name the first difference between two dicts from items to their holders."""
    if not isinstance(found, Mapping):
        raise Wrong(f"{case}The check expected a dict of items, and got {kind(found)}.")
    for item in sorted({*found, *expected} - set(ignore), key=str):
        if item not in found:
            raise Wrong(f"{case}Your answer lacks {item!r}, {held_by(item, lists)}.")
        if item not in expected:
            raise Wrong(f"{case}Your answer should not have {item!r}, {held_by(item, lists)}.")
        if as_set(found[item], "party numbers for each item") != expected[item]:
            raise Wrong(
                f"{case}For {item!r} you gave the parties {sorted(found[item])}, and they should "
                f"be {sorted(expected[item])}."
            )


def describe(error, answer):
    """Return an error's text, with the last line of the student's own code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == answer.__code__.co_filename]
    where = f"\nThat was in line {own[-1].lineno} of your cell: {own[-1].line}" if own else ""
    return f"Your code raised {type(error).__name__}: {error}{where}"


def at_parties(party, n, answer, hint=SAME_CALLS):
    """Run `party(mpc)` in n processes, and return their results. `hint` is for when they hang."""

    async def main():
        from mpyc.runtime import mpc

        try:
            return await asyncio.wait_for(party(mpc), PATIENCE)
        except asyncio.TimeoutError:
            raise Wrong(f"The parties had not finished after {PATIENCE} seconds. {hint}") from None
        except PeerError:
            raise  # so that run_parties reports the party at which the trouble began
        except Exception as error:
            raise Wrong(f"At party {mpc.pid}: {describe(error, answer)}") from None

    try:
        return run_parties(main, n)
    except PeerError as error:
        raise Wrong(f"The parties are out of step. {SAME_CALLS}\nThe error was: {error}") from None
