"""Digital forensics: which files turn up in at least three investigations, and in whose?

Each laboratory has imaged a disk in a case of its own. A file that is on three of them may link the
cases, and a chain of evidence must say who holds it. So the laboratories compare the SHA-256 hashes
of their files, all lead, and publish: each gets the same list, also of files that it has not seen.
Paths never leave a laboratory. Files that every computer has are left out first. All is made up.

    python digital_forensics.py           # simulates five laboratories in one process, showing all
    python digital_forensics.py -M5       # five local ones, showing laboratory 0; -M3 works too
    python digital_forensics.py -M5 -I3   # or one in each terminal, -I0 to -I4
"""

import hashlib

from mpyc.runtime import mpc

from mpyc_tpsi import intersect, simulate

KNOWN_GOOD = [b"system library"]
DISKS = [  # path: content. In real use, each laboratory has only its own row.
    {"tmp/update.exe": b"dropper", "lib/base.dll": b"system library", "cv.pdf": b"a private file"},
    {"invoice.exe": b"dropper", "README.txt": b"ransom note", "base.dll": b"system library"},
    {"svc.exe": b"dropper", "note.txt": b"ransom note", "sys/base.dll": b"system library"},
    {"HELP.txt": b"ransom note", "bin/keys.exe": b"key logger", "photo.jpg": b"a holiday"},
    {"run.exe": b"dropper", "tools/log.exe": b"key logger", "base.dll": b"system library"},
]


def paths_by_hash(lab):
    files = ((path, content) for path, content in DISKS[lab].items() if content not in KNOWN_GOOD)
    return {hashlib.sha256(content).hexdigest(): path for path, content in files}


def report(lab, matches):
    print(f"Laboratory {lab}:")
    paths = paths_by_hash(lab)
    for match in matches:
        here = paths.get(match.element, "not on our disk")
        print(f"  {match.element[:16]} is held by laboratories {match.holders}: {here}")


async def main():
    options = {"threshold": 3, "leaders": "all", "publish": True, "pad_to": 8}
    if len(mpc.parties) == 1:
        print("Simulating 5 parties in one process, with no privacy. For real ones, add -M5.")
        for lab, matches in enumerate(await simulate(map(paths_by_hash, range(5)), **options)):
            report(lab, matches)
    else:
        async with mpc:
            matches = await intersect(paths_by_hash(mpc.pid), **options)
        report(mpc.pid, matches)


if __name__ == "__main__":
    if len(mpc.parties) not in (1, 3, 4, 5):
        raise SystemExit("This demo has disks for three to five laboratories: use -M3 or -M5.")
    mpc.run(main())
