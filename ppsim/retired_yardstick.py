"""The known thresholds, measured from a full lattice as earlier extinction notebooks do it."""

import dataclasses
from collections.abc import Sequence
from functools import partial

import pandas as pd

from .analysis.criticality import critical_point, decay_exponent, ladder
from .claims.comparisons import near
from .claims.evidence import Evidence
from .models.reactions import LotkaVolterra
from .sources import spreading
from .sources.source import Finding, Source
from .sources.spreading import CONTACT_THRESHOLD, DECAY, DYNAMIC, SIR_THRESHOLD  # noqa: F401


@dataclasses.dataclass(frozen=True)
class Scale:
    size: int
    #: The longest run of the contact process.
    contact_steps: int
    contact_replicates: int
    #: The sites for each first case, in the thinnest start of an epidemic.
    sites_per_case: int
    sir_replicates: int
    births: Sequence[float] = (1.635, 1.6425, 1.65, 1.6575, 1.665)
    infections: Sequence[float] = (4.58, 4.62, 4.66, 4.7, 4.74)


SOURCE = Source(
    LotkaVolterra,
    spreading.SOURCE.title,
    spreading.SOURCE.reference,
    scales={
        "smoke": Scale(16, 64, 2, 512, 2),
        "quick": Scale(128, 256, 6, 1024, 6),
        "paper": Scale(400, 1024, 40, 4096, 36),
    },
    large_enough=lambda scale: scale.size >= 100 and scale.contact_steps >= 256,
    counted_apart=spreading.SOURCE.counted_apart,
)
claim = partial(
    SOURCE.claim,
    revised="The estimator fits a parabola across the rates, because a straight line proved "
    "biased. The contact process has twice the planned runs, for the wider intervals.",
)
E = Evidence[Scale]
CONTACT, SIR = ("prey_birth", "steps", "prey"), ("predation", "sites_per_case", "struck")
# Far beyond the end of any epidemic. A lattice that cannot change costs nothing.
_UNTIL_OVER = 4000


def contact_runs(e: E) -> pd.DataFrame:
    """Run the contact process: prey alone, from a full lattice, at each birth rate and run length.

    A row's density is the mean over its run's second half.
    """
    alone = {"initial_prey": 1.0, "initial_predators": 0.0, "predation": 0.0, "predator_death": 0.0}
    grid = {**alone, "prey_death": 1.0, "prey_birth": e.scale.births}
    lengths = ladder(e.scale.contact_steps)
    return pd.concat([e.sweep(grid, e.scale.contact_replicates, steps) for steps in lengths])


def epidemics(e: E) -> pd.DataFrame:
    """Run SIR epidemics at each infection rate, from ever fewer first cases.

    Predators are the cases, and prey never breed. `struck` is the share ever infected.
    """
    rates = {"prey_birth": 0.0, "predator_death": 1.0, "predation": e.scale.infections}
    tables = []
    for sites in ladder(e.scale.sites_per_case, 8):
        grid = {**rates, "initial_predators": 1 / sites, "initial_prey": 1 - 1 / sites}
        runs = e.sweep(grid, e.scale.sir_replicates, _UNTIL_OVER)
        tables.append(runs.assign(sites_per_case=sites, struck=1 - runs["prey"]))
    return pd.concat(tables)


@claim("Y1", "The contact process dies out below this ratio of birth to death", "1.6488")
def _(e: E) -> Finding:
    """The birth rate at which the density falls as a power of time is within 0.3%."""
    found = critical_point(contact_runs(e), *CONTACT).threshold
    return f"{found:.4f}", near("birth rate", found, CONTACT_THRESHOLD, 0.003 * CONTACT_THRESHOLD)


@claim("Y2", "At that published threshold, the exponent of the density's decay", "0.4505")
def _(e: E) -> Finding:
    """At a birth rate of 1.6488, the exponent between the two longest runs is within 0.02."""
    found = decay_exponent(contact_runs(e), *CONTACT, at=CONTACT_THRESHOLD)
    return f"{found:.3f}", near("exponent", found, DECAY, 0.02)


@claim("Y2b", "The same, at our own threshold", "0.4505")
def _(e: E) -> Finding:
    """As Y2, at the threshold of Y1, whose error it carries."""
    found = critical_point(contact_runs(e), *CONTACT).exponent
    return f"{found:.3f}", near("exponent", found, DECAY, 0.02)


@claim("Y3", "An SIR epidemic spreads above this ratio of infection to recovery", "4.66571")
def _(e: E) -> Finding:
    """The infection rate at which the share struck is a power of the first cases is within 1%."""
    found = critical_point(epidemics(e), *SIR).threshold
    return f"{found:.3f}", near("infection rate", found, SIR_THRESHOLD, 0.01 * SIR_THRESHOLD)
