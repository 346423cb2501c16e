import pytest

from tests.protocols.cases import skip_base_ots


@pytest.fixture
def no_base_ots(monkeypatch):
    skip_base_ots(monkeypatch)
