"""Turn runs into numbers with intervals.

These functions take series, snapshots and tables, and never run a model. Three modules hold more:
`estimates` has means and shares with their 95% intervals, `criticality` finds where a crowd dies
out and how long that takes, and `spreading` finds a threshold from runs that start from one animal.
"""

from .patterns import cluster_sizes, pair_correlation
from .sensitivity import influence, influence_samples, jackknife
from .series import (
    cross_correlation,
    decay_time,
    peak_ratio,
    pooled_peak_ratio,
    power_spectrum,
    recurrence,
    segment_for,
)

__all__ = [
    "cross_correlation", "decay_time", "recurrence", "power_spectrum", "peak_ratio",
    "pooled_peak_ratio", "cluster_sizes", "pair_correlation", "influence",
    "influence_samples", "jackknife", "segment_for",
]  # fmt: skip
