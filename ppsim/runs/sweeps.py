"""Many runs over a grid of parameters, one row a run."""

import os
from typing import Any

import pandas as pd

from ..core.model import Model
from .grids import Grid, check_runs, points_of
from .idle_axes import refuse_idle_axes
from .measuring import Measurement
from .plans import labelled
from .simulation import check_model
from .summary_plans import plan_of
from .workers import Pool


def sweep(
    model: Model,
    grid: Grid | None = None,
    replicates: int = 1,
    steps: int = 2000,
    seed: int | None = None,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool = True,
    *,
    measure: Measurement | None = None,
) -> pd.DataFrame:
    """Run a model many times over a grid of parameters, and summarise each run in a row.

    A *point* is one setting of the parameters. Each run has its own seed, which is a hash of the
    root `seed`, the parameters that differ from their defaults, and the replicate's number. So a
    run does not depend on the other points or their order, nor on `workers`, `store`, `executor` or
    `measure`.

    An error in a run keeps its type, and names the model and the seed. With a store, the runs that
    had finished are saved.

    Parameters
    ----------
    model : Model
        The model to run. It gives the value of each parameter that the grid does not vary.
    grid : dict, DataFrame or list of these, optional
        The points to run. A dict maps the names of parameters to lists of values, and every
        combination is run. A DataFrame has one point a row. A list of grids gives their union, and
        a repeated point is run once. Without a grid, the model itself is the only point.

        Maps and starts can be given by name, as in
        ``{"layout": {"north": one_map, "south": another}}``. Any other dict of values, as
        ``DataFrame.to_dict()`` makes, is refused, because its labels would be run.

        A grid is also refused if it varies a parameter where that has no effect, such as `trees`
        beside a map, since chance would then look like an effect.

        Rounding noise just beyond a bound or beside a whole number is removed (up to 10⁻¹²,
        relative), so ``np.arange(0.5, 1.01, 0.05)`` ends at 1. Any other value is taken as it is:
        0.6000000000000001 is another point than 0.6, with other seeds.
    replicates : int, default 1
        How many runs to make at each point.
    steps : int, default 2000
        The length of each run.
    seed : int, optional
        The root seed, from which each run's own is derived. If it is left out, the store's own is
        taken, or without a store one is drawn. It is recorded in ``table.attrs["seed"]``.
    workers : int, optional
        How many threads do the work. By default there is one for each core. With an `executor` that
        does not tell its size, give that size here.
    store : str or path, optional
        A folder in which runs are saved as they finish. A run that is already there is read and not
        computed, so a sweep that was interrupted resumes. For a model of your own, a little of the
        stored work is repeated first. If that gives other numbers now, all runs are computed anew.
    executor : concurrent.futures.Executor or distributed.Client, optional
        An executor or a Dask client that does the work, in place of local threads.
    progress : bool, default True
        Whether to show a progress bar. The environment variable ``PPSIM_PROGRESS=0`` hides all of
        them, and nbval and papermill get none.
    measure : function, optional
        A function that is called with each whole `Run`, and returns a dict of numbers, such as
        ``{"oldest": run.animals.age.max()}``. Each key becomes a column, so it must be the same in
        every run, and not that of another column. Return NaN for a value that a run does not have.
        The workers call the function, several at a time, and then drop the run. A store keeps its
        numbers, and after an edit to the function the runs are made and measured again.

    Returns
    -------
    DataFrame
        A row for each run, with these columns:

        - Each parameter, `steps`, `replicate` and `seed`, which are enough to repeat the run
          exactly, as `replay` does.
        - `outcome`, which names the species that are alive at the last step, as for a `Run`.
        - Each observable, such as `prey`, as its mean over the steps after ``steps // 2``, without
          NaNs.
        - `prey_std` and `predators_std`, the standard deviations over those steps.
        - `prey_last_seen` and `predators_last_seen`, the last step at which the species was alive,
          or -1 if it never was.
        - Each number that `measure` returns.

    Examples
    --------
    >>> import ppsim
    >>> grid = {"effectiveness": [0.1, 0.5, 1.0]}
    >>> table = ppsim.sweep(ppsim.Hunting(size=20), grid, replicates=2, steps=50, seed=1)
    >>> table.effectiveness.tolist()
    [0.1, 0.1, 0.5, 0.5, 1.0, 1.0]
    >>> table.replicate.tolist()
    [0, 1, 0, 1, 0, 1]
    """
    check_model(model)
    replicates, steps = check_runs(replicates, steps)
    pool = Pool(executor, workers)
    points, labels = points_of(model, grid, replicates)
    refuse_idle_axes(points)
    plan = plan_of(points, replicates, steps, seed, store, measure=measure)
    plan.carry_out(pool, progress)
    return labelled(plan.table(), labels)
