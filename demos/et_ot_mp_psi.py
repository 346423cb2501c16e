"""ET-OT-MP-PSI: party 0 learns which of its items at least three parties hold, and who they are.

This is the efficient protocol of "Practical Traceable Over-Threshold Multi-Party Private Set
Intersection" by Yang, You, He, Ji and Lin. Party i reads only its own list, data/site<i>.txt. The
other parties learn the sizes of the lists and nothing else, unless they collude: see collusion.py.

    python et_ot_mp_psi.py -M5          # five local parties; -M3 works too
    python et_ot_mp_psi.py -M5 -I0      # or one party in each terminal, -I0 to -I4
"""

from pathlib import Path

from mpyc.runtime import mpc

from mpyc_tpsi import intersect


async def main():
    items = (Path(__file__).parent / "data" / f"site{mpc.pid}.txt").read_text().split()
    async with mpc:
        matches = await intersect(items, threshold=3, protocol="et")

    if matches is None:
        print(f"Party {mpc.pid} took part with {len(items)} items. Only party 0 gets a result.")
    for match in matches or []:
        print(f"{match.element} is held by parties {match.holders}")


if __name__ == "__main__":
    if 3 <= len(mpc.parties) <= 5:
        mpc.run(main())
    else:
        print("This demo has lists for three to five parties: run it with -M3 or -M5.")
