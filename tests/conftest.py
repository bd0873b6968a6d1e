import gc
import os
import signal

import pytest
from hypothesis import settings

from ppsim.runs import workers
from ppsim.runs.plans import Plan

pytest.register_assert_rewrite("tests.helpers")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
os.environ["PPSIM_PROGRESS"] = "0"
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already use every core
# Under nohup or `&`, SIGINT is ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    # Compiling makes many small objects, and each search for garbage would go through all tests.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def computed(monkeypatch):
    """The seeds of the runs that this process computes, apart from those that check a store."""
    seeds = []

    def spying(compute):
        def spy(model, steps, seed, *more, **named):
            seeds.append(seed)
            return compute(model, steps, seed, *more, **named)

        return spy

    def unseen(plan, *arguments, check=Plan._after_repeating):
        count, lacking = len(seeds), check(plan, *arguments)
        del seeds[count:]
        return lacking

    monkeypatch.setattr(Plan, "_after_repeating", unseen)
    for name in ("summarise", "sample"):
        monkeypatch.setattr(workers, name, spying(getattr(workers, name)))
    return seeds
