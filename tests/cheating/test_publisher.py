"""A leader that lies when it announces its matches."""

import asyncio
import json
import re
import unicodedata
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

from mpyc_tpsi import PeerError
from mpyc_tpsi.engine import matches as engine_matches
from mpyc_tpsi.engine import results
from mpyc_tpsi.engine.input import read_input
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import InProcess
from mpyc_tpsi.engine.published_keys import key_check
from mpyc_tpsi.files.writing import FORMATS, Destination, write_results
from mpyc_tpsi.files.writing.formats import csv, report
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols import lean
from mpyc_tpsi.protocols.call import publish
from tests.cheating.stage import assert_caught, play, rewrite
from tests.net.wired import assert_blamed, outcomes
from tests.protocols.cases import skip_base_ots
from tests.support import plaintext_list, settings_of

CHEATER = 3
SETS = [["all", "theirs", "rare"], ["all", "theirs"], ["all", "theirs"], ["all", "b", "c", "d"]]
EVERYONE = 0b1111


@pytest.fixture(autouse=True)
def no_base_ots(monkeypatch):
    skip_base_ots(monkeypatch)


def run(leaders="all"):
    return play(SETS, 3, colluders=1, leaders=leaders, publish=True)


def keyed(masks):
    return publish.KeyedMatches(list(masks), np.array(list(masks.values()), np.uint64))


def announce(patch, lies):
    real = publish._announce

    def lying(session, matches, size):
        return real(session, keyed(lies) if session.pid == CHEATER else matches, size)

    patch.setattr(publish, "_announce", lying)


def believe_every_leader(patch):
    def merge(heard, terms):
        masks = {}
        for keys, holders, *_ in heard.values():
            for key, mask in zip(keys, holders.tolist(), strict=True):
                masks[key] = masks.get(key, 0) | mask
        return keyed(masks)

    patch.setattr(publish, "merge", merge)


def test_a_publisher_cannot_have_another_listed_or_join_in(monkeypatch):
    lies = dict.fromkeys([b"all", b"invented", b"rare", b"theirs"], EVERYONE)
    announce(monkeypatch, lies)
    assert run()[:CHEATER] == [dict(plaintext_list(SETS, 3))] * 3
    believe_every_leader(monkeypatch)
    assert run()[0] == {key.decode(): (0, 1, 2, 3) for key in lies}


def test_with_fewer_leaders_the_list_rests_on_their_word_except_about_each_other(monkeypatch):
    announce(monkeypatch, {b"invented": EVERYONE})
    assert run([0, CHEATER])[0]["invented"] == (1, 2, 3)


def test_announcing_a_key_many_times_and_out_of_order_counts_once():
    def heard(*pairs):
        return publish.KeyedMatches([k for k, _ in pairs], np.array([m for _, m in pairs], "u8"))

    honest = heard((b"a", 0b0011), (b"b", 0b1011), ((b"a",), 0b1011))
    lies = heard(((b"a",), EVERYONE), *[(b"c", EVERYONE), (b"a", EVERYONE)] * 3, (b"b", 0))
    terms = SimpleNamespace(sizes=range(4), threshold=3)
    listed = publish.merge({0: honest, 1: honest, 2: heard(), CHEATER: lies}, terms)
    assert (listed.keys, listed.holders.tolist()) == ([b"b", (b"a",)], [0b1011, 0b1011])


def test_a_publisher_cannot_split_the_lists(monkeypatch):
    async def another_key_for_party_0(channel, number, message):
        return (
            message ^ 1
            if (channel.name, channel.peer, number) == ("announcement", 0, 4)
            else message
        )

    rewrite(monkeypatch, CHEATER, another_key_for_party_0)
    assert_caught(run(), CHEATER, None)
    monkeypatch.setattr(publish, "_compare", lambda *_: asyncio.sleep(0))
    first, second, *_ = run()
    assert (first["all"], second["all"]) == ((0, 1, 2), (0, 1, 2, 3))


@pytest.mark.parametrize(
    ("position", "values"),
    [
        (0, [5, 1, 3]),  # more matches than items
        (0, [1, 2**62, 3]),
        (0, [1, 1, 2**20 + 4096]),
        (2, [-2]),
        (2, [2]),  # more parts than there are
        (3, [4]),  # more bytes than there are
    ],
)
def test_an_announcement_must_have_its_form_and_fit_the_public_size(position, values, monkeypatch):
    async def change(channel, number, message):
        spoilt = (channel.name, number) == ("announcement", position)
        return np.array(values, message.dtype) if spoilt else message

    rewrite(monkeypatch, CHEATER, change)
    monkeypatch.setattr(publish, "_compare", lambda *_: asyncio.sleep(0))  # it would fail that too
    assert_blamed(run(CHEATER), CHEATER, "sent a message of the wrong length or form")


def test_nothing_is_announced_if_a_check_fails_at_any_party(monkeypatch):
    async def fail_late(run, follow=lean.follow):
        await follow(run)
        if run.session.pid == 1:
            await at_the_end.wait()
            for _ in range(100):
                await run.work(int)  # lets the leader go as far as it can
            run.session.require(False)

    async def noting(session, wait=publish._wait_for_all_checks):
        if session.pid == 0:
            at_the_end.set()
        await (wait(session) if defended else asyncio.sleep(0))

    monkeypatch.setattr(lean, "follow", fail_late)
    monkeypatch.setattr(publish, "_wait_for_all_checks", noting)
    for defended in True, False:
        at_the_end = asyncio.Event()
        with watching() as views:
            assert all(isinstance(end, PeerError) for end in run(0))
        assert (("message", "announcement", 0) in views[CHEATER]) != defended


HOSTILE = [b"=1+1", b"</script><img src=x>", b"\x1b[2J\xc2\x9b", b"a\n@b"]


def at_the_command(path, *more):
    """Return how a run of the command's ends at party 0, where only the cheater leads."""
    path.write_text("192.0.2.1\n")
    terms = "-t3", "--colluders=1", "--leaders=3", "--publish"
    settings = settings_of(path, "-M4", "-I0", *terms, *more)
    items = read_input(settings, str(path), True)

    def party(session):
        own = InProcess(SETS[CHEATER] if session.pid == CHEATER else items.keys)
        return find_matches(session, own, settings.call, {}, key_check(settings))

    end = outcomes(4, party)[0]
    return end if isinstance(end, PeerError) else results.result(settings, 1, end)


def dangers(result, folder):
    """Write a result in every format, and return what a program that opens one might act on."""
    for name in FORMATS:
        write_results(Destination(name, str(folder / name), str(folder / "page")), [result])
    texts = {name: (folder / name).read_bytes().decode() for name in {*FORMATS, "page"} - {"xlsx"}}
    with open(folder / "xlsx", "rb") as file:
        cells = [row[0] for row in openpyxl.load_workbook(file).active]
    assert len(cells) - 1 == len(json.loads(texts["json"])) == len(HOSTILE)
    found = {
        "terminal code": re.search("[\x1b\x9b]", "".join(texts.values())),
        "line": texts["csv"].count("\n") > len(cells),
        "formula": re.search('(?m)^"?[=@]', texts["csv"]) or "f" in {c.data_type for c in cells},
        "markup": "<img" in texts["page"],
    }
    return {name for name, present in found.items() if present}


def test_a_publishers_text_does_nothing_in_any_output(monkeypatch, tmp_path):
    announce(monkeypatch, dict.fromkeys(HOSTILE, EVERYONE))
    result = at_the_command(tmp_path / "list")
    assert dangers(result, tmp_path) == set()

    data = report._data
    monkeypatch.setattr(report, "_data", lambda *given: data(*given).replace("\\u003c", "<"))
    monkeypatch.setattr(csv, "for_file", str)
    monkeypatch.setattr(csv, "_defuse", str)
    assert dangers(result, tmp_path) == {"terminal code", "line", "formula", "markup"}


@pytest.mark.parametrize(
    ("how", "key"),
    [
        *(("text", key) for key in [(b"a", b"b"), (b"a",), b"", b"\xff", b"a" * 2**18]),
        ("ip", b"0.0.0.0/0"),
        ("ip", b"192.0.2.1 "),
        ("domain", b"*.example"),
    ],
    ids=range(8),
)
def test_the_command_refuses_a_key_that_no_file_could_give(how, key, monkeypatch, tmp_path):
    announce(monkeypatch, {key: EVERYONE})
    end = at_the_command(tmp_path / "list", f"--normalize={how}")
    assert "party 3 sent a message of the wrong" in str(end)


def test_padding_forges_no_row_in_a_table(monkeypatch, tmp_path):
    announce(monkeypatch, {b"a".ljust(80) + b"b      4  0, 1, 2, 3": EVERYONE})
    write_results(Destination("table", str(tmp_path / "t")), [at_the_command(tmp_path / "list")])
    assert "b      4" not in (tmp_path / "t").read_text()


def test_a_publishers_text_is_never_normalised(monkeypatch):
    key = ("a" + "\u0301" * 9 + "\u0316" * 9).encode()  # which takes quadratic time to sort
    only_a_test = SimpleNamespace(is_normalized=unicodedata.is_normalized)
    monkeypatch.setattr(engine_matches, "unicodedata", only_a_test)
    assert engine_matches.as_item(key) == key
