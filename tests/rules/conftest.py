import warnings

import pytest

from ppsim.rules import calling

#: Rules that were compiled without their trial, apart from those that had one.
_UNTRIED = {}


@pytest.fixture(autouse=True)
def a_warning_is_an_error():
    """So every rule in these tests also shows that the trial raises no false alarm."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", r"in \S+, line \d+: ", UserWarning)
        yield


@pytest.fixture
def no_trial(monkeypatch):
    """As for a branch that is too rare for the trial to meet."""
    monkeypatch.setattr(calling, "_try_both_ways", lambda *_: [])
    monkeypatch.setattr(calling, "_compiled", _UNTRIED)
