"""Credit scores: the secret output of an earlier MPyC computation, joined with others' lists.

Party 0 has applicants, and party 1 a scoring model. Plain MPyC first gives each applicant a score
that nobody knows. Then the applicant's debts at the other parties are taken off it. Those parties
have other customers in other orders, so this takes an intersection, and `in_order` lines its rows
up with the scores. Party 0 learns one bit for each applicant: no score, no debt and no creditor is
opened. The others learn nothing, and padding hides the lists' sizes. The data is made up.

    python credit_scores.py           # starts three local parties
    python credit_scores.py -M5       # five of them
    python credit_scores.py -M3 -I0   # or one party in each terminal, -I0 to -I2
"""

import sys

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import run_parties, secure_intersect

SIZE = 8  # public: the padded size of a list
NEEDED = 100  # public: the lowest score that is accepted
APPLICANTS = {"C-17": (50, 4), "C-03": (30, 2), "C-42": (60, 0), "C-08": (40, 5)}  # income, years
WEIGHTS = [2, 5]  # party 1's model, which gives them 120, 70, 120 and 105
DEBTS = [  # at parties 1 to 4. In real use, each has only its own row.
    {"C-42": 15, "C-99": 80, "C-17": 20},
    {"C-55": 30, "C-42": 10},
    {"C-08": 10},
    {"C-03": 5, "C-99": 5},
]
secint = mpc.SecInt(32)


def score():
    """Return a secret score for each of party 0's applicants, and then zeros up to SIZE."""
    features, weights = np.zeros((SIZE, 2), int), np.zeros(2, int)
    if mpc.pid == 0:
        features[: len(APPLICANTS)] = list(APPLICANTS.values())
    if mpc.pid == 1:
        weights[:] = WEIGHTS
    features = mpc.input(secint.array(features), senders=0)
    return features @ mpc.input(secint.array(weights), senders=1)


async def main():
    debts = DEBTS[mpc.pid - 1] if mpc.pid else dict.fromkeys(APPLICANTS, 0)
    async with mpc:
        scores = score()
        r = await secure_intersect(debts.keys(), 2, sectype=secint, values=debts, pad_to=SIZE)
        r = await r.in_order()  # row k is now for applicant k, and zeros if nobody else knows it
        accepted = await mpc.output(scores - r.values.sum(axis=1) >= NEEDED, receivers=0)

    if mpc.pid != 0:
        return f"Party {mpc.pid} took part. Only party 0 gets a result."
    decisions = zip(APPLICANTS, accepted, strict=False)  # without the rows of the padding
    return "\n".join(f"{name}: {'accept' if bit else 'decline'}" for name, bit in decisions)


if __name__ == "__main__":
    if len(mpc.parties) == 1:
        print("Starting 3 local parties, as -M3 does: MPyC's shares need real ones.")
        print(run_parties(main, 3)[0])
    elif 3 <= len(mpc.parties) <= 1 + len(DEBTS):
        print(mpc.run(main()))
    else:
        sys.exit("This demo has lists for three to five parties: use -M3 or -M5.")
