"""What is said of a job with one field."""

from pathlib import Path

import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.files.reading import read_list
from tests.support import settings_of


@pytest.fixture
def reading(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def reading(normalize, *flags):
        job = f'version = 3\nkeys = ["host"]\n[field.host]\nnormalize = "{normalize}"\n'
        Path("job.toml").write_text(job)
        return settings_of("a.csv", "b.csv", "-t2", "--job=job.toml", *flags).reading

    return reading


def test_one_field_takes_one_column(reading):
    assert reading("text", "--column=a").columns == ("a",)
    with pytest.raises(InputError, match="the job's key has one field; give column= once"):
        reading("text", "--column=a", "--column=b")


@pytest.mark.parametrize("normalize", ["ip", "indicator"])
def test_networks_need_a_field_of_addresses(reading, normalize):
    assert reading(normalize, "--networks=skip").networks == "skip"
    with pytest.raises(InputError, match=r"no field is an IP address; drop networks=$"):
        reading("text", "--networks=skip")


def test_a_relay_below_a_field_is_said_to_be_misplaced(reading):
    job = 'version = 3\nkeys = ["a"]\n[field.a]\nrelay = "192.0.2.1:4001"\n' + "[[party]]\n" * 2
    Path("job.toml").write_text(job)
    with pytest.raises(InputError, match="not 'relay': terms go above the first field"):
        settings_of("a.csv", "-t2", "-I0", "--job=job.toml")


def test_rows_that_are_added_up_are_not_said_to_be_dropped(reading):
    Path("a.csv").write_text("id,sum\nx,1\nx,2\n")
    summing = reading("text", "--column=id", "--sum=sum", "--publish", "--leaders=all")
    assert "1 duplicate merged, 0 empty rows dropped" in read_list("a.csv", summing).summary
    plain = reading("text", "--column=id")
    assert "1 duplicate and 0 empty rows dropped" in read_list("a.csv", plain).summary
