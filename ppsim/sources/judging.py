"""Judging a model by the paper that it comes from, and trying its other switches."""

import itertools
import os
import re
from collections.abc import Iterable
from typing import Any

from ..claims.evidence import Evidence, Runner
from ..claims.scoring import check_source, label, score
from ..claims.source import Source
from ..claims.verdict_table import Claims
from ..core.model import Model, plain
from ..runs.executors import count_workers
from ..runs.simulation import check_model, check_seed
from . import source_of
from .published import add_published


def judge(
    model: Model | Iterable[Model],
    scale: str = "quick",
    seed: int = 1,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    claims: str | Iterable[str] | None = None,
    *,
    source: Source[Any] | None = None,
) -> Claims:
    """Check a paper's claims under this model's rules, or under those of several side by side.

    A *claim* is one checkable statement of the paper that the model comes from. Only the model's
    rules count: its reading, its switches, or a rule of your own. The claims are about the paper's
    own values, so a model that has changed one of those is refused. Its `size` may be anything,
    since the scale sets the lattice. So may Hunting's `mobility` and `effectiveness`, which each
    claim sets for itself.

    Parameters
    ----------
    model : Model or list of Model
        The paper's model, or one that derives from it. Several must belong to the same paper, and
        each gets a column of verdicts.
    scale : {"smoke", "quick", "paper"}
        How much is computed. "smoke" takes seconds and decides nothing that is random. "quick"
        takes up to a minute and leaves many claims inconclusive. "paper" can take hours.
    seed : int
        The seed from which every run's own seed is derived.
    store : str or path, optional
        A folder that keeps the finished runs, so that none is computed twice.
    workers : int, optional
        The number of threads. By default, one for each core.
    claims : str or list of str, optional
        The codes of the claims to check, as in ``["C5", "C6"]`` or ``"C5 C6"``. By default, all.
    source : Source, optional
        A paper of your own, as `ppsim.Source` describes it. A built-in model needs none, and is
        then judged against the paper that it comes from.

    Returns
    -------
    Claims
        The verdicts. They show as a table with one line a claim, and their `table` is a
        DataFrame. Beside a built-in reading stands the verdict of our published run.

    Examples
    --------
    >>> import ppsim
    >>> models = [ppsim.Migration(), ppsim.Migration(arrivals="add")]
    >>> ppsim.judge(models, claims="M1").table["verdict"].tolist()
    ['reproduced', 'not reproduced']
    """
    is_many = isinstance(model, Iterable) and not isinstance(model, str)
    models: list[Any] = list(model) if is_many else [model]  # type: ignore[arg-type]
    for each in models or [model]:
        check_model(each)
    if isinstance(scale, Source):
        raise TypeError("give the source by its keyword, as in judge(model, source=source)")
    if source is None:
        source = source_of(models[0])
        if any(source_of(each) is not source for each in models):
            raise ValueError("the models have different sources: judge them one source at a time")
    check_source(source, models)
    if scale not in source.scales:
        raise ValueError(f"scale={scale!r} is not one of {', '.join(source.scales)}")
    if store is not None:
        _check_apart_in_a_store(models)
    runner = Runner(check_seed(seed), store, count_workers(workers))
    cases: dict[str, Evidence[Any]] = {}
    replaced: set[str] = set()
    for each in models:
        evidence = source.evidence(each, source.scales[scale], runner)
        name = first = label(evidence.model, source)
        for number in itertools.count(2):
            if name not in cases or cases[name].model == evidence.model:
                break
            name = f"{first} ({number})"  # another class of the same name
        cases[name] = evidence
        replaced |= _replaced(each, evidence.model, source)
    table = score(source, cases, claims)
    table.parameters = {"scale": scale, "seed": runner.seed}
    add_published(table, source, cases)
    table.notes.append(f"{source.title}, at the {scale} scale, from seed {runner.seed}.")
    if unused := [name for name in source.kind.specs if name in replaced]:
        table.notes.append(f"Judged at the source's own {', '.join(unused)}, and not the model's.")
    return table


def _replaced(given: Model, judged: Model, source: Source[Any]) -> set[str]:
    """Find the values of a model that it was not judged at, such as its size."""
    now, usual = judged.parameters, source.model.parameters
    values = {k: v for k, v in given.parameters.items() if getattr(given, k) is not None}
    return {
        name
        for name, value in values.items()
        if name in usual and plain(value) not in (plain(now[name]), plain(usual[name]))
    }


def _check_apart_in_a_store(models: list[Model]) -> None:
    kinds: dict[tuple[str, int], type] = {}
    for kind in map(type, models):
        other = kinds.setdefault((kind.__name__, kind.revision), kind)  # type: ignore[attr-defined]
        if other is not kind and not kind.has_automatic_revision():  # type: ignore[attr-defined]
            raise ValueError(
                f"two classes are named {kind.__name__} and declare the same revision, so a store "
                "would mix their runs: rename one"
            )


def flips(model: Model) -> dict[str, Model]:
    """Make every model that differs from this one in a single switch, if that switch has an effect.

    Parameters
    ----------
    model : Model
        The model to start from.

    Returns
    -------
    dict
        From a label such as ``"arrivals = add"`` to the model with that one change.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim.sources.judging import flips
    >>> sorted(flips(ppsim.Migration()))
    ['arrivals = add', 'beyond_wall = skipped']
    """
    return {
        f"{name} = {value}": model.replace(**{name: value})
        for name, spec in model.specs.items()
        if spec.is_switch and name not in model.overridden
        for value in spec.choices
        if value != model.parameters[name]
    }


def flips_in_words(model: Model) -> dict[str, str]:
    """Describe each of a model's `flips` in words, for the labels of a figure.

    Parameters
    ----------
    model : Model
        The model to start from.

    Returns
    -------
    dict
        From each label of `flips` to what its switch is about, and the switch's new value.
    """
    pairs = {label: label.split(" = ") for label in flips(model)}
    return {
        label: f"{model.specs[name].doc}: {_in_words(value)}"
        for label, (name, value) in pairs.items()
    }


def _in_words(value: str) -> str:
    return re.sub(r"\bk (min|of)\b", r"$k_{\1}$", value.replace("_", " "))
