"""The paper's values and settings, and the runs that its claims and figures share."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ... import analysis
from ...claims.evidence import Evidence
from ...models.hunting import Hunting
from ...models.rules.ruled import Ruled
from ..source import Source

POINT = ["mobility", "effectiveness"]
#: At n=2 and k=1.
SHARES = {"predators": 0.25, "prey": 0.35, "empty": 0.40}
#: For n=2.
THRESHOLD = 0.33
#: The panels of Fig. 4, and the mobilities that its text names.
TRAITS = ["predator_age", "steps_walked", "hunting_success", "predator_births"]
NAMED_MOBILITIES = [2, 8, 15, 30]
PAPER_STEPS, PAPER_CORRELATION_STEPS = 2000, 10**6


@dataclasses.dataclass(frozen=True)
class Scale:
    size: int
    steps: int
    replicates: int
    #: For the fine values of k.
    extra_replicates: int
    #: For single changes, clusters and time series.
    side_replicates: int
    series_steps: int
    #: For the slow correlation of one-step hunters.
    correlation_steps: int
    mobilities: Sequence[int] = (1, 2, 3, 5, 8, 15, 30)
    effectiveness: Sequence[float] = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
    #: More values of k, near the thresholds.
    fine_effectiveness: Sequence[float] = (
        0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.15, 0.25, 0.35, 0.95,
    )  # fmt: skip

    @property
    def ks(self) -> list[float]:
        return sorted({*self.effectiveness, *self.fine_effectiveness})


SOURCE = Source(
    Hunting,
    "Hunting (Droz & Pękalski 2010)",
    'M. Droz and A. Pękalski, "On the role of mobility and hunting effectiveness in a '
    'prey-predator model", Eur. Phys. J. B 77, 581–586 (2010), doi:10.1140/epjb/e2010-00276-1',
    scales={
        "smoke": Scale(20, 60, 2, 2, 2, 300, 1000),
        "quick": Scale(100, 500, 4, 4, 3, 2500, 30_000),
        "paper": Scale(100, PAPER_STEPS, 500, 500, 10, 20_000, PAPER_CORRELATION_STEPS),
    },
    large_enough=lambda scale: scale.size >= 100 and scale.steps >= 500,
    reading_titles={"as_printed": "Printed rules", "reconstructed": "With our two changes"},
)


def grid_runs(
    e: Evidence[Scale], mobilities: Iterable[int], ks: Iterable[float] | None = None
) -> pd.DataFrame:
    """The runs of Figs. 1, 2 and 4, at all values of k or these.

    `alive` says that a run's predators are alive at its last step, and `lasts` that they are in
    over half of the runs at its point.
    """
    scale, ns = e.scale, list(mobilities)
    wanted = scale.ks if ks is None else list(ks)
    main = [k for k in wanted if k in scale.effectiveness]
    fine = [k for k in wanted if k not in main]
    counts = [(main, scale.replicates), (fine, min(scale.replicates, scale.extra_replicates))]
    tables = [
        e.sweep({"mobility": ns, "effectiveness": values}, count, scale.steps)
        for values, count in counts
        if values
    ]
    runs = pd.concat(tables, ignore_index=True)
    alive = runs["predators_last_seen"] == runs["steps"]
    runs = runs.assign(alive=alive, empty=1 - runs["prey"] - runs["predators"])
    return runs.assign(lasts=runs.groupby(POINT)["alive"].transform("mean") > 0.5)


def lasting(runs: pd.DataFrame) -> pd.DataFrame:
    """The surviving runs, at the points where predators last."""
    return runs[runs["alive"] & runs["lasts"]]


def typical(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that share the fate of their point's majority."""
    return runs[runs["alive"] == runs["lasts"]]


def perfect(e: Evidence[Scale], n: int) -> dict[str, Any]:
    """The setting k=1. No attack fails there, so the readings share their runs."""
    setting: dict[str, Any] = {"mobility": n, "effectiveness": 1.0}
    if isinstance(e.model, Ruled):  # it may use the switches for anything
        return setting
    rules = {"rules": "reconstructed", "failed_attack": None, "prey_meets_predator": None}
    return setting | rules | {"age_unit": e.model.parameters["age_unit"]}


def steady_series(e: Evidence[Scale], **setting: Any) -> list[pd.DataFrame]:
    """The densities of each long run, without its first tenth."""
    runs = e.densities(e.scale.series_steps, e.scale.side_replicates, **setting)
    return [run.iloc[e.scale.series_steps // 10 :] for run in runs]


def correlations(e: Evidence[Scale], n: int) -> pd.DataFrame:
    """r(τ) at k=0.6, a column for each run in which predators last."""
    return _correlate(steady_series(e, mobility=n, effectiveness=0.6), 100)


def slow_correlations(e: Evidence[Scale]) -> pd.DataFrame:
    """r(τ) at n=1 and k=1, a column for each tenth of one long run but its first."""
    (run,) = e.densities(e.scale.correlation_steps, **perfect(e, 1))
    tenth = max(1, e.scale.correlation_steps // 10)
    return _correlate([run.iloc[i * tenth : (i + 1) * tenth] for i in range(1, 10)], 2000)


def _correlate(pieces: Iterable[pd.DataFrame], max_lag: int) -> pd.DataFrame:
    kept = [piece for piece in pieces if len(piece) and piece["predators"].iloc[-1] > 0]
    columns = [
        analysis.cross_correlation(s["prey"], s["predators"], min(max_lag, len(s) // 2))
        for s in kept
    ]
    return pd.DataFrame(dict(enumerate(columns))).rename_axis("lag")


def by_lag(table: pd.DataFrame) -> pd.DataFrame:
    """Correlations with a row for each run and lag."""
    return table.melt(value_name="r", ignore_index=False).reset_index()
