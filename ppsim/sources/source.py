"""What every source declares, and what their claims share."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Generic

import numpy as np
import pandas as pd

from .. import analysis
from ..analysis.estimates import Estimate, mean
from ..claims.claim import Claim
from ..claims.comparisons import Check
from ..claims.evidence import AnyScale, Evidence, Runner
from ..core.model import Model

#: What a test measured, in words, and how that compares with the source.
Finding = tuple[str, Check]
#: The one criterion for a cycle: the spectrum peaks at this many times its low-frequency level.
CYCLE = 2.0
#: A cycle is also periodic, and not damped, if its `periodicity` is above this.
PERIODIC = 0.5
#: For a claim's `revised`.
ADDED_LATE = "added after its runs were published, but before they were read for it."


@dataclasses.dataclass(eq=False)
class Source(Generic[AnyScale]):
    """A paper: its model, the sizes at which it is checked, and its claims."""

    kind: type[Model]
    title: str
    reference: str
    #: A dataclass for each of smoke, quick and paper. Its `size`, if it has one, is the model's.
    scales: Mapping[str, AnyScale]
    #: Whether a scale can decide anything.
    large_enough: Callable[[AnyScale], bool]
    #: Parameters for which the source gives no value, so that a reader's own count.
    open_parameters: tuple[str, ...] = ()
    #: Why its verdicts are not those of a replication, if they are not.
    counted_apart: str = ""
    claims: dict[str, Claim] = dataclasses.field(default_factory=dict)
    #: Each reading in a few plain words, for the head of its column of verdicts.
    reading_titles: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.kind.__name__.lower()

    @property
    def scales_table(self) -> pd.DataFrame:
        """A row for each scale, as a notebook's Study takes it."""
        rows = [
            {key: list(value) if np.ndim(value) else value for key, value in vars(scale).items()}
            for scale in self.scales.values()
        ]
        return pd.DataFrame(rows, list(self.scales))

    def claim(
        self,
        name: str,
        statement: str,
        published: str,
        fitted: bool | Collection[str] = False,
        revised: str = "",
        needs: Collection[str] = (),
        *,
        says: str = "",
    ) -> Callable[[Callable[[Evidence[AnyScale]], Finding]], None]:
        """Decorate a test. Its docstring states the criterion."""

        def register(test: Callable[[Evidence[AnyScale]], Finding]) -> None:
            self.claims[name] = Claim(
                name, statement, published, test, fitted, revised, needs, says
            )

        return register

    def own_values(self, scale: AnyScale) -> dict[str, Any]:
        """The parameters that the source fixes, on this scale's lattice."""
        free = {"rules", *self.open_parameters, *self.kind.switches_under("")}
        values = {k: v for k, v in self.kind().parameters.items() if k not in free}
        return values | {k: v for k, v in vars(scale).items() if k == "size"}

    def scale_edits(self, scale: AnyScale, name: str) -> list[str]:
        """Its lattice and grids, where they are not ours. More or longer runs are no edit."""
        ours = [vars(self.scales[each]) for each in (name, "paper")]
        edits = []
        for key, value in vars(scale).items():
            is_ours = any(np.array_equal(np.unique(value), np.unique(each[key])) for each in ours)
            if (key == "size" or np.ndim(value)) and not is_ours:
                edits.append(f"{key}={value}")
        return edits

    def evidence(self, model: Model, scale: AnyScale, runner: Runner) -> Evidence[AnyScale]:
        """The model's rules, at the source's own values."""
        return Evidence(type(model)(**model.changes | self.own_values(scale)), scale, runner)


def listing(estimates: Mapping[Any, Any], key: str = "", digits: str = ".3f") -> str:
    prefix = f"{key}=" if key else ""
    return "; ".join(f"{prefix}{name}: {value:{digits}}" for name, value in estimates.items())


def spectral_peak(series: Iterable[pd.DataFrame]) -> Estimate:
    """The prey's spectral peak over its low-frequency level, to compare with `CYCLE`."""
    return analysis.pooled_peak_ratio(prey_spectra(series))


def prey_spectra(series: Iterable[pd.DataFrame]) -> list[pd.Series]:
    """Each run's spectrum of the prey, in one window that follows the length of the shortest."""
    prey = [each["prey"] for each in series]
    segment = analysis.segment_for(min(map(len, prey), default=0))
    return [analysis.power_spectrum(each, segment) for each in prey]


def periodicity(series: Iterable[pd.DataFrame]) -> Estimate:
    """How high the prey's autocorrelation returns after it has turned negative: 1 if periodic."""
    return mean([analysis.recurrence(each["prey"], len(each) // 4) for each in series])
