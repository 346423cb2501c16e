"""--format keys, --exclude, the warnings for blocklists, and the job in the summary."""

import ipaddress
import json
from pathlib import Path

import pytest

from mpyc_tpsi import __version__
from mpyc_tpsi.engine.input import read_input
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.keys.private import count_private
from tests.net.sites import FILES, SETS, Sites, error_of, lists, run, write_job  # noqa: F401
from tests.support import plaintext_list, settings_of


def write(name, lines):
    Path(name).write_text("\n".join(lines), encoding="utf-8")


def rest(items, excluded, *flags):
    write("list", items)
    write("never", excluded)
    settings = settings_of("list", "list", "-t2", "--exclude=never", *flags)
    return read_input(settings, "list", leading=True)


def test_published_keys_are_the_same_bytes_whatever_the_spelling():
    write(FILES[0], ["B\\n", "a\tb", "É\x07x"])
    write(FILES[1], ["b\\N", "A\tB", "a b"])
    write(FILES[2], ["é\x07X", "A B"])
    done = Sites("--publish", "--leaders=all", "--format=keys", "--input-format=list").run()
    assert {p.stdout for p in done.values()} == {"a b\na\\tb\nb\\\\n\né\\x07x\n"}


def test_keys_of_several_leaders_come_once_and_rows_are_refused():
    done = run(*FILES, "-t2", "--leaders=all", "--format=keys")
    assert done.stdout.splitlines() == [item for item, _ in plaintext_list(SETS, 2)]
    assert "cannot show --rows" in error_of(run(*FILES, "-t2", "--format=keys", "--rows"), 2)


def test_declared_keys_start_with_their_name_and_take_no_exclusions():
    write("t.csv", ["a,b,c", "X,Y,Z"])
    fields = [f"[field.{name}]" for name in "abc"]
    write("job.toml", ["version = 3", 'keys = ["c", ["a", "b"]]', *fields])
    flags = ["t.csv", "t.csv", "-t2", "--job=job.toml", *(f"--field={x}={x}" for x in "abc")]
    assert run(*flags, "--format=keys").stdout == "a+b\tx\ty\nc\tz\n"
    assert "one key of one column" in error_of(run(*flags, "--exclude", FILES[0]), 2)


@pytest.mark.parametrize(
    ("how", "excluded", "dropped", "kept"),
    [
        ("text", "Ann", "ANN", "anna x.ann"),
        ("exact", "Ann", "Ann", "ann"),
        ("domain", "Ours[.]Example", "ours.example a.b.ours.example", "yours.example example"),
        (
            "ip",
            "192.0.2.8/30 192.0.2.9 192.0.2.12-192.0.2.14 2001:db8:1::/48 ::/8",
            "192.0.2.8 ::ffff:192.0.2.11 192.0.2.12 192.0.2.14 2001:DB8:1::5",
            "192.0.2.7 192.0.2.15 2001:db8:2::",
        ),
        (
            "indicator",
            "ours.example 192.0.2.0/25 2001:db8::1 http://b.example/x",
            "hxxps://u@a.ours.example.:8/x ours.example/x http://192.0.2.1/ http://b.example/x "
            "http://[2001:db8::1]:8/ http://[::ffff:192.0.2.1]/ 2001:db8::1",
            "http://ours.example@b.example/ http://b.example/a.ours.example a@x.ours.example "
            "ours.example.b.example 192.0.2.128",
        ),
    ],
)
def test_what_a_line_covers(how, excluded, dropped, kept):
    items, flags = f"{dropped} {kept}".split(), [f"--normalize={how}", "--input-format=list"]
    found = rest(items, ["# ours", "", *excluded.split()], *flags)
    keys = [key.decode() if how == "exact" else key for key in found.keys]
    assert keys == kept.split() and all(found.excluded.kept_encoded([k.encode() for k in keys]))


@pytest.mark.parametrize(
    "line", ["192.0.2.7/24", "192.0.2.0/33", "*.ours.example", "N/A", "::ffff:0:0/96"]
)
@pytest.mark.parametrize("how", ["ip", "indicator"])
def test_a_line_of_no_use_stops_the_party(how, line):
    with pytest.raises(InputError, match="never, line 2: ") as error:
        rest(["192.0.2.1"], ["192.0.2.2", line], f"--normalize={how}", "--skip-invalid")
    assert line not in str(error.value)


def test_a_network_among_text_is_warned_of():
    assert "covers its addresses only" in str(rest(["192.0.2.1"], ["192.0.2.0/24"]).warnings[0])


@pytest.mark.parametrize("more", [[], ["--rows"], ["--rows", "--cluster=local", "-W1"]])
def test_a_party_leaves_items_out_of_its_list_and_of_what_others_publish(more):
    write("one", [SETS[0][4]])  # which both others hold
    write("two", [SETS[0][2], SETS[2][2]])
    sites = Sites("--publish", "--leaders=all", "--format=json")
    own = sites.command(0, "--exclude=one", "--exclude=two", "--pad-to=4", *more)
    done = sites.run({0: ["-m", "mpyc_tpsi", *own[2:]]})  # workers cannot start from rigged.py
    assert not done[0].returncode, done[0].stderr
    got = [[(m["element"], tuple(m["holders"])) for m in json.loads(done[i].stdout)] for i in done]
    everything = plaintext_list([[SETS[0][k] for k in (0, 1, 3, 5)], *SETS[1:]], 2)
    ours = [(x, held) for x, held in everything if x not in (SETS[0][4], SETS[2][2])]
    assert got == [[m for m in ours if 0 in m[1] or not more], everything, everything]


def test_a_result_does_not_replace_the_exclusions():
    write("never", ["x"])
    assert "is an input file" in error_of(run(*FILES, "-t2", "--exclude=never", "-onever"), 2)


def test_quiet_warnings_of_an_extension_and_of_private_addresses():
    write("a", ["10.1.2.3", "::1", "192.0.2.1", "2001:db8::1"])
    flags = "a", "a", "-t2", "--normalize=ip", "--quiet", "-ob.nft"
    first, second = run(*flags, "--publish").stderr.splitlines()
    assert "extension .nft, and writes CSV" in first and "has 2 private or loopback" in second
    assert Path("b.nft").read_text().startswith("element,")
    assert run(*flags, "--format=keys").stderr == ""


def test_private_addresses_are_those_of_the_manual():
    names = "10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 100.64.0.0/10 169.254.0.0/16 127.0.0.0/8"
    for network in map(ipaddress.ip_network, [*names.split(), "fc00::/7", "fe80::/10"]):
        edges = network[0] - 1, network[0], network[-1], network[-1] + 1
        assert [count_private([str(x).encode()]) for x in edges] == [0, 1, 1, 0]
    assert count_private([(b"x", b"http://[::1]:8/"), (b"10.0.0.1.example", b"10.0.0.1")]) == 2


def test_the_summary_names_the_job():
    write_job(21000, "publish = true")
    run(*FILES, "--job=job.toml", "--summary=s.json")
    found = json.loads(Path("s.json").read_text())
    assert (found["version"], found["program"], found["job"]) == (1, __version__, "nightly")
    assert found["names"] == ["north", "south", "west"]
    assert [found["terms"][key] for key in ("min-holders", "leaders", "publish")] == [2, [0], True]
    run(*FILES, "--summary=s.json")
    assert json.loads(Path("s.json").read_text())["terms"] is None
