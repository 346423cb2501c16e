"""--explain: each number on a page is checked against the lists, or against another's page."""

import itertools
import math
import re
from pathlib import Path

import pytest

from tests.cli.pages import Page, text
from tests.files.writing.test_browser import page as tab  # noqa: F401
from tests.net.sites import FILES, Sites, error_of, lists, run  # noqa: F401
from tests.support import finish, plaintext_matches, processes

P = 40961
HELD_BY = {"all": "01234", "four": "0134", "three": "024", "two": "03", "one": "0", "other": "123"}
SETS = [[f"item-{x}" for x, holders in HELD_BY.items() if str(i) in holders] for i in range(5)]

# The options, the threshold, the steps, and what a client programs for the leader to get.
CASES = {
    "et": ("--protocol=et", 3, [1, 2, 3, 4, 5, 6, 7], "Step 6"),
    "st": ("--protocol=st", 3, [1, 2, 3, 8, 4, 5, 6, 7, 9], "Step 7"),
    "gates": ("--protocol=lean", 3, [3, 4, 5, 6], "Step 3"),
    "dealers": ("--colluders=1", 4, [1, 2], "Step 2"),
    "two": ("--protocol=pairs", 2, [2], "Step 2"),
    "pairs": ("--protocol=pairs", 3, [2, 3, 4, 5], None),
    "pairs of four": ("--protocol=pairs", 4, [2, 3, 4, 5], None),
}


def five_lists():
    for i, items in enumerate(SETS):
        Path(f"{i}.txt").write_text("\n".join(items))
    return [f"{i}.txt" for i in range(5)]


def pages_of(*options):
    done = run(*five_lists(), *options, "--explain=view.html")
    assert done.returncode == 0, done.stderr
    return [Page(f"view.{i}.html") for i in range(5)]


def holders_in(verdict):
    spans = re.findall(r"(\d+)(?:–(\d+))?", verdict.partition(", in bin")[0])
    return tuple(k for low, high in spans for k in range(int(low), int(high or low) + 1))


def at_zero(points):
    """Lagrange's formula."""
    weights = [math.prod(u * pow(u - x, -1, P) for u in points if u != x) for x in points]
    return sum(w * y for w, y in zip(weights, points.values(), strict=True)) % P


def check_shares(leader, matches, t):
    cards = {text(card.find(".//code")): card for card in leader.part("leader").iter("details")}
    for item, rows in leader.values("leader", "the share").items():
        secret, *shares = (value[""] for value in rows.values())
        for some in itertools.combinations(matches.get(item, ()), t):
            assert at_zero({i + 1: shares[i] for i in some}) == secret
        lines = [text(p) for p in cards[item].iter("p")]
        assert len(lines) == (item in matches)
        for line in lines:
            polynomial = list(map(int, re.findall(r"(?:on|\+) (\d+)", line)))
            for i in matches[item]:
                assert sum(c * (i + 1) ** k for k, c in enumerate(polynomial)) % P == shares[i]


def check_opprf(sender, receiver):
    """Both are a set of numbers for each item. The receiver's is the sender's if that has one."""
    assert sender.keys() & receiver.keys()
    assert all(receiver[item] <= sender[item] for item in sender.keys() & receiver.keys())
    assert all(sender.values()) and all(receiver.values())


def column(page, role, heading, party):
    found = page.values(role, heading).items()
    return {item: set(rows[f"Party {party}"].values()) for item, rows in found}


def check_vectors(pages, matches, t):
    got = pages[0].values("leader", "Step 4")
    for i, page in enumerate(pages[1:], 1):
        programmed = page.values("client", "Step 3")
        for item in got:
            assert (got[item][f"Party {i}"] == programmed.get(item, {}).get("Party 0")) == (
                item in SETS[i]
            )
    for item, holders in matches.items():
        for some in itertools.combinations(holders[1:], t - 1):  # the test in docs/pairs.md

            def term(i, j, item=item, some=some):
                scale = math.prod(a - b for a in (i, j) for b in some if b != a)
                return (j - i) * got[item][f"Party {i}"].get(f"{j}:", 0) * pow(scale, -1, P)

            assert sum(term(i, j) for i, j in itertools.permutations(some, 2)) % P == 0


@pytest.mark.parametrize("case", CASES)
def test_the_pages_of_a_run_fit_the_lists_and_each_other(case):
    option, t, steps, collected = CASES[case]
    pages, matches = pages_of(option, f"-t{t}"), dict(plaintext_matches(SETS, t))
    leader, verdicts = pages[0], pages[0].verdicts("leader")
    assert {item: holders_in(verdicts[item]) for item in verdicts} == {
        item: matches.get(item, ()) for item in SETS[0]
    }
    assert f"matches: {len(matches)} of {len(SETS[0])}" in text(leader.part("known"))
    assert leader.steps("leader") == steps and "client" not in leader.sections()

    for i, page in enumerate(pages[1:], 1):
        assert page.steps("client") == steps and "leader" not in page.sections()
        assert page.verdicts("client") == dict.fromkeys(SETS[i], "")
        assert "Whether any other party holds" in text(page.part("unknown"))
        for heading in [collected] * bool(collected) + ["Step 8"] * (case == "st"):
            check_opprf(column(page, "client", heading, 0), column(leader, "leader", heading, i))
        if case in ("et", "st"):
            check_opprf(column(leader, "leader", "Step 3", i), column(page, "client", "Step 3", 0))
    if collected:
        check_shares(leader, matches, t)
    else:
        check_vectors(pages, matches, t)

    for i, page in enumerate(pages):
        assert set(re.findall(r"item-\w+", page.source)) == set(SETS[i])
        assert not re.search(r"\{\{|&lt;|<t>|<t-1>|<c>", page.source)
        assert page.bytes_of_arrows() == tuple(
            map(sum, zip(*page.bytes_by_party().values(), strict=True))
        )
        for j, sizes in page.bytes_by_party().items():
            assert pages[j].bytes_by_party()[i] == sizes[::-1]
        assert "end" not in page.sections()  # where messages go that no step knows
        assert all(text(arrow) for arrow in page.root.findall(".//*[@class='arrows']//span"))
    assert ("are the same" in text(leader.part("about"))) == (case == "two")
    pooled = {"et": "lower by k", "dealers": "at least 1 of its"}.get(case, "learn nothing")
    assert pooled in text(leader.part("pooled"))


def test_all_lead_with_padding_and_the_bytes_are_those_that_check_foretells():
    options = ["-t3", "--protocol=pairs", "--leaders=all", "--pad-to=20"]
    pages = pages_of(*options)
    for i, page in enumerate(pages):
        found = {item: holders_in(verdict) for item, verdict in page.verdicts("leader").items()}
        assert found == dict.fromkeys(SETS[i], ()) | dict(plaintext_matches(SETS, 3, i))
        for rows in page.values("client", "Step 3").values():
            assert list(rows) == [f"Party {j}" for j in range(5) if j != i]
    with processes([["-m", "mpyc_tpsi", "check", *five_lists(), *options]]) as (process,):
        sent = sum(page.bytes_of_arrows()[0] for page in pages)
        assert f"about {sent:,} bytes sent" in finish(process).stdout


def test_a_client_is_shown_what_was_published():
    page = pages_of("-t3", "--colluders=1", "--publish")[1]
    found = {item: holders_in(verdict) for item, verdict in page.verdicts("client").items()}
    assert found == {"item-all": (0, 1, 2, 3, 4), "item-four": (0, 1, 3, 4), "item-other": ()}
    assert "Publish the list" in text(page.part("end"))
    assert text(page.part("unknown")).count("and the published list") == 2


def test_one_party_can_explain_beside_a_long_list_and_a_missing_party():
    Path("long.txt").write_text("\n".join(f"private{k}@example.org" for k in range(3, 3000)))
    sites = Sites("--min-parties=2")
    own = sites.command(1, "--explain=view.html", "--names=north,south,west")
    done = sites.run({0: sites.command(0, file="long.txt"), 1: own, 2: sites.command(2, file="no")})
    assert [done[i].returncode for i in range(3)] == [0, 0, 2]
    page = Page("view.html")
    assert list(page.verdicts("client")) == Path(FILES[1]).read_text().split()
    rows = [list(map(text, row))[:3] for row in page.part("traffic").find(".//tbody")]
    assert rows[0] == ["Party 0 (north)", "leader", "2,997"] and rows[2][1] == "missing"
    assert "missing: 1 in all" in text(page.part("unknown"))


def test_without_a_leader_the_page_says_that_nothing_was_compared():
    sites = Sites("--min-parties=2")
    sites.run({0: sites.command(0, file="no"), 1: sites.command(1, "--explain=view.html")})
    page = Page("view.html")
    assert "nothing was compared" in text(page.part("about"))
    assert not {"leader", "client"} & set(page.sections())


@pytest.mark.parametrize("verb", ["run", "check"])
def test_a_long_list_is_refused_and_the_remedies_work(verb):
    def status(items, *options):
        Path(FILES[1]).write_text("\n".join(map(str, range(items))))
        with processes([["-m", "mpyc_tpsi", verb, *FILES, "-t2", *options]]) as (process,):
            return finish(process)

    refused = status(101, "--explain=view.html")
    assert (
        refused.returncode == 2 and "101 items, and --explain shows at most 100" in refused.stderr
    )
    assert not list(Path().glob("view*"))
    assert status(100, "--explain=view.html").returncode == status(101).returncode == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--explain=v.html --cluster=local", "cannot follow --cluster"),
        ("--explain=-", "each party gets its own page"),
        ("--explain=no/v.html", "no directory"),
        ("--explain=v.html -o v.0.html", "two outputs"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(options, words):
    assert words in error_of(run(*FILES, "-t2", *options.split()), 2)


HOSTILE = ["<img src=x onerror=alert(1)>", "{{policy}}", "a\u202eb", "&amp;", "w" * 300]


def hostile_page():
    for name in FILES:
        Path(name).write_text("a,b\n" + "\n".join(f"{item},X" for item in HOSTILE), "utf-8")
    options = ["--column=a", "--column=b", "--names=<b>,<i>,<u>", "--input-format=csv"]
    done = run(*FILES, "-t3", "--protocol=st", "--leaders=all", *options, "--explain=view.html")
    assert done.returncode == 0, done.stderr
    return Path("view.0.html")


def test_items_and_names_stay_text():
    page = Page(hostile_page())
    shown = [item.replace("\u202e", r"\u202e") + ", X" for item in HOSTILE]
    assert list(page.verdicts("leader")) == list(page.verdicts("client")) == shown
    assert text(page.root.find(".//h1")).startswith("Party 0 (<b>)")
    assert not {"img", "script", "u"} & {element.tag for element in page.root.iter()}


def test_in_a_browser_it_loads_nothing_and_fits_a_narrow_screen(tab):  # noqa: F811
    problems, requests = [], []
    tab.on("console", lambda message: problems.append(message.text))
    tab.on("request", lambda request: requests.append(request.url))
    tab.set_viewport_size({"width": 320, "height": 640})
    tab.goto(hostile_page().resolve().as_uri())
    assert (problems, requests) == ([], [tab.url])
    assert tab.evaluate("document.documentElement.scrollWidth") == 320
    assert (
        tab.locator("#leader .arrow").first.evaluate("e => getComputedStyle(e).display") == "flex"
    )
