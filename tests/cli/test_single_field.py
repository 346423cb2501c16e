"""Flags that do not fit a job with one field."""

from pathlib import Path

import pytest

from mpyc_tpsi import InputError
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
