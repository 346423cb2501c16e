"""ST-OT-MP-PSI: the same result as ET-OT-MP-PSI, private even if all other parties collude.

This is the second protocol of "Practical Traceable Over-Threshold Multi-Party Private Set
Intersection" by Yang, You, He, Ji and Lin. Party i holds the multiples of i + 2 up to 60, so you
can check the result by hand: party 0 learns which of its even numbers at least three parties hold.
Every party pads its set to 30 items, which hides its size, and prints the phases as they start.

    python st_ot_mp_psi.py -M5          # five local parties; -M3 works too
    python st_ot_mp_psi.py -M5 -I0      # or one party in each terminal, -I0 to -I4
"""

from mpyc.runtime import mpc

from mpyc_tpsi import intersect


def show(phase, fraction):
    if fraction == 0:
        print(f"Phase: {phase}")


async def main():
    step = mpc.pid + 2
    multiples = range(step, 61, step)
    async with mpc:
        matches = await intersect(multiples, threshold=3, protocol="st", pad_to=30, progress=show)

    for match in matches or []:
        print(f"{match.element} is held by parties {match.holders}")


if __name__ == "__main__":
    if len(mpc.parties) >= 3:
        mpc.run(main())
    else:
        print("A threshold of three takes three or more parties: run this with -M3 or -M5.")
