"""The values and claims of Brockmann's "Lotka Martini".

The page has no numbers, so its program gives the values.
"""

import dataclasses
import math

import pandas as pd

from ..analysis.estimates import mean, proportion
from ..claims.comparisons import above, below
from ..claims.evidence import Evidence
from ..claims.source import Finding, Source
from ..models.martini import Martini
from .briefs import numbers


@dataclasses.dataclass(frozen=True)
class Scale:
    """The sizes, lengths and numbers of the runs that check this page."""

    size: int
    steps: int
    claim_replicates: int


#: The web page: its reference, the scales at which it is checked, and its claims.
SOURCE = Source(
    Martini,
    "Martini (Brockmann)",
    'D. Brockmann, "Lotka Martini", Complexity Explorables, '
    "https://www.complexity-explorables.org/explorables/lotka-martini/",
    scales={"smoke": Scale(24, 60, 2), "quick": Scale(105, 500, 30), "paper": Scale(105, 700, 100)},
    large_enough=lambda scale: scale.size >= 100 and scale.steps >= 400,
    reading_titles={"as_printed": "The page's rules", "reconstructed": "The author's program"},
)
claim = SOURCE.claim
E = Evidence[Scale]

#: The densities that we measured on the author's program, version 2.0.4 (CC BY 4.0), with a row for
#: each setting. Each is from four runs, over steps 301 to 700.
PROGRAM = pd.DataFrame(
    [
        ("hexagonal", 0.6, 0.0, 0.353, 0.250),
        ("hexagonal", 0.6, 0.05, 0.353, 0.250),
        ("hexagonal", 0.9, 0.0, 0.292, 0.303),
        ("square", 0.6, 0.0, 0.169, 0.220),
    ],
    columns=["lattice", "prey_birth", "prey_death", "program_prey", "program_predators"],
)
_CROWDED = "moved to a crowded start, since from the thin one the predators are still spreading."
_NONE_COEXIST = "no run coexists"


def _steady(e: E, prey_birth: float) -> pd.DataFrame:
    grid = {"initial_prey": 0.3, "initial_predators": 0.3, "prey_birth": prey_birth}
    return e.sweep(grid, e.scale.claim_replicates, e.scale.steps).query("outcome == 'coexistence'")


@claim(
    "B1",
    "The species coexist at the default rates",
    "they coexist",
    says="At the default rates, predators and prey coexist",
)
def _(e: E) -> Finding:
    """Both are alive at the last step in over half of the runs."""
    runs = e.sweep({}, e.scale.claim_replicates, e.scale.steps)
    share = proportion(runs["outcome"] == "coexistence")
    mostly = above("share of runs", share, 0.5)
    return f"share of runs {share:.2f}", mostly.showing(f"in {share.value:.0%} of runs")


@claim(
    "B2",
    "Faster prey birth changes the prey fraction little",
    "not much",
    revised="an elasticity under 1 could hardly fail. The page gives no number, so this limit is "
    f"ours too, and was set after runs were seen. Also {_CROWDED}",
    says="Faster prey birth does not change the prey's share much, because the predators increase",
)
def _(e: E) -> Finding:
    """From a birth rate of 0.6 to 0.9, the prey's fraction changes by less than the predators',
    which the page says take the gain."""
    slow, fast = _steady(e, 0.6), _steady(e, 0.9)
    prey, predators = (mean(fast[s]) - mean(slow[s]) for s in ("prey", "predators"))
    excess = prey * math.copysign(1, prey.value) - predators * math.copysign(1, predators.value)
    measured = f"change in prey {prey:+.3f}, in predators {predators:+.3f}"
    brief = numbers("prey {:+.3f}, predators {:+.3f}", prey, predators, missing=_NONE_COEXIST)
    return measured, below("the prey's change less the predators'", excess, 0).showing(brief)


@claim(
    "B3",
    "It raises the predator fraction",
    "rises",
    revised=_CROWDED,
    says="Faster prey birth raises the predators' share of the sites",
)
def _(e: E) -> Finding:
    """The predator density is higher at a birth rate of 0.9 than at 0.6."""
    slow, fast = (mean(_steady(e, birth)["predators"]) for birth in (0.6, 0.9))
    measured = f"at 0.6: {slow}; at 0.9: {fast}"
    brief = numbers("from {:.2f} to {:.2f}", slow, fast, missing=_NONE_COEXIST)
    return measured, above("change in predators", fast - slow, 0).showing(brief)
