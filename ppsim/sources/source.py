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
from ..claims.remembering import remembered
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
    """A paper: its model, the sizes at which it is checked, and its claims.

    Parameters
    ----------
    kind : type
        The class of the paper's model. Its defaults are the paper's own values.
    title : str
        A short name for the paper, for headings.
    reference : str
        The full reference.
    scales : mapping
        For each of "smoke", "quick" and "paper", a dataclass that says how much to compute. Its
        `size`, if it has one, is the side of the model's lattice.
    large_enough : callable
        Takes such a scale, and says whether its runs can decide anything.
    open_parameters : tuple of str
        Parameters for which the paper gives no value, so that a reader's own values are judged.
    counted_apart : str
        Why its verdicts are not those of a replication, if they are not.
    claims : dict
        Each `Claim` by its code. The decorator from `claim` fills it.
    reading_titles : mapping
        Each reading in a few plain words, for the head of its column of verdicts.
    """

    kind: type[Model]
    title: str
    reference: str
    scales: Mapping[str, AnyScale]
    large_enough: Callable[[AnyScale], bool]
    open_parameters: tuple[str, ...] = ()
    counted_apart: str = ""
    claims: dict[str, Claim] = dataclasses.field(default_factory=dict)
    reading_titles: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name by which the command line knows it: that of its model, in lower case."""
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
        """Make a decorator that adds a claim, with the decorated function as its test.

        The test takes an `Evidence`. It returns what it measured, as text, and a `Check`. Its
        docstring states the criterion.

        Parameters
        ----------
        name : str
            The claim's code, such as ``"H4"``.
        statement : str
            What the paper says, in its own terms.
        published : str
            The value that the paper gives.
        fitted : bool or collection of str
            Whether the claim helped to choose a reading: True for all readings, or their names.
        revised : str
            Why the test was changed after runs were seen, if it was.
        needs : collection of str
            The observables that the test reads beside the densities. A user's rule may lack them.
        says : str
            The statement and its value as one plain sentence, which a table of verdicts shows.

        Returns
        -------
        callable
            The decorator.
        """

        def register(test: Callable[[Evidence[AnyScale]], Finding]) -> None:
            if getattr(test, "__module__", "").startswith("ppsim."):
                test = remembered(test)  # a notebook judges by section, and again at its end
            self.claims[name] = Claim(
                name, statement, published, test, fitted, revised, needs, says
            )

        return register

    def own_values(self, scale: AnyScale) -> dict[str, Any]:
        """List the parameters that the paper fixes, with its values for them.

        Parameters
        ----------
        scale
            One of `scales`, which gives the side of the lattice.

        Returns
        -------
        dict
            Every parameter but the reading, the switches and the `open_parameters`.
        """
        free = {"rules", *self.open_parameters, *self.kind.switches_under("")}
        values = {k: v for k, v in self.kind().parameters.items() if k not in free}
        return values | {k: v for k, v in vars(scale).items() if k == "size"}

    def scale_edits(self, scale: AnyScale, name: str) -> list[str]:
        """List the edits to a scale's lattice and grids. More runs, or longer ones, are no edit.

        Parameters
        ----------
        scale
            A scale, as a notebook's parameters cell has changed it.
        name : str
            The scale that it began as. The values of the paper scale are no edit either.

        Returns
        -------
        list of str
            Each edit, as ``name=value``.
        """
        ours = [vars(self.scales[each]) for each in (name, "paper")]
        edits = []
        for key, value in vars(scale).items():
            is_ours = any(np.array_equal(np.unique(value), np.unique(each[key])) for each in ours)
            if (key == "size" or np.ndim(value)) and not is_ours:
                edits.append(f"{key}={value}")
        return edits

    def evidence(self, model: Model, scale: AnyScale, runner: Runner) -> Evidence[AnyScale]:
        """Give access to the runs of a model's rules, at the paper's own values.

        Parameters
        ----------
        model : Model
            The model. Only its reading, switches, rule and `open_parameters` are kept.
        scale
            One of `scales`.
        runner : Runner
            What computes and keeps the runs.

        Returns
        -------
        Evidence
            What a claim's test takes.
        """
        return Evidence(type(model)(**model.changes | self.own_values(scale)), scale, runner)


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
