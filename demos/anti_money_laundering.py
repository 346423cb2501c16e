"""Anti-money-laundering: which banks must work together on an account that three of them flagged?

For each such account, all banks learn who flagged it and the total that passed through it, and the
first of those banks learns which account it is, so that it can call the others. No bank's part in a
total shows, nor any other account, nor, thanks to padding, how many accounts a bank flagged. The
accounts are made up. MPyC needs an honest majority.

    python anti_money_laundering.py           # starts five local banks
    python anti_money_laundering.py -M3       # three of them
    python anti_money_laundering.py -M5 -I0   # or one bank in each terminal, -I0 to -I4
"""

import random
import subprocess
import sys

from mpyc.runtime import mpc

from mpyc_tpsi import secure_intersect

THRESHOLD = 3
FLAGGED = [  # account: cents that the bank saw pass. In real use, each has only its own row.
    {"XX-1001": 950_000, "XX-1002": 120_050, "XX-1003": 480_000, "XX-1009": 15_000},
    {"XX-1001": 990_000, "XX-1002": 75_025, "XX-1004": 310_000, "XX-1006": 64_000},
    {"XX-1001": 870_000, "XX-1002": 43_000, "XX-1004": 295_099, "XX-1005": 720_000},
    {"XX-1001": 910_000, "XX-1003": 52_000, "XX-1004": 305_000, "XX-1005": 680_000},
    {"XX-1003": 6_400, "XX-1004": 18_500, "XX-1005": 705_010, "XX-1006": 9_900},
]


async def main():
    own = FLAGGED[mpc.pid]
    async with mpc:
        r = await secure_intersect(own, THRESHOLD, values=own, leaders="all", pad_to=8)
        r = await r.compact()  # one row for each account, in an order that nobody knows
        holders, totals = await mpc.output(r.holders), await mpc.output(r.values.sum(axis=1))
        accounts = await r.elements_at(range(len(totals)))

    for row in totals.argsort()[::-1]:
        banks, account = holders[row].nonzero()[0].tolist(), accounts[row] or "an account"
        print(f"Banks {banks} flagged {account}, with {totals[row] / 100:,.2f} in all")


if __name__ == "__main__":
    if len(mpc.parties) == 1:
        print("Starting 5 local parties, as -M5 does: MPyC's shares need real ones.", flush=True)
        port = mpc.options.base_port or random.randrange(12000, 20000)  # apart from other runs
        sys.exit(subprocess.call([sys.executable, __file__, "-M5", f"-B{port}", "--no-log"]))
    if not THRESHOLD <= len(mpc.parties) <= len(FLAGGED):
        sys.exit("This demo has accounts for three to five banks: use -M3 or -M5.")
    mpc.run(main())
