"""How much each parameter of a factorial sweep matters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special


def influence(table: pd.DataFrame, factors: Sequence[str], output: str) -> pd.DataFrame:
    """Variance-based (Sobol') effects of each factor, from a full grid with replicates.

    The main effect is the share of the mean response's variance that a factor explains alone, and
    the total effect includes its interactions. The factors are uniform over their grid values.
    Products of different replicates stand in for squares, so run-to-run noise adds no bias.
    The 95% intervals are the jackknife's, over replicates: they need three or more.
    """
    return jackknife(influence_samples(table, factors, output))


def influence_samples(
    table: pd.DataFrame, factors: Sequence[str], output: str, absolute: bool = False
) -> pd.DataFrame:
    """The effects from all replicates (column "all"), and with each one left out.

    Rows are indexed by effect and factor. Pass a difference of rows to `jackknife` to compare them.
    With `absolute`, an effect is a standard deviation of the output, and not a share of variance.
    """
    axes = ["replicate", *factors]
    response = table.set_index(axes)[output].sort_index()
    shape = [table[axis].nunique() for axis in axes]
    if len(response) != np.prod(shape) or response.index.has_duplicates:
        raise ValueError(f"the table must have one run for each combination of {axes}")
    cube = response.to_numpy(float).reshape(shape)
    cube = cube - cube.flat[0]  # keeps the variance of a constant at exactly 0
    samples = {"all": _effects(cube, absolute)}
    samples |= {f"without {r}": _effects(np.delete(cube, r, 0), absolute) for r in range(len(cube))}
    index = pd.MultiIndex.from_product([["main", "total"], factors], names=["effect", "factor"])
    return pd.DataFrame(samples, index)


def jackknife(samples: pd.DataFrame) -> pd.DataFrame:
    """`value`, `low` and `high` for each row of `influence_samples`."""
    value, partial = samples["all"], samples.drop(columns="all")
    n = partial.shape[1]
    variance = (n - 1) * partial.var(axis=1, ddof=0, skipna=False)
    half = special.stdtrit(n - 1, 0.975) * np.sqrt(variance)
    return pd.DataFrame({"value": value, "low": value - half, "high": value + half})


def _effects(cube: np.ndarray, absolute: bool) -> np.ndarray:
    """Main effects, then total effects, of an array indexed by replicate and each factor."""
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
