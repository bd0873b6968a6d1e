import pytest

from ppsim.rules import calling

#: Rules that were compiled without their trial, apart from those that had one.
_UNTRIED = {}


@pytest.fixture
def no_trial(monkeypatch):
    """As for a branch that is too rare for the trial to meet."""
    monkeypatch.setattr(calling, "_try_both_ways", lambda *_: None)
    monkeypatch.setattr(calling, "_compiled", _UNTRIED)
