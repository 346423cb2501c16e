import pytest

from mpyc_tpsi.net.calls import failures, session


@pytest.fixture(autouse=True)
def fast_clock(monkeypatch):
    monkeypatch.setattr(session, "_TICK", 0.005)
    monkeypatch.setattr(failures, "_HOLD_OBJECTION", 0.05)
    monkeypatch.setattr(failures, "_HOLD_ACCUSATION", 0.05)
