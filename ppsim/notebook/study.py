"""A notebook's one way to its runs, its verdicts and its folder of results."""

import dataclasses
import html
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from .. import plots
from ..claims.evidence import Evidence, Runner
from ..claims.scoring import (
    check_source,
    chosen_claims,
    edited_values,
    has_own_rule,
    replaces_rule,
    score,
)
from ..claims.source import Source
from ..claims.verdict_table import Claims
from ..core.model import Model, plain
from ..core.parameters import MAX_STEPS, check_number
from ..runs.grids import MAX_RUNS, Grid, axes_of
from ..runs.measuring import Measurement
from ..runs.simulation import Run, check_model
from ..sources import published
from .article import side_by_side
from .cell_history import cells_of
from .comparison import BUILT_IN, YOURS, Comparison, differences, measures
from .provenance import Provenance
from .refusals import RUN_THE_PARAMETERS, shown_alone
from .results_folder import ResultsFolder, announce_cost, places, show
from .settled_parameters import Settings, reproducible

AnyModel = TypeVar("AnyModel", bound=Model)


class Study:
    """One execution of a notebook: it settles the parameters, keeps the runs, and saves results.

    Make it in the set-up cell, which follows the parameters cell. As a cell's last line, it says
    which values differ from the source's.

    A kernel saves results only under the first parameters and rule that it ran with. After a
    change, figures and verdicts are still shown, and "Restart and Run All" saves them.

    Parameters
    ----------
    name : str
        The notebook's name, which its folder of results takes.
    title : str
        The title of its section in the gallery.
    namespace : mapping
        The notebook's ``globals()``, in which the parameters cell has left its values.
    scales : pandas.DataFrame
        A row for each scale, with the value of every parameter that the cell leaves at None.

    Attributes
    ----------
    parameters
        The settled value of each parameter, as an attribute: ``study.parameters.steps``.
    folder : pathlib.Path
        Where the figures and the verdicts are saved.
    """

    @shown_alone(RUN_THE_PARAMETERS)
    def __init__(
        self, name: str, title: str, namespace: Mapping[str, Any], scales: pd.DataFrame
    ) -> None:
        self._cells = cells_of(namespace)
        self._settings = Settings(name, self._cells)
        self.parameters = p = self._settings.settle(scales)
        self._cells.awaits_set_up = False
        self._values = reproducible(p)
        root, store = places(p.out, p.scale)
        self._title, self._store = title, p.store or store
        client = _connect(p.scheduler) if p.scheduler else None
        new = Provenance(self._values, namespace if self._cells.parameters_cell else None)
        self._record = record = self._cells.records.setdefault(name, new)
        if _differences(record.parameters, self._values):
            record.changed = "the parameters"
        self._results = ResultsFolder(root, namespace.get("_results_folder", name), record)
        self.folder = self._results.path
        self._runner = Runner(
            p.seed, self._store, p.workers, client, record.add_work, self._before_runs
        )
        plots.use_style()
        if p.scale == "paper":
            announce_cost(self._store)

    @shown_alone()
    def _before_runs(self, model: Model) -> None:
        """Check each request for runs, even for those that are remembered."""
        self._refuse_if_edited()
        if has_own_rule(model) and "own_rule" in self._values:
            lacks_step = not callable(self._cells.namespace.get("step"))
            if lacks_step and model.parameters["own_rule"] == "step":
                raise RuntimeError('`step` is no function: run the cells under "The rule"')
            self._cells.has_run_own_rule = True

    def _refuse_if_edited(self) -> None:
        if self._settings.are_current():
            return
        if self._cells.awaits_set_up:
            raise RuntimeError("the parameters cell has changed: run the set-up cell")
        raise RuntimeError("the evidence has earlier parameters: run the cell that makes it")

    def _refuse_to_mislabel(self) -> None:
        """Refuse to save a result under values that did not make it."""
        self._refuse_if_edited()
        if changed := _differences(reproducible(self.parameters), self._values):
            raise RuntimeError(
                f"a cell has changed study.parameters ({changed}): set the value in the "
                "parameters cell instead, and run that cell and the set-up cell"
            )

    def __repr__(self) -> str:
        p = self.parameters
        text = f"{self._title}, at the {p.scale} scale, from seed {p.seed}."
        if p.scale != "paper":
            text += " The paper scale has more runs, and so decides more claims."
        if changes := self._settings.changes():
            text += " These values differ from the source's, or from our choice where it has none: "
            text += f"{', '.join(changes)}."
        return text

    def _repr_html_(self) -> str:
        return f"<p><i>{html.escape(repr(self))}</i></p>"

    @shown_alone(RUN_THE_PARAMETERS)
    def model(self, kind: type[AnyModel], **changes: Any) -> AnyModel:
        """Make a model that takes its values from the parameters cell.

        A list in that cell is an axis for sweeps, and is left to them.

        Parameters
        ----------
        kind : type
            The model's class, such as `ppsim.Hunting`.
        **changes
            Values that take the place of the cell's.

        Returns
        -------
        Model
            A model of that class.
        """
        self._refuse_if_edited()
        self._settings.add_defaults(kind)
        given = {name: v for name, v in vars(self.parameters).items() if name in kind.specs}
        return kind(**{name: v for name, v in given.items() if not isinstance(v, list)} | changes)

    @shown_alone(RUN_THE_PARAMETERS)
    def validate(self, model: Model, **values: Sequence[Any]) -> None:
        """Refuse a bad grid value now, and not hours later when its sweep comes up.

        Parameters
        ----------
        model : Model
            The model that will be swept.
        **values
            For each parameter, the list of values that it will be given.
        """
        for name, each in values.items():
            for value in each:
                model.replace(**{name: value})

    @shown_alone()
    def sweep(
        self,
        model: Model,
        grid: Grid,
        replicates: int,
        steps: int,
        *,
        measure: Measurement | None = None,
    ) -> pd.DataFrame:
        """Run `ppsim.sweep`, with this study's seed, workers, store and cluster.

        Parameters
        ----------
        model : Model
            The model, with the values that the grid does not set.
        grid : dict, list of dict or pandas.DataFrame
            The values of each parameter that is varied, as for `ppsim.sweep`.
        replicates : int
            The number of runs at each point of the grid.
        steps : int
            The length of each run.
        measure : function, optional
            A function from a whole run to a dict of numbers, which become columns, as there.

        Returns
        -------
        pandas.DataFrame
            A row for each run.
        """
        axes = axes_of(model, grid)
        table = self._runner.table(model, axes, replicates, steps, measure)
        self._settings.add_use(model, overridden=set.intersection(*map(set, axes)))
        return table

    @shown_alone()
    def series(
        self, model: Model, grid: Grid, replicates: int, steps: int, **kept: Any
    ) -> pd.DataFrame:
        """Run `ppsim.sweep_series`, with this study's seed, workers, store and cluster.

        Parameters
        ----------
        model : Model
            The model, with the values that the grid does not set.
        grid : dict, list of dict or pandas.DataFrame
            The values of each parameter that is varied, as for `ppsim.sweep`.
        replicates : int
            The number of runs at each point of the grid.
        steps : int
            The length of each run.
        **kept
            Which steps and observables to keep: `at`, `every` and `columns`, as there.

        Returns
        -------
        pandas.DataFrame
            A row for each run and kept step.
        """
        axes = axes_of(model, grid)
        table = self._runner.series(model, axes, replicates, steps, **kept)
        self._settings.add_use(model, overridden=set.intersection(*map(set, axes)))
        return table

    @shown_alone()
    def runs(self, models: Sequence[Model], steps: int, replicates: int = 1) -> list[Run]:
        """Make whole runs, each with its series and its last lattice, and store them.

        Parameters
        ----------
        models : list of Model
            The models to run.
        steps : int
            The length of each run.
        replicates : int
            The number of runs of each model. They have the seeds that a sweep would give them.

        Returns
        -------
        list of Run
            The runs of the first model, then those of the second, and so on.
        """
        runs = self._runner.runs(models, replicates, steps)
        self._settings.add_use(models[0], overridden=set())
        return runs

    @shown_alone()
    def evidence(
        self,
        source: Source[Any],
        model: Model,
        at_least: Mapping[str, Mapping[str, int]] | None = None,
        **changes: Any,
    ) -> Evidence[Any]:
        """Give access to a model's runs at this notebook's scale, which figures and claims share.

        Parameters
        ----------
        source : Source
            The paper, which says how large each scale is.
        model : Model
            The model to run.
        at_least : mapping, optional
            For claims that need more runs than the others, the least values of their scale, as in
            ``{"C20 C24": {"replicates": 40}}``.
        **changes
            Values that take the place of the scale's, such as fewer `replicates`.

        Returns
        -------
        Evidence
            It computes nothing until it is asked for runs.
        """
        check_model(model)
        check_source(source, [])
        scale = dataclasses.replace(self._scale(source), **changes)
        claim_scales: dict[str, Any] = {}
        for codes, least in (at_least or {}).items():
            for claim in chosen_claims(source, codes):
                so_far = claim_scales.get(claim.name, scale)
                raised = {name: max(value, getattr(so_far, name)) for name, value in least.items()}
                claim_scales[claim.name] = dataclasses.replace(so_far, **raised)
        return Evidence(model, scale, self._runner, claim_scales)

    @shown_alone()
    def judge(
        self,
        source: Source[Any],
        cases: Mapping[str, Evidence[Any]],
        claims: str | Sequence[str] | None = None,
    ) -> Claims:
        """Check a paper's claims on this notebook's runs.

        The claims are about the paper's own values. So if the parameters cell has changed one of
        those, nothing is judged, and the result says why.

        Parameters
        ----------
        source : Source
            The paper.
        cases : mapping
            From the name of each reading to its `evidence`. Each gets a column of verdicts.
        claims : str or list of str, optional
            The codes of the claims to check, as in ``"H1 H4"``. By default, all.

        Returns
        -------
        Claims
            The verdicts. Unless this is our published run, they show that run's beside them.
        """
        self._refuse_if_edited()
        is_mapping = isinstance(cases, Mapping) and cases
        if not (is_mapping and all(isinstance(case, Evidence) for case in cases.values())):
            raise TypeError(
                "cases must give each column of verdicts a name and its evidence, as in "
                '{"as_printed": study.evidence(source, model)}'
            )
        check_source(source, [case.model for case in cases.values()])
        edits = source.scale_edits(self._scale(source), self.parameters.scale)
        for label, case in cases.items():
            if case.runner.listener != self._record.add_work:  # our record would lack its runs
                raise RuntimeError("the evidence is another Study's: make it with study.evidence")
            edits += edited_values(source, label, case)
        refusal = "Not judged. The claims are about the source's own values, and this run has "
        refusal += f"{', '.join(dict.fromkeys(edits))}."
        labelled = {}
        for label, case in cases.items():
            stands_in = replaces_rule(case.model, source)
            labelled[f"your rule, switches {label}" if stands_in else label] = case
        is_published = (self.parameters.scale, self.parameters.seed) == published.RUN
        table = score(source, labelled, claims, refusal if edits else "")
        table.parameters = self._values
        published.add_published(table, source, labelled, verdicts=not (edits or is_published))
        return table

    @shown_alone()
    def compare(self, mine: Any, steps: int, *, replicates: int = 16) -> Comparison:
        """Find out whether a rule of your own changes the result by more than chance.

        It runs the rule and the built-in fast version at the same parameters, and draws one run of
        each. It compares each species' mean over the second half of a run, and the share of runs
        in which both species last. An unedited rule is reported as changed in at most about
        1 of 100 comparisons. Nothing is saved, and no claim is judged.

        Parameters
        ----------
        mine : Model
            A model that `with_rule` has made. Both versions run at its parameters.
        steps : int
            The length of each run.
        replicates : int
            The number of runs of each version, at least 2. More runs show a smaller change.

        Returns
        -------
        Comparison
            It shows as an answer and a table. Its `differs` is the answer as True or False.
        """
        self._refuse_if_edited()
        if not has_own_rule(mine):
            raise TypeError("compare needs a model with a rule, such as model.with_rule(step)")
        steps = check_number("steps", steps, int, 1, MAX_STEPS)
        replicates = check_number("replicates", replicates, int, 2, MAX_RUNS)
        runner = Runner(self.parameters.seed, workers=self.parameters.workers)
        built_in = runner.runs([mine.without_rule()], replicates, steps)
        yours = runner.runs([mine], replicates, steps)
        picture = side_by_side({BUILT_IN: built_in[0], YOURS: yours[0]})
        show(picture, "One run of the built-in fast version, beside one of your rule")
        notes = [
            f"These are means over the second half of {replicates} runs of {steps} steps, of "
            f"{built_in[0].model!r}. A change that is smaller than chance explains can go unseen."
        ]
        if departures := self._departures_from_the_cell(mine):
            notes.append(f"In place of the parameters cell's values, it has {departures}.")
        return Comparison(differences(measures(built_in), measures(yours)), notes)

    def _departures_from_the_cell(self, model: Model) -> str:
        """List the values of the parameters cell that this model does not have."""
        found = []
        for name, value in vars(self.parameters).items():
            is_models = name in model.specs and name != "own_rule" and not isinstance(value, list)
            if is_models and plain(model.parameters[name]) != value:
                found.append(f"{name}={plain(model.parameters[name])}")
        return ", ".join(found)

    def _scale(self, source: Source[Any]) -> Any:
        p = self.parameters
        usual = source.scales[p.scale]
        return dataclasses.replace(usual, **{k: getattr(p, k) for k in vars(usual) if k in vars(p)})

    @shown_alone()
    def figure(
        self, figure: Figure, name: str, numbers: pd.DataFrame, caption: str, heading: str = ""
    ) -> None:
        """Show a figure, and save it as PNG and PDF, with its plotted numbers as CSV.

        In a notebook with the parameter `own_rule`, it marks a figure that shows your rule. That is
        one whose cell has asked for runs of that rule, or whose table of runs names it.

        Parameters
        ----------
        figure : matplotlib.figure.Figure
            The figure.
        name : str
            The name of its three files, without an ending.
        numbers : pandas.DataFrame
            What the figure plots.
        caption : str
            The text beneath it. It also describes the picture to those who cannot see it.
        heading : str, optional
            A line above the picture, which says what rules it shows. The mark of your rule takes
            its place.
        """
        self._refuse_to_mislabel()
        caption = " ".join(caption.split())
        is_named = getattr(figure, "has_own_rule", False) or "own_rule" in numbers
        if (is_named or self._cells.has_run_own_rule) and "own_rule" in self._values:
            heading = "Drawn with own_rule: your rule stands in for this notebook's"
            caption = f"Your own rule stands in for this notebook's. {caption}"
        self._results.add_figure(figure, name, numbers, caption, heading)

    @shown_alone()
    def finish(self, claims: Claims, lead: tuple[str, str] | None = None) -> Claims:
        """Save the verdicts, and a record of the parameters, versions and runs behind them.

        It refuses if the claims were judged under other parameters, or if a parameter was never
        used.

        Parameters
        ----------
        claims : Claims
            The verdicts, from `judge`.
        lead : tuple of str, optional
            A figure's name and a sentence, with which the gallery introduces this notebook.

        Returns
        -------
        Claims
            The same verdicts, for the cell to show.
        """
        self._refuse_to_mislabel()
        ours = {name: self._values.get(name) for name in claims.parameters}
        if others := _differences(claims.parameters, ours):
            raise RuntimeError(
                f"the claims were judged under other parameters ({others}): run the cell that "
                "judges them, with study.judge"
            )
        self._settings.refuse_unused()
        self._results.finish(claims.table, self._record.as_json(self._title, claims, lead))
        return claims


def _differences(values: Mapping[str, Any], others: Mapping[str, Any]) -> str:
    """Name the parameters in which two settings differ. The text is empty if they agree."""
    names = dict.fromkeys([*values, *others])
    return ", ".join(x for x in names if repr(plain(values.get(x))) != repr(plain(others.get(x))))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("scheduler needs Dask: pip install distributed") from error
    return Client(address, timeout=10, set_as_default=False)
