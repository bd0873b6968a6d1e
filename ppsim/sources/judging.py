"""Scoring a model's switches against its source."""

import itertools
import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..analysis.estimates import Estimate, Verdict
from ..claims.claim import Claim
from ..claims.comparisons import OPEN, Check
from ..claims.evidence import Evidence, Runner
from ..claims.origin import origin_of
from ..claims.verdict_table import Claims
from ..core.declarations import idle_methods
from ..core.model import Model, plain
from ..models.rules.ruled import Ruled
from ..runs.executors import count_workers
from ..runs.simulation import check_model, check_seed
from . import source_of
from .published import built_in_reading, known_to_tell_apart, published_row, reading_of
from .source import Finding, Source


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
    rules count: its reading, its switches, or a rule of your own. Every other parameter takes the
    paper's own value, since that is what the claims are about.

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
    runner = Runner(
        check_seed(seed), store, count_workers(workers), origin=origin_of({"scale": scale})
    )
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
    table.notes.append(f"{source.title}, at the {scale} scale, from seed {runner.seed}.")
    if unused := [name for name in source.kind.specs if name in replaced]:
        table.notes.append(f"Judged at the source's own {', '.join(unused)}, and not the model's.")
    return table


def _replaced(given: Model, judged: Model, source: Source[Any]) -> set[str]:
    """Find the values of a model that it was not judged at. A scale may set the usual size."""
    now, usual = judged.parameters, source.model.parameters
    return {
        name
        for name, value in given.parameters.items()
        if name in usual and plain(value) not in (plain(now[name]), plain(usual[name]))
    }


def check_source(source: Any, models: Iterable[Model]) -> None:
    """Refuse what is no source, and a model that the source's claims are not about."""
    if not isinstance(source, Source):
        raise TypeError(f"source={source!r} must be a ppsim.Source")
    # `with_rule` makes a new class at each call, so we ask for the class that it was called on.
    recipe = vars(source.kind).get("_made_from")
    base = recipe.base if recipe else source.kind
    for model in models:
        if not (isinstance(model, base) and source.kind.specs.keys() <= model.specs.keys()):
            raise TypeError(
                f"the source {source.title!r} is about {source.model!r}, and {model!r} does not "
                "derive from that model. If you have defined the model again, then make the "
                "Source and its claims again too"
            )


def _name_of(kind: type[Model]) -> str:
    """Name a class as its user knows it. One from `with_rule` goes by its rule."""
    return vars(kind)["_made_from"].label if "_made_from" in vars(kind) else kind.__name__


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
            ours = next(each for each in kind.__mro__ if each.__module__.startswith("ppsim."))
            raise TypeError(
                f"{kind.__name__}.step is never called, so the verdicts would be those of "
                f"{ours.__name__}. Define advance instead"
            )
    large_enough = all(source.can_decide(evidence.scale) for evidence in cases.values())
    table = Claims(cases, large_enough or bool(refusal))
    chosen = chosen_claims(source, claims)
    _add_what_we_know(table, source, cases, chosen if with_published and not refusal else [])
    for evidence in cases.values():
        table.origin |= evidence.runner.origin
    for claim, name in itertools.product(chosen, cases):
        finding = ("not judged", OPEN) if refusal else _test(claim, cases[name])
        model = cases[name].model
        is_fitted = not replaces_rule(model, source) and claim.is_fitted_for(reading_of(model))
        table.add(claim, name, is_fitted, *finding)
    is_ours = not all(replaces_rule(evidence.model, source) for evidence in cases.values())
    table.is_replication = is_ours and not source.counted_apart
    table.notes += [note for note in (refusal, source.counted_apart) if note]
    return table


def _add_what_we_know(
    table: Claims, source: Source[Any], cases: Mapping[str, Evidence[Any]], claims: list[Claim]
) -> None:
    """Give the source's readings their titles, and any verdicts of our published run."""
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
        table.known_to_tell_apart = known_to_tell_apart(source)


def _test(claim: Claim, evidence: Evidence[Any]) -> Finding:
    for name, why in evidence.model._lacking().items():
        if name in claim.needs:
            return f"your rule gives no {name}: {why}", OPEN.showing("not given by your rule")
    for name in claim.needs:
        if name not in evidence.model.observables:
            return f"{name} is not among the model's observables", OPEN.showing(f"needs {name}")
    try:
        result = claim.test(evidence)
    except Exception as error:
        error.add_note(f"This came up in the test of claim {claim.name}, on {evidence.model!r}.")
        raise
    return _as_finding(claim, result)


def _as_finding(claim: Claim, result: Any) -> Finding:
    """Check what a test has returned, and put it in the form of text and a `Check`."""
    match result:
        case (str() | Estimate() | Real() as measured, Check() | Verdict() as check):
            if not isinstance(measured, Verdict):  # a verdict is a string too
                text = f"{measured:.4g}" if isinstance(measured, float) else str(measured)
                return text, check if isinstance(check, Check) else Check(check)
    raise TypeError(
        f"the test of claim {claim.name} returned {reprlib.repr(result)}. It must return what it "
        "measured and then a verdict, as in `return share, share.above(0.5)`. Such an estimate "
        "comes from mean or proportion, in ppsim.analysis.estimates"
    )


def has_own_rule(model: Model) -> bool:
    return isinstance(model, Ruled)


def replaces_rule(model: Model, source: Source[Any]) -> bool:
    """Tell whether a user's rule stands in for the paper's. The paper's model may be a rule too."""
    # Rules go by their names, so that running the cell that defines one again changes nothing.
    papers = source.model.parameters.get("own_rule")
    return has_own_rule(model) and model.parameters.get("own_rule") != papers


def edited_values(source: Source[Any], label: str, case: Evidence[Any]) -> list[str]:
    """List the model's values that are not the source's own, or not the reading `label`'s."""
    own = source.values_for(case.model, case.scale)
    if label in case.model.readings:
        own |= case.model.switches_under(label)
    values = case.model.parameters.items()
    return [_setting(name, v) for name, v in values if plain(v) != plain(own.get(name, v))]


def _setting(name: str, value: Any) -> str:
    return f"{name}=<{value.shape} array>" if isinstance(value, np.ndarray) else f"{name}={value}"


def chosen_claims(source: Source[Any], names: str | Iterable[str] | None) -> list[Claim]:
    if not source.claims:
        raise ValueError(
            f"the source {source.title!r} has no claims. Add each with the decorator "
            "@source.claim(...), and do so again whenever you make the Source again"
        )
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


def label(model: Any, source: Source[Any] | None = None) -> str:
    """Name a model's column of verdicts: its reading, and what departs from that."""
    source = source or source_of(model)
    if replaces_rule(model, source):
        words, departures = [f"your rule {model.own_rule}"], model._departures
    else:
        reading = reading_of(model)
        is_papers = type(model) is source.kind
        words = [reading] if is_papers and reading else [_name_of(type(model)), reading]
        # A model with a rule counts its departures from the default reading, and not from its own.
        departures = vars(Model)["_departures"].fget(model)
    any_scale = next(iter(source.scales.values()))
    fixed = {"own_rule", *source.own_values(any_scale), *(["rules"] if model.readings else [])}
    words += [_setting(name, value) for name, value in departures.items() if name not in fixed]
    return ", ".join(filter(None, words))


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
