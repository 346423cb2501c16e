"""Anti-money-laundering: which accounts did three banks flag, with over 20 million between them?

Each bank learns which of its own accounts those are, and all learn how many there are. Nothing else
is opened: no total, no other holder, no account below the limit, nor, thanks to padding, how many
accounts a bank flagged. The accounts are made up. MPyC needs an honest majority.

    python anti_money_laundering.py           # starts five local banks, showing all
    python anti_money_laundering.py -M3       # three of them, showing bank 0
    python anti_money_laundering.py -M5 -I0   # or one bank in each terminal, -I0 to -I4
"""

import sys

from mpyc.runtime import mpc

from mpyc_tpsi import run_parties, secure_intersect

THRESHOLD = 3
LIMIT = 20_000_000_00
FLAGGED = [  # account: cents that the bank saw pass. In real use, each has only its own row.
    {"XX-1001": 15_000_000_00, "XX-1002": 1_200_50, "XX-1003": 4_800_00, "XX-1009": 25_000_000_00},
    {"XX-1001": 15_000_000_00, "XX-1002": 750_25, "XX-1004": 9_000_000_00, "XX-1006": 640_00},
    {"XX-1001": 15_000_000_00, "XX-1002": 430_00, "XX-1004": 8_000_000_00, "XX-1005": 7_200_00},
    {"XX-1001": 15_000_000_00, "XX-1003": 520_00, "XX-1004": 3_000_000_01, "XX-1005": 6_800_00},
    {"XX-1001": 15_000_000_00, "XX-1003": 64_00, "XX-1005": 7_050_10, "XX-1006": 99_00},
]
secint = mpc.SecInt(40)  # five amounts of 15 million in cents would overflow the default 32 bits


async def main():
    own = FLAGGED[mpc.pid]
    async with mpc:
        r = await secure_intersect(
            own.keys(), THRESHOLD, sectype=secint, values=own, leaders="all", pad_to=8
        )
        # Filtering in the first compact keeps it secret how many accounts stay below the limit.
        r = await r.compact(where=r.values.sum(axis=1) > LIMIT)
        accounts = await r.elements_at(to="holders")  # None for those that we did not flag

    ours = ", ".join(sorted(account for account in accounts if account is not None)) or "none"
    return (
        f"Bank {mpc.pid} learns that {len(accounts)} passed the limit, of which it flagged: {ours}"
    )


if __name__ == "__main__":
    if len(mpc.parties) == 1:
        print("Starting 5 local parties, as -M5 does: MPyC's shares need real ones.")
        print(*run_parties(main, 5), sep="\n")
    elif THRESHOLD <= len(mpc.parties) <= len(FLAGGED):
        print(mpc.run(main()))
    else:
        sys.exit("This demo has accounts for three to five banks: use -M3 or -M5.")
