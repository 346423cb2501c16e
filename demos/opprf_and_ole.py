"""The two-party blocks behind the protocols, as MPyC types. Party 0 sends and party 1 receives.

OPPRF: the sender programs a random function at some points. The receiver evaluates it at queries
that the sender does not see. It gets the programmed value where there is one, and noise elsewhere.
The values here are small so that you can spot them; uniform ones would look like the noise.
Afterwards, the sender can evaluate the same function by itself, at any items.

OLE: the sender has a and b, and the receiver x. The receiver learns a·x + b and nothing else, and
the sender nothing. With `share` nobody learns it: it becomes an ordinary MPyC secure array, here
of integers, of which we open only the sum and how many are negative. That takes a third party,
since MPyC needs an honest majority.

    python opprf_and_ole.py             # starts three local parties
    python opprf_and_ole.py -M5         # five of them; -M2 works without the last step
    python opprf_and_ole.py -M3 -I1     # or one party in each terminal, -I0 to -I2
"""

from mpyc.runtime import mpc

from mpyc_tpsi import SecOLE, SecOPPRF, run_parties

POINTS, A, B = {"apple": 1, "pear": 2, "plum": 3}, [2, -9, 4], [10, 20, 30]  # party 0's secrets
QUERIES, X = ["plum", "cherry", "apple"], [5, 6, 7]  # party 1's


async def main():
    secfld, secint = mpc.SecFld(2**127 - 1), mpc.SecInt(32)
    points, a, b = (POINTS, A, B) if mpc.pid == 0 else (None, None, None)
    queries, x = (QUERIES, X) if mpc.pid == 1 else (None, None)

    async with mpc:
        f = SecOPPRF(secfld)(points, sender=0)
        values = await f.evaluate(queries, receiver=1)
        y = await SecOLE(secint)(a, b, sender=0).evaluate(x, receiver=1)

        # Only party 1 has these results. It publishes them, so that every terminal shows them.
        queries, values, y = await mpc.transfer((queries, values, y), senders=1)
        lines = [f"OPPRF at {q}: {value}" for q, value in zip(queries, values, strict=True)]
        own = await mpc.transfer(f.at(["cherry"]), senders=0)  # `at` itself sends nothing
        lines.append(f"The sender's own value at cherry: {own[0]}")
        lines.append(f"OLE: {y}")

        if mpc.threshold > 0:
            shared = await SecOLE(secint)(a, b, sender=0).share(x, receiver=1)
            lines.append(f"Sum of a shared OLE: {await mpc.output(shared.sum())}")
            lines.append(f"Negative values in it: {await mpc.output((shared < 0).sum())}")
    return "\n".join(lines)


if __name__ == "__main__":
    if len(mpc.parties) == 1:
        print("Starting 3 local parties, as -M3 does: MPyC's shares need real ones.")
        print(run_parties(main, 3)[0])
    else:
        print(mpc.run(main()))
