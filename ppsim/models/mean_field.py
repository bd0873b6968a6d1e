"""The densities that reactions would give on a lattice that is stirred all the time."""

from collections.abc import Sequence

import numpy as np
from scipy import special
from scipy.integrate import solve_ivp

from .reaction_text import Reaction

_INSTANT = 1e-13


def solve(rates: Sequence[tuple[Reaction, float]], first: np.ndarray, steps: int) -> np.ndarray:
    """Each state's density at steps 0 to `steps`, from these `first` ones.

    It follows their logarithms. After a crash a density can be 10⁻¹⁰⁰⁰ and still recover, which no
    solver of the densities themselves can tell from 0.
    """
    count, speeds = len(first), np.array([rate for _, rate in rates], float)
    needs = np.array([np.bincount(reaction.before, minlength=count) for reaction, _ in rates])
    gains = (
        np.array([np.bincount(reaction.after, minlength=count) for reaction, _ in rates]) - needs
    )
    # An instant makes each state that can arise at all positive. The others have no logarithm.
    start = first.copy()
    for _ in range(count):
        made = (speeds * (start**needs).prod(axis=1)) @ gains
        start = np.where(start > 0, start, _INSTANT * made)
    present = start > 0
    can_happen = (speeds > 0) & ~needs[:, ~present].any(axis=1)
    needs, gains = needs[can_happen][:, present], gains[can_happen][:, present]
    weights = speeds[can_happen, None] * gains

    def growth(_time: float, logs: np.ndarray) -> np.ndarray:
        logs = logs - np.logaddexp.reduce(logs)  # the densities add up to 1
        flow_per_head = np.exp(((needs @ logs)[:, None] - logs).clip(max=200))
        return (weights * flow_per_head).sum(axis=0)

    times = np.arange(steps + 1)
    found = solve_ivp(
        growth, (0, steps), np.log(start[present]), "LSODA", times, rtol=1e-10, atol=1e-10
    )
    if not found.success:
        raise RuntimeError(f"the mean-field equations failed: {found.message}")
    densities = np.zeros((steps + 1, count))
    densities[:, present] = special.softmax(found.y.T, axis=1)
    densities[0] = first
    return densities
