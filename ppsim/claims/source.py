"""A paper as ppsim sees it: its model, its scales and its claims."""

import dataclasses
import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from ..core.model import Model, plain
from ..core.parameters import unknown_name
from .claim import Claim
from .comparisons import Check
from .evidence import AnyScale, Evidence, Runner
from .remembering import remembered
from .replacing import Place, current_place, may_replace
from .scales import DEFAULT_SCALES, checked_scales, exceeds_smoke

#: What a test measured, in words, and how that compares with the source.
Finding = tuple[str, Check]
Test = TypeVar("Test", bound=Callable[..., Any])


@dataclasses.dataclass(eq=False)
class Source(Generic[AnyScale]):
    """A paper: its model, the sizes at which it is checked, and its claims.

    Make one for a paper of your own, add each of its statements with `claim`, and give it to
    `ppsim.judge`. Only the first three arguments are needed.

    Parameters
    ----------
    kind : type or Model
        The class of the paper's model, whose defaults are the paper's own values. If they are not,
        give a model that has those values, such as one with a map, or one from ``with_rule``.
    title : str
        A short name for the paper, for headings.
    reference : str
        The full reference.
    scales : mapping, optional
        For each of "smoke", "quick" and "paper", a dict or a dataclass that says how much to
        compute. A claim's test reads its values, as in ``evidence.scale.steps``. Only `size`
        acts by itself: it is the side of the model's lattice. By default, the three scales have
        2, 20 and 100 `replicates` of 20, 400 and 2000 `steps`, on the model's own lattice.
    large_enough : callable, optional
        Takes such a scale, and says whether its runs can decide anything. By default they can if
        they are larger than those of the smoke scale, in every way that the other scales' are.
    open_parameters : tuple of str, optional
        Parameters for which the paper gives no value, so that a reader's own values are judged.
    counted_apart : str, optional
        Why its verdicts are not those of a replication, if they are not.
    claims : dict, optional
        Each `Claim` by its code. The decorator from `claim` fills it.
    reading_titles : mapping, optional
        Each reading in a few plain words, for the head of its column of verdicts. A model without
        readings goes by the name of its class.
    varied_parameters : tuple of str, optional
        Parameters that the paper varies, so that every claim names its own values for them. Like
        its `size`, a model's values for these are not used, and it is judged whatever they are.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim.analysis.estimates import proportion
    >>> source = ppsim.Source(ppsim.LotkaVolterra(size=30), "A title", "a reference")
    >>> @source.claim("A1", "Predators that never eat die out")
    ... def starve(evidence):
    ...     "Only the prey are left in over half of the runs."
    ...     scale = evidence.scale
    ...     runs = evidence.sweep({"predation": 0.0}, scale.replicates, scale.steps)
    ...     share = proportion(runs["outcome"] == "prey_only")
    ...     return share, share.above(0.5)
    >>> ppsim.judge(ppsim.LotkaVolterra(size=30), source=source).table["verdict"].tolist()
    ['reproduced']
    """

    kind: type[Model]
    title: str
    reference: str
    scales: Mapping[str, AnyScale] = dataclasses.field(default_factory=DEFAULT_SCALES.copy)
    large_enough: Callable[[AnyScale], bool] | None = None
    open_parameters: tuple[str, ...] = ()
    counted_apart: str = ""
    claims: dict[str, Claim] = dataclasses.field(default_factory=dict)
    reading_titles: Mapping[str, str] = dataclasses.field(default_factory=dict)
    varied_parameters: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        given: Any = self.kind
        is_class = isinstance(given, type) and issubclass(given, Model)
        if not (is_class or isinstance(given, Model)):
            raise TypeError(
                f"a Source begins with a model or its class, and not with {given!r}. Write "
                'ppsim.Source(MyModel, "A title", "a reference")'
            )
        #: The paper's model, at the paper's own values.
        self.model: Model = given() if is_class else given
        self.kind = type(self.model)
        self._places: dict[str, Place] = {}
        for name in ("title", "reference", "counted_apart"):
            _check_text(name, getattr(self, name))
        if not (self.large_enough is None or callable(self.large_enough)):
            raise TypeError(
                f"large_enough={self.large_enough!r} must be a function of a scale, such as "
                "lambda scale: scale.steps >= 200"
            )
        self.scales = checked_scales(self.scales)
        self.open_parameters = self._known(self.open_parameters, self.kind.specs, "parameter")
        self.varied_parameters = self._known(self.varied_parameters, self.kind.specs, "parameter")
        self._known(self.reading_titles, self.kind.readings or [self.kind.__name__], "reading")
        for scale in self.scales.values():
            self._judged(self.model, scale)  # a scale's size may be out of range, or not a map's

    def _known(self, names: Iterable[str], known: Collection[str], what: str) -> tuple[str, ...]:
        """Check that the model has each of these names."""
        names = _names(names)
        for name in names:
            if not known:
                raise ValueError(f"{self.kind.__name__} has no {what}s, and so not {name!r}")
            if name not in known:
                raise ValueError(unknown_name(name, known, self.kind.__name__, what))
        return names

    @property
    def name(self) -> str:
        """The name of its model, in lower case."""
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
        published: str = "",
        fitted: bool | Collection[str] = False,
        revised: str = "",
        needs: Collection[str] = (),
        *,
        says: str = "",
    ) -> Callable[[Test], Test]:
        """Make a decorator that adds a claim, with the decorated function as its test.

        The test takes an `Evidence`, from which it gets its runs, and returns a pair. The first is
        what it measured, as an `Estimate`, a number or text. The second is a `Verdict`, as from
        ``estimate.above(0.5)``, or a `Check`, which also has the size of a miss. The test's
        docstring states the criterion.

        You can edit a claim and run its cell again, or reload its module. Any other claim with
        the same code is refused. To replace one from elsewhere, first remove it with
        ``del source.claims["H4"]``. Jupyter tells us which cell is running. Where nothing does, as
        in a terminal, an edit must keep the function's name, and either the words or the test.

        Parameters
        ----------
        name : str
            The claim's code, such as ``"H4"``.
        statement : str
            What the paper says, in its own terms.
        published : str, optional
            The value that the paper gives.
        fitted : bool or collection of str
            Whether the claim helped to choose a reading, or passes only since you changed its test:
            True for all readings, or their names.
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
        for what, text in {"name": name, "statement": statement, "says": says}.items():
            _check_text(what, text)
        for other in self.claims:
            if other != name and other.lower() == name.lower():  # `judge` takes either case
                raise ValueError(f"the codes {name!r} and {other!r} differ only in their case")
        if not isinstance(fitted, bool):
            fitted = self._known(fitted, self.kind.readings, "reading")

        def register(test: Test) -> Test:
            try:
                inspect.signature(test).bind("the evidence")
            except TypeError:
                raise TypeError(
                    f"the test of claim {name} must be a function of one argument, its evidence"
                ) from None
            # A notebook judges by section, and again at its end. But a user's test may read a
            # variable that has changed in between.
            kept = remembered(test) if is_built_in(test) else test
            self._add(
                Claim(name, statement, str(published), kept, fitted, revised, _names(needs), says)
            )
            return test

        return register

    def _add(self, claim: Claim) -> None:
        """Add a claim, unless that would lose another one with the same code."""
        name, place = claim.name, current_place()
        if earlier := self.claims.get(name):
            earlier_place = self._places.get(name, place)
            if not may_replace(earlier, earlier_place, claim, place, self.kind):
                raise ValueError(
                    f"the code {name} belongs to the claim {earlier.statement!r}. Give the new "
                    "claim a code of its own. If it is meant to replace the other, first run "
                    f"del source.claims[{name!r}]"
                )
            if earlier_place.name != place.name:
                return  # an exact copy, whose later edits must not count as the original's
        self.claims[name], self._places[name] = claim, place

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
        free = {"rules", "own_rule", *self.open_parameters, *self.kind.switches_under("")}
        values = {name: getattr(self.model, name) for name in self.model.specs if name not in free}
        return values | {k: v for k, v in vars(scale).items() if k == "size" and k in values}

    def values_for(self, model: Model, scale: AnyScale) -> dict[str, Any]:
        """Give `own_values`, but not the size if the model has an open map, which sets that."""
        values = self.own_values(scale)
        for name, (array, _) in model._implied().items():
            if array in self.open_parameters and name not in vars(scale):
                values.pop(name, None)
        return values

    def conflicts(self, model: Model) -> dict[str, Any]:
        """Find what a model has changed although the paper fixes it, with the paper's values."""
        ours, found = self.model.parameters, {}
        for name in self.values_for(model, next(iter(self.scales.values()))):
            # A value that was left at the default of the paper's class is no change.
            unchanged = plain(ours[name]), plain(getattr(self.kind, name))
            is_replaced = name == "size" or name in self.varied_parameters
            if plain(getattr(model, name)) not in unchanged and not is_replaced:
                found[name] = ours[name]
        return found

    def can_decide(self, scale: AnyScale) -> bool:
        """Tell whether the runs of a scale are large enough for a verdict."""
        if self.large_enough is None:
            return exceeds_smoke(scale, self.scales)
        return self.large_enough(scale)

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
        ours = [vars(self.scales[each]) for each in (name, "paper") if each in self.scales]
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
            The model. It is refused if it has changed a value that the paper fixes.
        scale
            One of `scales`.
        runner : Runner
            What computes and keeps the runs.

        Returns
        -------
        Evidence
            What a claim's test takes.
        """
        if conflicts := self.conflicts(model):
            raise ValueError(self._refusal(model, conflicts))
        return Evidence(self._judged(model, scale), scale, runner)

    def _refusal(self, model: Model, conflicts: Mapping[str, Any]) -> str:
        settings = []
        for name, value in conflicts.items():
            is_map = isinstance(value, np.ndarray)
            settings.append(f"{name}=source.model.{name}" if is_map else f"{name}={value!r}")
        opened = f"open_parameters={[*self.open_parameters, *conflicts]}"
        return (
            f"{model!r} changes {', '.join(conflicts)}, but the claims of {self.title!r} are about "
            "the source's own values. To judge its rules at those values, call\n"
            f"    ppsim.judge(model.replace({', '.join(settings)}), source=source)\n"
            "To try the claims at your values, call\n"
            f"    ppsim.judge(model, source=dataclasses.replace(source, {opened}))\n"
            "For a built-in model, source = ppsim.sources.source_of(model)."
        )

    def _judged(self, model: Model, scale: AnyScale) -> Model:
        try:
            return type(model)(**model.changes | self.values_for(model, scale))
        except ValueError as error:
            raise ValueError(
                f"{model!r} is judged at the values of {self.title!r} and its scales, and cannot "
                f"take them: {error}"
            ) from error


def is_built_in(test: Callable[..., Any]) -> bool:
    """Tell whether ppsim wrote a test. `__module__` cannot: a user's wrapper may copy ours."""
    return getattr(test, "__globals__", {}).get("__name__", "").startswith("ppsim.")


def _check_text(name: str, value: Any) -> None:
    if not isinstance(value, str):
        raise TypeError(f"{name}={value!r} must be text")


def _names(given: Any) -> tuple[str, ...]:
    """Make a tuple of names. One name may stand alone, as in ``("birth")`` without its comma."""
    return (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
