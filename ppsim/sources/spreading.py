"""Check our methods against numbers that others have measured to many digits.

Each run spreads from one animal, its founder.
"""

import dataclasses
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.estimates import Estimate
from ..analysis.slopes import Problem
from ..analysis.spreading import examine, exponent, log_means, threshold
from ..claims.comparisons import near
from ..claims.evidence import Evidence
from ..claims.remembering import remembered
from ..claims.source import Finding, Source
from ..core.model import EMPTY, PREDATOR, PREY
from ..models.reactions import LotkaVolterra
from .briefs import numbers
from .source import ONLY_SINCE

#: The published thresholds on a square lattice: the contact process's ratio of birth to death, and
#: an SIR epidemic's ratio of infection to recovery.
CONTACT_THRESHOLD, SIR_THRESHOLD = 1.6488, 4.66571
#: An exponent of directed percolation in two dimensions. At the threshold, the chance that a
#: founder's family is alive falls as t^-DECAY, and so does a full lattice's density.
DECAY = 0.4505
#: At the threshold, the mean size of a founder's family grows as t^GROWTH.
GROWTH = 0.23
#: At the threshold, a population on a lattice of side L lives for a time that grows as L^DYNAMIC.
DYNAMIC = 1.76


@dataclasses.dataclass(frozen=True)
class Scale:
    """The sizes, lengths and numbers of the runs that check these numbers."""

    size: int
    contact_steps: int
    contact_replicates: int
    #: The area of an epidemic's lattice, which has one first case.
    sites_per_case: int
    sir_replicates: int
    births: Sequence[float] = (1.644, 1.648, 1.649, 1.65, 1.654)
    infections: Sequence[float] = (4.5, 4.6, 4.66, 4.72, 4.82)


#: The published numbers: their references, the scales at which they are checked, and their claims.
SOURCE = Source(
    LotkaVolterra,
    "Extinction (the field's exact numbers)",
    'H. Hinrichsen, "Non-equilibrium critical phenomena and phase transitions into absorbing '
    'states", Adv. Phys. 49, 815 (2000); T. Tomé and R. M. Ziff, arXiv:1006.2129 (2010)',
    scales={
        "smoke": Scale(16, 64, 40, 1024, 20),
        "quick": Scale(100, 256, 4000, 256**2, 400),
        "paper": Scale(256, 1024, 80_000, 512**2, 4000),
    },
    large_enough=lambda scale: scale.size >= 100 and scale.contact_steps >= 256,
    counted_apart="These numbers are the field's, and not from one of the five sources.",
    reading_titles={"LotkaVolterra": "Our lattice Lotka-Volterra model"},
)
claim = partial(
    SOURCE.claim,
    revised="measured from one founder, since our first method left Y2, Y2b and Y3 open. The "
    "estimator and the numbers of runs were settled on made-up data and on other seeds. "
    + ONLY_SINCE,
)
E = Evidence[Scale]


def _from_one_founder(
    e: E, side: int, ground: int, founder: int, replicates: int, steps: int, **rates: Any
) -> pd.DataFrame:
    start = np.full((side, side), ground, np.uint8)
    start[side // 2, side // 2] = founder
    grid = {"size": side, "initial_state": start, **rates}
    if "algorithm" not in e.model.overridden:  # as it is under a user's rule
        grid["algorithm"] = "events"
    times = [steps >> halvings for halvings in range(max(1, steps.bit_length() - 1))]
    species = "prey" if founder == PREY else "predators"
    runs = e.series(grid, replicates, steps, at=times, columns=species)
    return runs.assign(count=runs[species] * side**2, alive=runs[species] > 0)


def contact_runs(e: E) -> pd.DataFrame:
    """Get runs of the contact process, each from one founder on an empty lattice.

    The founder is a prey. Prey die at rate 1, and breed at each of the scale's ``births``.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.

    Returns
    -------
    pandas.DataFrame
        A row for each run and recorded step, as `ppsim.sweep_series` gives. The steps are the last,
        half of that, and so on. ``count`` is the size of the founder's family, and ``alive`` says
        whether any of it is left.
    """
    s = e.scale
    rates = {"prey_birth": s.births, "prey_death": 1.0, "predation": 0.0, "predator_death": 0.0}
    return _from_one_founder(e, s.size, EMPTY, PREY, s.contact_replicates, s.contact_steps, **rates)


def epidemics(e: E) -> pd.DataFrame:
    """Get runs of an epidemic with lasting immunity (SIR), each from one first case.

    The cases are predators, on a lattice full of prey that never breed. They recover at rate 1, and
    infect at each of the scale's ``infections``. A run ends before its front wraps round the
    lattice.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.

    Returns
    -------
    pandas.DataFrame
        A row for each run and recorded step, as `contact_runs` gives. ``count`` is the number of
        current cases, and ``alive`` says whether there are any.
    """
    side = max(4, math.isqrt(e.scale.sites_per_case))
    rates = {"predation": e.scale.infections, "prey_birth": 0.0, "predator_death": 1.0}
    return _from_one_founder(e, side, PREY, PREDATOR, e.scale.sir_replicates, side // 4, **rates)


@remembered
def _contact_logs(e: E) -> dict[str, list[pd.DataFrame]]:
    """Reduce the contact process's millions of rows, once for all of its claims."""
    runs = contact_runs(e)
    return {value: log_means(runs, "prey_birth", value) for value in ("count", "alive")}


def _decay(alive: pd.DataFrame, counts: pd.DataFrame | None = None) -> float:
    """Measure the exponent of survival, at the threshold of `counts` or at the published one."""
    return -exponent(alive, CONTACT_THRESHOLD if counts is None else threshold(counts))


def _finding(
    what: str,
    found: Estimate,
    problem: Problem | None,
    target: float,
    within: float,
    digits: int = 3,
) -> Finding:
    """Compare what `examine` found with its target. A poor fit says why it decides nothing."""
    text, template = f"{found:.{digits}f}", f"{{:.{digits}f}}"
    if problem:
        text = f"{problem.rejected:.{digits}f}: {problem.brief}"
        template += " (unreliable fit)"
    brief = numbers(template, found, missing="no fit was possible")
    return text, near(what, found, target, within).showing(brief)


@claim(
    "Y1",
    "The contact process dies out below this ratio of birth to death",
    "1.6488",
    says="The contact process dies out below a ratio of birth to death of 1.6488",
)
def _(e: E) -> Finding:
    """The birth rate at which the mean count's local slopes do not veer is within 0.3%."""
    found, problem = examine(threshold, _contact_logs(e)["count"])
    return _finding("birth rate", found, problem, CONTACT_THRESHOLD, 0.003 * CONTACT_THRESHOLD, 4)


@claim(
    "Y2",
    "At that published threshold, the exponent δ of a seed's survival",
    "0.4505",
    fitted=True,
    says="At the published contact process threshold, the survival of a founder's family "
    "falls with exponent 0.4505",
)
def _(e: E) -> Finding:
    """At a birth rate of 1.6488, the local slopes of the share alive lead to within 0.02."""
    found, problem = examine(_decay, _contact_logs(e)["alive"])
    return _finding("exponent", found, problem, DECAY, 0.02)


@claim(
    "Y2b",
    "The same, at our own threshold",
    "0.4505",
    fitted=True,
    says="At our own contact process threshold, the survival of a founder's family "
    "falls with exponent 0.4505",
)
def _(e: E) -> Finding:
    """As Y2, at the threshold of Y1, whose error it carries."""
    found, problem = examine(_decay, _contact_logs(e)["alive"], _contact_logs(e)["count"])
    return _finding("exponent", found, problem, DECAY, 0.02)


@claim(
    "Y3",
    "An SIR epidemic spreads above this ratio of infection to recovery",
    "4.66571",
    fitted=True,
    says="An epidemic with lasting immunity (SIR) spreads above a ratio of infection to recovery "
    "of 4.66571",
)
def _(e: E) -> Finding:
    """The infection rate at which the mean count's local slopes do not veer is within 1%."""
    found, problem = examine(threshold, log_means(epidemics(e), "predation", "count"))
    return _finding("infection rate", found, problem, SIR_THRESHOLD, 0.01 * SIR_THRESHOLD)


@claim(
    "Y4",
    "At the contact process's published threshold, the exponent θ of growth",
    "0.23",
    says="At the published contact process threshold, a founder's family grows with exponent 0.23",
)
def _(e: E) -> Finding:
    """At a birth rate of 1.6488, the local slopes of the mean count lead to within 0.02."""
    found, problem = examine(partial(exponent, rate=CONTACT_THRESHOLD), _contact_logs(e)["count"])
    return _finding("exponent", found, problem, GROWTH, 0.02)
