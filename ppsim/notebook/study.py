"""A notebook's one way to its runs, its verdicts and its folder of results."""

import dataclasses
import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from .. import plots
from ..claims.evidence import Evidence, Runner
from ..claims.verdict_table import Claims
from ..core.model import Model
from ..runs.grids import Grid, axes_of
from ..runs.simulation import Run
from ..sources.judging import edited_values, has_own_rule, score
from ..sources.source import Source
from .article import side_by_side
from .cell_history import cells_of
from .provenance import Provenance
from .results_folder import ResultsFolder, announce_cost, default_store, show
from .settled_parameters import Settings, reproducible

AnyModel = TypeVar("AnyModel", bound=Model)


class Study:
    """One execution of a notebook. Make it in the cell after the parameters cell.

    `namespace` is the notebook's ``globals()``. `scales` has a row for each scale, with the
    value of every parameter that was left at None. The outcome is in `parameters`.
    """

    def __init__(
        self, name: str, title: str, namespace: Mapping[str, Any], scales: pd.DataFrame
    ) -> None:
        self._cells = cells_of(namespace)
        self._settings = Settings(name, self._cells)
        self.parameters = p = self._settings.settle(scales)
        root = Path(p.out or f"figures/{p.scale}").expanduser()
        self._title, self._store = title, p.store or default_store(root, p.scale, not p.out)
        self._results = ResultsFolder(root, namespace.get("_results_folder", name))
        self.folder = self._results.path
        self._client = _connect(p.scheduler) if p.scheduler else None
        self._provenance: Provenance = self._carry_on(namespace)
        self._runner = Runner(p.seed, self._store, p.workers, self._client, self._note)
        self._cells.sources = (self, p)
        plots.use_style()
        if p.scale == "paper":
            announce_cost(self._store)

    def _carry_on(self, namespace: Mapping[str, Any]) -> Provenance:
        """This cell may have run before. Only if nothing has changed does earlier work count."""
        parameters = reproducible(self.parameters)
        studies = [each for each in namespace.values() if isinstance(each, Study)]
        for earlier in studies:
            if repr(earlier._provenance.parameters) == repr(parameters):
                figures = earlier._provenance.captions if earlier.folder == self.folder else {}
                return dataclasses.replace(earlier._provenance, captions=figures)
        if studies:
            self._cells.parameters_changed()
        return Provenance(parameters)

    def __repr__(self) -> str:
        p = self.parameters
        text = f"{self._title}, at the {p.scale} scale, from seed {p.seed}."
        if p.scale != "paper":
            text += " The paper scale decides more claims: its executed notebooks are in "
            text += "figures/paper."
        return text

    def _repr_html_(self) -> str:
        return f"<p><i>{html.escape(repr(self))}</i></p>"

    def model(self, kind: type[AnyModel], **changes: Any) -> AnyModel:
        """A model with each of its parameters that the parameters cell has too.

        A list there is an axis for sweeps, and is left to them.
        """
        given = {name: v for name, v in vars(self.parameters).items() if name in kind.specs}
        return kind(**{name: v for name, v in given.items() if not isinstance(v, list)} | changes)

    def validate(self, model: Model, **values: Sequence[Any]) -> None:
        """Refuse a bad grid value now, and not hours later when its sweep comes up."""
        for name, each in values.items():
            for value in each:
                model.replace(**{name: value})

    def sweep(self, model: Model, grid: Grid, replicates: int, steps: int) -> pd.DataFrame:
        """`ppsim.sweep`, with this study's seed, workers, store and cluster."""
        self._settings.refuse_if_edited()
        axes = axes_of(model, grid)
        table = self._runner.table(model, axes, replicates, steps)
        self._provenance.add_use(model, overridden=set.intersection(*map(set, axes)))
        return table

    def series(
        self, model: Model, grid: Grid, replicates: int, steps: int, **kept: Any
    ) -> pd.DataFrame:
        """`ppsim.sweep_series`, likewise."""
        self._settings.refuse_if_edited()
        axes = axes_of(model, grid)
        table = self._runner.series(model, axes, replicates, steps, **kept)
        self._provenance.add_use(model, overridden=set.intersection(*map(set, axes)))
        return table

    def runs(self, models: Sequence[Model], steps: int, replicates: int = 1) -> list[Run]:
        """Whole runs, model by model, with the seeds that a sweep would give them."""
        self._settings.refuse_if_edited()
        runs = self._runner.runs(models, replicates, steps)
        self._provenance.add_use(models[0], overridden=set())
        return runs

    def evidence(self, source: Source[Any], model: Model, **changes: Any) -> Evidence[Any]:
        """The model's runs at this notebook's scale, shared by its figures and the source's claims.

        `changes` are to the scale.
        """
        return Evidence(model, dataclasses.replace(self._scale(source), **changes), self._runner)

    def judge(
        self,
        source: Source[Any],
        cases: Mapping[str, Evidence[Any]],
        claims: str | Sequence[str] | None = None,
    ) -> Claims:
        """The source's verdicts, a column a case. At edited values, nothing is judged."""
        self._settings.refuse_if_edited()
        edits = source.scale_edits(self._scale(source), self.parameters.scale)
        for label, case in cases.items():
            edits += edited_values(source, label, case)
        refusal = "Not judged. The claims are about the source's own values, and this run has "
        refusal += f"{', '.join(dict.fromkeys(edits))}."
        labelled = {}
        for label, case in cases.items():
            labelled[f"your rule, switches {label}" if has_own_rule(case.model) else label] = case
        return score(source, labelled, claims, refusal if edits else "")

    def beside(
        self, source: Source[Any], mine: Any, steps: int, claims: str, **changes: Any
    ) -> Claims:
        """Run and judge a model with a rule, beside the original. Nothing is saved or stored.

        It judges at the quick scale, with these `changes` to it, or else at the smoke scale.
        """
        self._settings.refuse_if_edited()
        p, models = self.parameters, {"the kernel": mine.without_rule(), "your rule": mine}
        runner = Runner(p.seed, workers=p.workers)
        runs = runner.whole_runs([(each, p.seed) for each in models.values()], steps)
        show(side_by_side(dict(zip(models, runs, strict=True))), "One run under each rule")
        scale = dataclasses.replace(source.scales["quick"], **changes)
        scale = source.scales["smoke"] if p.scale == "smoke" else scale
        cases = {name: source.evidence(each, scale, runner) for name, each in models.items()}
        return score(source, cases, claims)

    def _scale(self, source: Source[Any]) -> Any:
        p = self.parameters
        usual = source.scales[p.scale]
        return dataclasses.replace(usual, **{k: getattr(p, k) for k in vars(usual) if k in vars(p)})

    def _note(
        self, kind: str, model: Model, points: Sequence[Model], replicates: int, steps: int
    ) -> None:
        self._settings.refuse_if_edited()
        self._provenance.add_work(kind, model, points, replicates, steps)

    def figure(self, figure: Figure, name: str, numbers: pd.DataFrame, caption: str) -> None:
        """Save a figure as PNG and PDF, with its plotted numbers, and show it."""
        self._settings.refuse_if_edited()
        caption = " ".join(caption.split())
        if vars(self.parameters).get("own_rule"):
            figure.suptitle("Drawn with own_rule: your rule stands in for this notebook's", size=9)
            caption = f"Your own rule stands in for this notebook's. {caption}"
        self._results.add_figure(figure, name, numbers, caption)
        self._provenance.captions[name] = caption

    def finish(self, claims: Claims, lead: tuple[str, str] | None = None) -> Claims:
        """Save the claims and the provenance. Returns the claims, for the cell to show.

        `lead` is a figure's name and a sentence, with which the gallery introduces this notebook.
        """
        self._settings.refuse_if_edited()
        if (outdated := self._cells.outdated) or claims.made < self._provenance.began:
            self._provenance.forget_work()  # some of it was for those parameters
            self._runner.forget()  # so that what is asked for again is noted again
            raise RuntimeError(
                f"{', '.join(outdated) or 'the claims'} came from earlier parameters: run all "
                "cells below the parameters cell, or delete what none of them makes"
            )
        self._settings.refuse_unused(self.parameters, self._provenance.in_models)
        self._results.finish(claims.table, self._provenance.as_json(self._title, claims, lead))
        return claims


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("scheduler needs Dask: pip install distributed") from error
    return Client(address, timeout=10, set_as_default=False)
