"""Each worker sees only its own part's currency, so the party compares them."""

from pathlib import Path
from unittest import mock

import pytest

from mpyc_tpsi.engine.input import read_input
from mpyc_tpsi.errors import InputError
from tests.support import settings_of


def test_all_parts_that_name_a_currency_name_the_same(client, tmp_path):
    def read(*amounts):
        for number, amount in enumerate(amounts):
            Path(tmp_path, f"{number}.csv").write_text(f"id,sum\nk{number},{amount}\n")
        flags = ["-t2", "-M2", "-I0", "--publish", "--leaders=all", "--column=id", "--sum=sum"]
        settings = settings_of(tmp_path, *flags, f"--cluster={client.scheduler.address}")
        with mock.patch("distributed.Client", return_value=client):  # it would leave its own open
            return read_input(settings, str(tmp_path), True)

    assert read("5", "EUR 6", "7 EUR").size == 3
    with pytest.raises(InputError, match=r"2\.csv: its amounts' currency is not that of"):
        read("5", "EUR 6", "7 USD")
