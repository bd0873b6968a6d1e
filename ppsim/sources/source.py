"""What the claims of several papers share, above all the measures of a cycle."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from .. import analysis
from ..analysis.estimates import Estimate, mean

#: The one criterion for a cycle: the spectrum peaks at this many times its low-frequency level.
CYCLE = 2.0
#: A cycle is also periodic, and not damped, if its `periodicity` is above this.
PERIODIC = 0.5
#: For a claim's `revised`.
ADDED_LATE = "added after its runs were published, but before they were read for it."
#: For the `revised` of a claim that an earlier test did not pass. Such a claim is `fitted` there.
ONLY_SINCE = "A pass that needed this change counts as fitted."


def listing(estimates: Mapping[Any, Any], key: str = "", digits: str = ".3f") -> str:
    """Write several estimates as one text, such as ``n=2: 0.235; n=3: 0.246``."""
    prefix = f"{key}=" if key else ""
    return "; ".join(f"{prefix}{name}: {value:{digits}}" for name, value in estimates.items())


def spectral_peak(series: Iterable[pd.DataFrame]) -> Estimate:
    """Measure how strongly the prey cycle: their spectrum's peak over its low-frequency level.

    Parameters
    ----------
    series : iterable of pandas.DataFrame
        The series of several runs, each with a column `prey`, and without its transient.

    Returns
    -------
    Estimate
        That ratio. It is about 1 for noise, and we speak of a cycle if it is above 2.
    """
    return analysis.pooled_peak_ratio(prey_spectra(series))


def prey_spectra(series: Iterable[pd.DataFrame]) -> list[pd.Series]:
    """Compute each run's spectrum of the prey, in a window that suits the shortest run.

    Parameters
    ----------
    series : iterable of pandas.DataFrame
        The series of several runs, each with a column `prey`, and without its transient.

    Returns
    -------
    list of pandas.Series
        For each run, the power at each frequency.
    """
    prey = [each["prey"] for each in series]
    segment = analysis.segment_for(min(map(len, prey), default=0))
    return [analysis.power_spectrum(each, segment) for each in prey]


def periodicity(series: Iterable[pd.DataFrame]) -> Estimate:
    """Measure how high the prey's autocorrelation returns once it has turned negative.

    That of a periodic series returns to 1.
    """
    return mean([analysis.recurrence(each["prey"], len(each) // 4) for each in series])
