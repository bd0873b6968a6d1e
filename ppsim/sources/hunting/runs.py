"""The paper's values and settings, and the runs that its claims and figures share."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ... import analysis
from ...claims.evidence import Evidence
from ...claims.source import Source
from ...models.hunting import Hunting
from ...rules.ruled import Ruled

#: The two parameters that the paper varies, n and k. A pair of their values is a point.
POINT = ["mobility", "effectiveness"]
#: The paper's shares of the sites, at mobility 2 and effectiveness 1.
SHARES = {"predators": 0.25, "prey": 0.35, "empty": 0.40}
#: The effectiveness below which the paper's predators die out, at mobility 2.
THRESHOLD = 0.33
#: The observables in the four panels of the paper's Fig. 4.
TRAITS = ["predator_age", "steps_walked", "hunting_success", "predator_births"]
#: The mobilities that the text on Fig. 4 names.
NAMED_MOBILITIES = [2, 8, 15, 30]
#: The length of the paper's usual runs, and of its longest run for correlations.
PAPER_STEPS, PAPER_CORRELATION_STEPS = 2000, 10**6


@dataclasses.dataclass(frozen=True)
class Scale:
    """The sizes, lengths and numbers of the runs that check this paper."""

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
        """All values of the effectiveness, main and fine, in rising order."""
        return sorted({*self.effectiveness, *self.fine_effectiveness})


#: The paper: its reference, the scales at which it is checked, and its claims.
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
    varied_parameters=tuple(POINT),
)


def grid_runs(
    e: Evidence[Scale], mobilities: Iterable[int], ks: Iterable[float] | None = None
) -> pd.DataFrame:
    """Get the runs over mobility and effectiveness behind the paper's Figures 1, 2 and 4.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    mobilities : iterable of int
        The values of the predators' mobility, the paper's n.
    ks : iterable of float, optional
        The values of the hunting effectiveness, the paper's k. By default, all that the scale has.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as `ppsim.sweep` gives, with three more columns. ``empty`` is the share
        of empty sites. ``alive`` says that the run's predators are alive at its last step, and
        ``lasts`` that they are in over half of the runs with its mobility and effectiveness.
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
    """Keep the runs whose predators survive, at the points where they do in most runs.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `grid_runs`.

    Returns
    -------
    pandas.DataFrame
        The rows in which both ``alive`` and ``lasts`` are true.
    """
    return runs[runs["alive"] & runs["lasts"]]


def typical(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the runs that end as most runs with the same mobility and effectiveness do.

    A mean over these does not mix runs that keep their predators with runs that lose them.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `grid_runs`.

    Returns
    -------
    pandas.DataFrame
        The rows in which ``alive`` equals ``lasts``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim.sources.hunting.runs import typical
    >>> runs = pd.DataFrame({"alive": [True, False, True], "lasts": True})
    >>> typical(runs).index.tolist()
    [0, 2]
    """
    return runs[runs["alive"] == runs["lasts"]]


def perfect(e: Evidence[Scale], n: int) -> dict[str, Any]:
    """Give the parameters for perfect hunters, whose effectiveness is 1.

    No attack fails there, so the readings behave alike. The setting names one of them, so that they
    share their runs. A model with a rule of your own keeps its switches.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    n : int
        The predators' mobility.

    Returns
    -------
    dict
        Changes to the model's parameters, to pass as keywords to ``e.densities`` or ``e.runs``.
    """
    setting: dict[str, Any] = {"mobility": n, "effectiveness": 1.0}
    if isinstance(e.model, Ruled):  # it may use the switches for anything
        return setting
    rules = {"rules": "reconstructed", "failed_attack": None, "prey_meets_predator": None}
    kept = {name: e.model.parameters[name] for name in ("age_unit", "starvation")}
    return setting | rules | kept


def steady_series(e: Evidence[Scale], **setting: Any) -> list[pd.DataFrame]:
    """Get the densities of long runs, without the first tenth of each.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    **setting
        Changes to the model's parameters, such as ``mobility=2``.

    Returns
    -------
    list of pandas.DataFrame
        For each run, ``prey`` and ``predators``, indexed by step.
    """
    runs = e.densities(e.scale.series_steps, e.scale.side_replicates, **setting)
    return [run.iloc[e.scale.series_steps // 10 :] for run in runs]


def correlations(e: Evidence[Scale], n: int) -> pd.DataFrame:
    """Measure how prey and predators correlate at effectiveness 0.6, as in the paper's Figure 6.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    n : int
        The predators' mobility.

    Returns
    -------
    pandas.DataFrame
        The correlation of the two densities, the paper's r(τ). It has a row for each lag of up to
        100 steps either way, and a column for each run in which predators last. It is empty if they
        last in none.
    """
    return _correlate(steady_series(e, mobility=n, effectiveness=0.6), 100)


def slow_correlations(e: Evidence[Scale]) -> pd.DataFrame:
    """Measure how prey and predators correlate at mobility 1 and effectiveness 1.

    This correlation fades slowly, so it is measured on one very long run, which is cut into tenths.
    The first tenth is left out.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.

    Returns
    -------
    pandas.DataFrame
        The correlation of the two densities. It has a row for each lag of up to 2000 steps either
        way, and a column for each tenth at whose end predators are alive.
    """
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
    """Reshape a table of correlations to have a row for each run and lag, as plots need.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `correlations` or `slow_correlations`.

    Returns
    -------
    pandas.DataFrame
        The columns ``lag``, ``variable`` (the number of the run or tenth) and ``r`` (the
        correlation).
    """
    return table.melt(value_name="r", ignore_index=False).reset_index()
