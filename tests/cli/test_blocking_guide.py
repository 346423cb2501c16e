"""docs/blocking.md, up to its last step: nothing is loaded into this machine."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.net.sites import command, lists  # noqa: F401
from tests.support import HANG, ROOT, free_base_port, processes

PAGE = (ROOT / "docs/blocking.md").read_text().split("## 4. Load them")[0]
TERMS, EXPORT, NEVER, SCRIPT, NEW = re.findall(r"```\w+\n([^`]*)```", PAGE)
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
SEEN = ["203.0.113.9", "2001:db8:bad::1", "evil.example", "192.0.2.12", "www.east.example"]

pytestmark = pytest.mark.skipif(
    not os.environ.get("CI")
    and not all(shutil.which(name, path=PATH) for name in ("nft", "named-checkzone")),
    reason="needs nftables and bind9-utils",
)


def night(north, west):
    """Run the script beside two members with these items. With None, west has no file."""
    base, job = free_base_port(3), f"version = 2\n{TERMS}"
    for pid, name in enumerate(["north", "east", "west"]):
        job += f'[[party]]\nname = "{name}"\naddress = "127.0.0.1:{base + pid}"\n'
    Path("consortium.toml").write_text(job)
    Path("north").write_text("\n".join(north))
    Path("west").unlink() if west is None else Path("west").write_text("\n".join(west))
    flags = "--job=consortium.toml", "--input-format=list", "--min-items=1", "-o", os.devnull
    with processes([command(x, "-I", x, *flags, linger=60) for x in ("north", "west")]):
        how = {"capture_output": True, "text": True, "env": {**os.environ, "PATH": PATH}}
        return subprocess.run(["sh", "blocklist.sh"], timeout=HANG, **how)


def files():
    return {path.suffix: path.read_text() for path in Path().glob("block.*")}


def test_five_nights():
    for name, text in ("export.csv", EXPORT), ("never.txt", NEVER), ("blocklist.sh", SCRIPT):
        Path(name).write_text(text)

    done = night(SEEN, SEEN[3:])
    assert (done.returncode, done.stdout) == (0, NEW), done.stderr
    assert "loaded serial" in done.stderr and "warning" not in done.stderr
    assert re.findall(r"add element inet tpsi (.*)", files()[".nft"]) == [
        "v4 { 203.0.113.9 }",
        "v6 { 2001:db8:bad::1 }",
    ]
    assert files()[".rpz"].splitlines()[3:] == [
        *["evil.example CNAME .", "*.evil.example CNAME ."],
        *["east.example CNAME rpz-passthru.", "*.east.example CNAME rpz-passthru."],
    ]

    longest = ".".join(["a" * 59] * 4) + ".example"
    more = sorted(["1 }; flush ruleset", "http://bad.example/x", longest, f"b.{longest}"])
    done = night(SEEN + more, more)
    assert (done.returncode, done.stdout.splitlines()) == (0, more), done.stderr
    before = files()
    assert "flush" not in before[".nft"] and before[".rpz"].count("CNAME .") == 4

    for nothing in [], None:
        done = night(SEEN + more, nothing)
        assert done.returncode == 1 and "the old list stays" in done.stderr, done.stderr
        assert files() == before

    Path("never.txt").write_bytes("\ufeffEast.example. \r\nbücher[.]example # ours\r\n".encode())
    done = night(["198.51.100.1"], ["198.51.100.2"])
    passed = re.findall(r"^(\w.*) CNAME rpz-passthru", files()[".rpz"], re.MULTILINE)
    assert passed == ["east.example", "xn--bcher-kva.example"]
    assert (done.returncode, done.stdout, files()[".keys"]) == (0, "", ""), done.stderr
    assert "add element" not in files()[".nft"] and "CNAME ." not in files()[".rpz"]
