"""Scoring a model's switches against its source."""

import itertools
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..claims.claim import Claim
from ..claims.comparisons import OPEN
from ..claims.evidence import Evidence, Runner
from ..claims.origin import origin_of
from ..claims.verdict_table import Claims
from ..core.declarations import idle_methods
from ..core.model import Model, plain
from ..models.rules.ruled import Ruled
from ..runs.executors import count_workers
from ..runs.simulation import check_model, check_seed
from . import source_of
from .published import built_in_reading, known_to_tell_apart, published_row
from .source import Finding, Source


def judge(
    model: Model | Iterable[Model],
    scale: str = "quick",
    seed: int = 1,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    claims: str | Iterable[str] | None = None,
) -> Claims:
    """Check a paper's claims under this model's rules, or under those of several side by side.

    A *claim* is one checkable statement of the paper that the model comes from. Only the model's
    rules count: its reading, its switches, or a rule of your own. Every other parameter takes the
    paper's own value, since that is what the claims are about.

    Parameters
    ----------
    model : Model or list of Model
        A built-in model, or one that derives from it. Several must belong to the same paper, and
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
    source = source_of(models[0])
    if any(source_of(each) is not source for each in models):
        raise ValueError("the models have different sources: judge them one source at a time")
    if scale not in source.scales:
        raise ValueError(f"scale={scale!r} is not one of {', '.join(source.scales)}")
    if store is not None:
        _check_apart_in_a_store(models)
    runner = Runner(
        check_seed(seed), store, count_workers(workers), origin=origin_of({"scale": scale})
    )
    cases: dict[str, Evidence[Any]] = {}
    for each in models:
        evidence = source.evidence(each, source.scales[scale], runner)
        name = first = label(evidence.model)
        for number in itertools.count(2):
            if name not in cases or cases[name].model == evidence.model:
                break
            name = f"{first} ({number})"  # another class of the same name
        cases[name] = evidence
    table = score(source, cases, claims)
    table.notes.append(f"{source.title}, at the {scale} scale, from seed {runner.seed}.")
    own = source.own_values(source.scales[scale])
    if unused := [name for name in own if any(_differs(each, source, name) for each in models)]:
        table.notes.append(f"Judged at the source's own {', '.join(unused)}, and not the model's.")
    return table


def _differs(model: Model, source: Source[Any], name: str) -> bool:
    return plain(model.parameters[name]) != plain(getattr(source.kind, name))


def _check_apart_in_a_store(models: list[Model]) -> None:
    kinds: dict[tuple[str, int], type] = {}
    for kind in map(type, models):
        other = kinds.setdefault((kind.__name__, kind.revision), kind)  # type: ignore[attr-defined]
        if other is not kind and not kind.has_automatic_revision():  # type: ignore[attr-defined]
            raise ValueError(
                f"two classes are named {kind.__name__} and declare the same revision, so a store "
                "would mix their runs: rename one"
            )


def score(
    source: Source[Any],
    cases: Mapping[str, Evidence[Any]],
    claims: str | Iterable[str] | None = None,
    refusal: str = "",
    *,
    with_published: bool = True,
) -> Claims:
    """Judge each case, as a column of verdicts. With a `refusal`, nothing is run or decided.

    Unless `with_published` is False, built-in readings also get the verdicts of our published run.
    """
    for kind in (type(evidence.model) for evidence in cases.values()):
        if "step" in idle_methods(kind):
            raise TypeError(
                f"{kind.__name__}.step is never called, so the verdicts would be those of "
                f"{source.kind.__name__}. Define advance instead"
            )
    large_enough = all(source.large_enough(evidence.scale) for evidence in cases.values())
    table = Claims(cases, large_enough or bool(refusal))
    chosen = chosen_claims(source, claims)
    _add_what_we_know(table, source, cases, chosen if with_published and not refusal else [])
    for evidence in cases.values():
        table.origin |= evidence.runner.origin
    for claim, name in itertools.product(chosen, cases):
        finding = ("not judged", OPEN) if refusal else _test(claim, cases[name])
        model = cases[name].model
        is_fitted = not has_own_rule(model) and claim.is_fitted_for(getattr(model, "rules", ""))
        table.add(claim, name, is_fitted, *finding)
    is_ours = not all(has_own_rule(evidence.model) for evidence in cases.values())
    table.is_replication = is_ours and not source.counted_apart
    table.notes += [note for note in (refusal, source.counted_apart) if note]
    return table


def _add_what_we_know(
    table: Claims, source: Source[Any], cases: Mapping[str, Evidence[Any]], claims: list[Claim]
) -> None:
    """Give the built-in readings their titles, and the verdicts of our published run."""
    readings = {name: built_in_reading(source, case) for name, case in cases.items()}
    titles, published = {}, []
    for name, reading in readings.items():
        if reading is None:
            continue
        titles[name] = source.reading_titles.get(reading, name)
        for claim in claims:
            if row := published_row(source, reading, claim.name):
                published.append(row | {"rules": name})
    table.titles, table.published = titles, published
    if not set(source.kind.readings) <= set(readings.values()):
        table.known_to_tell_apart = known_to_tell_apart()


def _test(claim: Claim, evidence: Evidence[Any]) -> Finding:
    for name, why in evidence.model._lacking().items():
        if name in claim.needs:
            return f"your rule gives no {name}: {why}", OPEN.showing("not given by your rule")
    return claim.test(evidence)


def has_own_rule(model: Model) -> bool:
    return isinstance(model, Ruled)


def edited_values(source: Source[Any], label: str, case: Evidence[Any]) -> list[str]:
    """List the model's values that are not the source's own, or not the reading `label`'s."""
    own = source.own_values(case.scale)
    if label in case.model.readings:
        own |= case.model.switches_under(label)
    values = {name: plain(value) for name, value in case.model.parameters.items()}
    return [f"{name}={value}" for name, value in values.items() if value != own.get(name, value)]


def chosen_claims(source: Source[Any], names: str | Iterable[str] | None) -> list[Claim]:
    if names is None:
        return list(source.claims.values())
    wanted = names.replace(",", " ").split() if isinstance(names, str) else list(names)
    if not wanted:
        raise ValueError(f"claims names none. {source.title} has: {', '.join(source.claims)}")
    known = {name.lower(): claim for name, claim in source.claims.items()}
    for name in wanted:
        if str(name).lower() not in known:
            raise ValueError(
                f"{source.title} has no claim {name!r}. It has: {', '.join(source.claims)}"
            )
    return [claim for key, claim in known.items() if key in {name.lower() for name in wanted}]


def label(model: Any) -> str:
    """Name a model's column of verdicts: its reading, and what departs from that."""
    source = source_of(model)
    fixed = {"rules", *source.own_values(source.scales["paper"])}
    changes = [f"{name}={plain(v)}" for name, v in model._departures.items() if name not in fixed]
    if has_own_rule(model):
        return ", ".join([f"your rule {model.own_rule}", *changes])
    own_class = [] if type(model) is source.kind else [type(model).__name__]
    return ", ".join([*own_class, model.rules, *changes])


def flips(model: Model) -> dict[str, Model]:
    """Make every model that differs from this one in a single switch.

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
