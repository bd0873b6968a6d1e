"""How much each parameter of a factorial sweep matters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from .tables import distinct_runs


def influence(table: pd.DataFrame, factors: Sequence[str], output: str) -> pd.DataFrame:
    """Measure how much of a result's variation each parameter of a sweep explains.

    These are variance-based (Sobol') effects. A parameter's main effect is the share of the mean
    result's variance that it explains alone, and its total effect includes its interactions with
    the others. Each value on the grid counts equally. Products of different replicates stand in for
    squares, so the noise between runs adds no bias, but a small share can come out below 0.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `ppsim.sweep` over a full grid: exactly one run for each replicate and each
        combination of the factors. The effects need two replicates, and their intervals three.
    factors : sequence of str
        The columns of all the parameters that were varied.
    output : str
        The column of the result to explain, such as ``"predators"``. Every run must have a value.

    Returns
    -------
    pandas.DataFrame
        Rows indexed by ``effect`` ("main" or "total") and ``factor``. The columns ``value``,
        ``low`` and ``high`` hold each share and its 95% interval, which comes from leaving out each
        replicate in turn (the jackknife). They are NaN if the mean result shows no variation.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import analysis
    >>> rows = [(r, a, b, 2 * a + b) for r in range(3) for a in (0, 1) for b in (0, 1)]
    >>> table = pd.DataFrame(rows, columns=["replicate", "birth", "death", "prey"])
    >>> effects = analysis.influence(table, ["birth", "death"], "prey")
    >>> effects.loc["main", "value"].round(2).to_dict()
    {'birth': 0.8, 'death': 0.2}
    """
    samples = influence_samples(table, factors, output)
    if table["replicate"].nunique() < 2:
        raise ValueError("one replicate cannot tell effects from noise: sweep with replicates=3")
    return jackknife(samples)


def influence_samples(
    table: pd.DataFrame, factors: Sequence[str], output: str, absolute: bool = False
) -> pd.DataFrame:
    """Compute the effects of `influence` from all replicates, and with each one left out.

    Use it to compare two effects: `jackknife` gives the interval of a difference of its rows.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `ppsim.sweep` over a full grid: exactly one run for each replicate and each
        combination of the factors.
    factors : sequence of str
        The columns of all the parameters that were varied.
    output : str
        The column of the result to explain, such as ``"predators"``. Every run must have a value.
    absolute : bool, default False
        If true, give each effect as a standard deviation, in the units of the output, and not as a
        share of the variance.

    Returns
    -------
    pandas.DataFrame
        Rows indexed by ``effect`` ("main" or "total") and ``factor``. The column ``all`` is from
        all the replicates, and ``without 0``, ``without 1`` and so on each lack one.

    Examples
    --------
    How much more does the birth rate explain than the death rate?

    >>> import pandas as pd
    >>> from ppsim import analysis
    >>> rows = [(r, a, b, 2 * a + b) for r in range(3) for a in (0, 1) for b in (0, 1)]
    >>> table = pd.DataFrame(rows, columns=["replicate", "birth", "death", "prey"])
    >>> main = analysis.influence_samples(table, ["birth", "death"], "prey").loc["main"]
    >>> lead = pd.DataFrame([main.loc["birth"] - main.loc["death"]])
    >>> analysis.jackknife(lead).round(2)
       value  low  high
    0    0.6  0.6   0.6
    """
    table, axes = distinct_runs(table), ["replicate", *factors]
    response = table.set_index(axes)[output].sort_index()
    shape = [table[axis].nunique() for axis in axes]
    if len(response) != np.prod(shape) or response.index.has_duplicates:
        raise ValueError(
            f"the table must have one run for each combination of {axes}. Keep all the rows of a "
            "full grid, and list as factors every parameter that was varied, and any label that "
            "tells joined sweeps apart"
        )
    if lacking := int((~np.isfinite(response.to_numpy(float, na_value=np.nan))).sum()):
        raise ValueError(
            f"{output} has no value in {lacking} of the {len(response)} runs, as when a species "
            "has died out, and the effects need all of them. Keep to values of the factors at "
            "which every run has one, or explain a result that they all have, such as a density"
        )
    cube = response.to_numpy(float).reshape(shape)
    cube = cube - cube.flat[0]  # keeps the variance of a constant at exactly 0
    samples = {"all": _effects(cube, absolute)}
    samples |= {f"without {r}": _effects(np.delete(cube, r, 0), absolute) for r in range(len(cube))}
    index = pd.MultiIndex.from_product([["main", "total"], factors], names=["effect", "factor"])
    return pd.DataFrame(samples, index)


def jackknife(samples: pd.DataFrame) -> pd.DataFrame:
    """Give estimates their 95% intervals, from how far they move as each replicate is left out.

    Parameters
    ----------
    samples : pandas.DataFrame
        A row for each quantity, as `influence_samples` gives. The column ``all`` has its estimate
        from all the data, and each other column has its estimate without one replicate.

    Returns
    -------
    pandas.DataFrame
        The same rows, with the columns ``value``, ``low`` and ``high``.

    Examples
    --------
    The mean of 1, 2 and 3, and the mean without each of them:

    >>> import pandas as pd
    >>> from ppsim import analysis
    >>> samples = pd.DataFrame({"all": [2.0], "a": [2.5], "b": [2.0], "c": [1.5]})
    >>> analysis.jackknife(samples).round(2)
       value   low  high
    0    2.0 -0.48  4.48
    """
    value, partial = samples["all"], samples.drop(columns="all")
    n = partial.shape[1]
    variance = (n - 1) * partial.var(axis=1, ddof=0, skipna=False)
    half = special.stdtrit(n - 1, 0.975) * np.sqrt(variance)
    return pd.DataFrame({"value": value, "low": value - half, "high": value + half})


def _effects(cube: np.ndarray, absolute: bool) -> np.ndarray:
    """Compute the main and then the total effects of an array indexed by replicate and factors."""
    n, axes = len(cube), range(1, cube.ndim)

    def variance(part: np.ndarray) -> float:
        flat = part.reshape(n, -1) - part.reshape(n, -1).mean(axis=1, keepdims=True)
        return float((flat.sum(axis=0) ** 2 - (flat**2).sum(axis=0)).mean()) / (n * (n - 1))

    if n < 2 or (whole := variance(cube)) <= 0:
        return np.full(2 * len(axes), np.nan)
    main = [variance(cube.mean(axis=tuple(set(axes) - {axis}))) / whole for axis in axes]
    total = [1 - variance(cube.mean(axis=axis)) / whole for axis in axes]
    shares = np.array(main + total)
    return np.sqrt(shares.clip(0) * whole) if absolute else shares
