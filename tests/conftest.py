import os
import signal

import pytest
from hypothesis import settings

from ppsim import workers

pytest.register_assert_rewrite("tests.helpers")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
os.environ["PPSIM_PROGRESS"] = "0"
# Under nohup or `&`, SIGINT is ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def computed(monkeypatch):
    """The seeds of the runs that this process computes."""
    seeds, summarise = [], workers.summarise

    def spy(model, steps, seed, should_stop):
        seeds.append(seed)
        return summarise(model, steps, seed, should_stop)

    monkeypatch.setattr(workers, "summarise", spy)
    return seeds
