"""Intrusion detection: which addresses in my log did at least three sites see, and which sites?

An address that fails to log in at one site is usually a user's mistake; one that does so at three
is probably a scan. The sites will not pool their logs, which also name their own users. So every
site is a leader: it learns about its own addresses that reach the threshold, and nothing about
any other. Padding hides how many addresses a site has. The logs are made up.

    python intrusion_detection.py           # simulates five sites in one process, showing all
    python intrusion_detection.py -M5       # five local sites, showing site 0; -M3 works too
    python intrusion_detection.py -M5 -I3   # or one site in each terminal, -I0 to -I4
"""

from mpyc.runtime import mpc

from mpyc_tpsi import intersect, simulate

FAILED_LOGINS = [  # in real use, each site has only its own row
    ["203.0.113.7", "192.0.2.10", "203.0.113.7", "198.51.100.23", "2001:db8::bad", "192.0.2.11"],
    ["198.51.100.23", "203.0.113.7", "192.0.2.20", "198.51.100.66", "192.0.2.10"],
    ["203.0.113.7", "198.51.100.66", "2001:db8::bad", "192.0.2.30", "198.51.100.23"],
    ["192.0.2.40", "198.51.100.66", "203.0.113.7", "192.0.2.30"],
    ["2001:db8::bad", "192.0.2.50", "203.0.113.7", "198.51.100.66"],
]


def report(site, alerts):
    print(f"Site {site} should block {len(alerts)} addresses:")
    for alert in alerts:
        print(f"  {alert.element} was seen by sites {alert.holders}")


async def main():
    if len(mpc.parties) == 1:
        print("Simulating 5 parties in one process, with no privacy. For real ones, add -M5.")
        results = await simulate(FAILED_LOGINS, threshold=3, leaders="all", pad_to=16)
        for site, alerts in enumerate(results):
            report(site, alerts)
    else:
        async with mpc:
            alerts = await intersect(FAILED_LOGINS[mpc.pid], threshold=3, leaders="all", pad_to=16)
        report(mpc.pid, alerts)


if __name__ == "__main__":
    if len(mpc.parties) not in (1, 3, 4, 5):
        raise SystemExit("This demo has logs for three to five sites: use -M3 or -M5.")
    mpc.run(main())
