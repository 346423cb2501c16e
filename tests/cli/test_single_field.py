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
