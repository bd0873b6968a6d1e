"""A notebook's one way to its runs, its verdicts and its folder of results."""

import copy
import dataclasses
import html
import time
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from .. import plots
from ..claims.evidence import Evidence, Runner
from ..claims.origin import Origin
from ..claims.scoring import check_source, edited_values, has_own_rule, replaces_rule, score
from ..claims.source import Source
from ..claims.verdict_table import Claims
from ..core.model import Model, plain
from ..core.parameters import MAX_STEPS, check_number
from ..runs.grids import MAX_RUNS, Grid, axes_of
from ..runs.simulation import Run, check_model
from ..sources import published
from .article import side_by_side
from .cell_history import cells_of
from .comparison import BUILT_IN, YOURS, Comparison, differences, measures
from .provenance import Provenance
from .results_folder import ResultsFolder, announce_cost, places, show
from .settled_parameters import PLACES, Settings, reproducible, whole_origin

AnyModel = TypeVar("AnyModel", bound=Model)


class Study:
    """One execution of a notebook: it settles the parameters, keeps the runs, and saves results.

    Make it in the cell after the parameters cell.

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

    def __init__(
        self, name: str, title: str, namespace: Mapping[str, Any], scales: pd.DataFrame
    ) -> None:
        self._cells = cells_of(namespace)
        self._settings = Settings(name, self._cells)
        self.parameters = p = self._settings.settle(scales)
        root, store = places(p.out, p.scale)
        self._title, self._store = title, p.store or store
        self._results = ResultsFolder(root, namespace.get("_results_folder", name))
        self.folder = self._results.path
        self._client = _connect(p.scheduler) if p.scheduler else None
        self._origin = origin = whole_origin(p)
        self._carry_on(namespace)
        self._runner = Runner(p.seed, self._store, p.workers, self._client, self._note, origin)
        self._cells.sources, self._cells.origin = (self, p), origin
        self._cells.parameters_changed()
        plots.use_style()
        if p.scale == "paper":
            announce_cost(self._store)

    def _carry_on(self, namespace: Mapping[str, Any]) -> None:
        """Take over the records of the earlier Studies, and go on with that of these parameters."""
        #: When it was made, and since when its parameters have been in force without a break.
        self._made: int = time.perf_counter_ns()
        self._in_force_since: int = self._made
        self._records: dict[Origin, Provenance] = {}
        earlier = [x for x in (*namespace.values(), *self._cells.sources) if isinstance(x, Study)]
        if earlier:
            latest = max(earlier, key=lambda study: study._made)
            self._records = latest._records
            if latest._origin == self._origin:
                self._in_force_since = latest._in_force_since
        new = Provenance(copy.deepcopy(reproducible(self.parameters)))
        self._provenance = self._records.setdefault(self._origin, new)

    def _check_origin(self, what: str, origin: Origin) -> None:
        """Refuse a result if any part of it came from other parameters than this Study's."""
        if others := origin - self._origin:
            raise RuntimeError(
                f"{what} came from earlier parameters ({', '.join(sorted(others))}): run all "
                "cells below the parameters cell, or leave out what none of them makes"
            )

    def _refuse_to_save_if_outdated(self) -> None:
        """Refuse if the parameters have changed, or if the running cell reads outdated values."""
        self._settings.refuse_if_edited()
        if whole_origin(self.parameters) != self._origin:
            raise RuntimeError(
                "a cell has changed study.parameters: set the value in the parameters cell "
                "instead, and run all cells from there"
            )
        self._check_origin(", ".join(self._cells.outdated), self._cells.origin_of_inputs)

    def __repr__(self) -> str:
        p = self.parameters
        text = f"{self._title}, at the {p.scale} scale, from seed {p.seed}."
        if p.scale != "paper":
            text += " The paper scale has more runs, and so decides more claims."
        return text

    def _repr_html_(self) -> str:
        return f"<p><i>{html.escape(repr(self))}</i></p>"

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
        given = {name: v for name, v in vars(self.parameters).items() if name in kind.specs}
        return kind(**{name: v for name, v in given.items() if not isinstance(v, list)} | changes)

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

    def sweep(self, model: Model, grid: Grid, replicates: int, steps: int) -> pd.DataFrame:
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

        Returns
        -------
        pandas.DataFrame
            A row for each run.
        """
        self._settings.refuse_if_edited()
        axes = axes_of(model, grid)
        table = self._runner.table(model, axes, replicates, steps)
        self._provenance.add_use(model, overridden=set.intersection(*map(set, axes)))
        return table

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
        self._settings.refuse_if_edited()
        axes = axes_of(model, grid)
        table = self._runner.series(model, axes, replicates, steps, **kept)
        self._provenance.add_use(model, overridden=set.intersection(*map(set, axes)))
        return table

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
        self._settings.refuse_if_edited()
        runs = self._runner.runs(models, replicates, steps)
        self._provenance.add_use(models[0], overridden=set())
        return runs

    def evidence(self, source: Source[Any], model: Model, **changes: Any) -> Evidence[Any]:
        """Give access to a model's runs at this notebook's scale, which figures and claims share.

        Parameters
        ----------
        source : Source
            The paper, which says how large each scale is.
        model : Model
            The model to run.
        **changes
            Values that take the place of the scale's, such as fewer `replicates`.

        Returns
        -------
        Evidence
            It computes nothing until it is asked for runs.
        """
        check_model(model)
        check_source(source, [])
        return Evidence(model, dataclasses.replace(self._scale(source), **changes), self._runner)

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
        self._settings.refuse_if_edited()
        is_mapping = isinstance(cases, Mapping) and cases
        if not (is_mapping and all(isinstance(case, Evidence) for case in cases.values())):
            raise TypeError(
                "cases must give each column of verdicts a name and its evidence, as in "
                '{"as_printed": study.evidence(source, model)}'
            )
        check_source(source, [case.model for case in cases.values()])
        edits = source.scale_edits(self._scale(source), self.parameters.scale)
        for label, case in cases.items():
            self._check_origin("the evidence", case.runner.origin)
            edits += edited_values(source, label, case)
        refusal = "Not judged. The claims are about the source's own values, and this run has "
        refusal += f"{', '.join(dict.fromkeys(edits))}."
        labelled = {}
        for label, case in cases.items():
            stands_in = replaces_rule(case.model, source)
            labelled[f"your rule, switches {label}" if stands_in else label] = case
        is_published = (self.parameters.scale, self.parameters.seed) == published.RUN
        table = score(source, labelled, claims, refusal if edits else "")
        published.add_published(table, source, labelled, verdicts=not (edits or is_published))
        return table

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
        self._settings.refuse_if_edited()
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

    def _note(
        self, kind: str, model: Model, points: Sequence[Model], replicates: int, steps: int
    ) -> None:
        self._settings.refuse_if_edited(ignored=PLACES)  # evidence outlives a change of those
        if self._cells.outdated:
            # Nothing from this cell can be saved. If another asks for these runs, note them then.
            self._cells.afterwards.append(self._runner.forget)
        else:
            self._provenance.add_work(kind, model, points, replicates, steps)

    def figure(self, figure: Figure, name: str, numbers: pd.DataFrame, caption: str) -> None:
        """Show a figure, and save it as PNG and PDF, with its plotted numbers as CSV.

        It refuses if its cell uses a result that came from earlier parameters.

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
        """
        self._refuse_to_save_if_outdated()
        caption = " ".join(caption.split())
        if vars(self.parameters).get("own_rule"):
            figure.suptitle("Drawn with own_rule: your rule stands in for this notebook's", size=9)
            caption = f"Your own rule stands in for this notebook's. {caption}"
        self._provenance.make_way_for_figure(self.folder, name)
        self._results.add_figure(figure, name, numbers, caption)
        self._provenance.add_figure(self.folder, name, caption)

    def finish(self, claims: Claims, lead: tuple[str, str] | None = None) -> Claims:
        """Save the verdicts, and a record of the parameters, versions and runs behind them.

        It refuses if a result came from earlier parameters, if the files of one of its figures have
        been overwritten, or if a parameter was never used.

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
        self._refuse_to_save_if_outdated()
        origin = claims.origin
        # Claims from `ppsim.judge` know only their seed and scale, so their age must tell.
        if origin != self._origin and claims.made < self._in_force_since:
            origin |= {"made before the parameters last changed"}
        self._check_origin("the claims", origin)
        self._settings.refuse_unused(self.parameters, self._provenance.in_models)
        record = self._provenance.as_json(self.folder, self._title, claims, lead)
        self._results.finish(claims.table, record)
        return claims


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("scheduler needs Dask: pip install distributed") from error
    return Client(address, timeout=10, set_as_default=False)
