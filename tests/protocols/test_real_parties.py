"""The protocols between real MPyC processes. Each group of processes runs several calls."""

import json

import pytest

from tests.forkserver import ONE_SCALAR
from tests.protocols.cases import layered_sets, sampled_sets
from tests.support import PROTOCOLS, ROOT, plaintext_matches, run_parties


@pytest.fixture
def run_jobs(tmp_path):
    def run(jobs):
        """Return, for each job, the outcome at each party."""
        path = tmp_path / "jobs.json"
        path.write_text(json.dumps(jobs))
        done = run_parties([ROOT / "tests/scripts/intersect_jobs.py", path], len(jobs[0]["sets"]))
        assert [(party.returncode, party.stderr) for party in done] == [(0, "")] * len(done)
        return [list(row) for row in zip(*(json.loads(p.stdout) for p in done), strict=True)]

    return run


def expected(sets, threshold, leaders):
    results = [
        plaintext_matches(sets, threshold, i) if i in leaders else None for i in range(len(sets))
    ]
    return json.loads(json.dumps(results))


@pytest.mark.parametrize(
    ("sets", "threshold", "leaders"),
    [(sampled_sets(1, (3500, 900), 5000), 2, [0, 1]), (layered_sets(1, 5, 2), 3, [2])],
    ids=["two parties", "five parties"],
)
def test_every_protocol_agrees_with_the_oracle(sets, threshold, leaders, run_jobs):
    options = {"threshold": threshold, "leaders": leaders}
    jobs = [
        {"sets": sets, "options": {**options, "protocol": name}, "only": {1: {"pad_to": 1000}}}
        for name in PROTOCOLS
    ]
    jobs.append({"sets": sets, "options": {**options, "colluders": 1}})
    assert run_jobs(jobs) == [expected(sets, threshold, leaders)] * len(jobs)


@pytest.mark.parametrize(
    "n", [3, 4, 5, *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 11))]
)
def test_pairs_at_every_threshold(n, run_jobs, monkeypatch):
    if n > 4:  # base OTs between all pairs would take most of the time
        monkeypatch.setenv(ONE_SCALAR, "1")
    sets, thresholds = layered_sets(n, n, n // 2), range(2, n + 1)
    options = {"protocol": "pairs", "leaders": [n // 2]}
    jobs = [{"sets": sets, "options": {**options, "threshold": t}} for t in thresholds]
    assert run_jobs(jobs) == [expected(sets, t, [n // 2]) for t in thresholds]


def test_a_mistake_is_an_error_at_every_party_and_the_next_call_works(run_jobs):
    job = {"sets": layered_sets(1, 3), "options": {"threshold": 2}}
    changes = {"threshold": 3, "protocol": "et", "leaders": [0, 1], "colluders": 1}
    out_of_range, bad_item, *disagreements, good = run_jobs(
        [
            {**job, "options": {"threshold": 4}},
            {**job, "sets": [["a"], ["a", 1.5], ["a"]]},
            *({**job, "only": {2: {name: value}}} for name, value in changes.items()),
            job,
        ]
    )
    assert out_of_range == ["InputError: the threshold must be an integer from 2 to 3, not 4"] * 3
    assert bad_item[1].startswith("InputError: the item at position 1 has the unsupported type")
    assert all(bad_item[i].startswith("PeerError: party 1 stopped") for i in (0, 2))
    for name, messages in zip(changes, disagreements, strict=True):
        name = name.replace("colluders", "number of colluders")
        for message, blamed in zip(messages, (2, 2, 0), strict=True):
            assert message.startswith(f"PeerError: party {blamed} disagrees on the {name}")
    assert good == expected(job["sets"], 2, [0])
