"""Testing a source's claims on some models, each of which gives a column of verdicts."""

import dataclasses
import itertools
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..analysis.estimates import Estimate, Verdict
from ..analysis.slopes import FitError
from ..core.model import Model, plain
from ..rules.ruled import Ruled
from .claim import Claim
from .comparisons import OPEN, Check
from .evidence import Evidence
from .source import Finding, Source
from .verdict_table import Claims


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


def score(
    source: Source[Any],
    cases: Mapping[str, Evidence[Any]],
    claims: str | Iterable[str] | None = None,
    refusal: str = "",
) -> Claims:
    """Judge each case, as a column of verdicts. With a `refusal`, nothing is run or decided."""
    large_enough = all(source.can_decide(evidence.scale) for evidence in cases.values())
    table = Claims(cases, large_enough or bool(refusal))
    chosen = chosen_claims(source, claims)
    readings = {name: named_reading(source, case) for name, case in cases.items()}
    table.titles = {name: source.reading_titles.get(x, name) for name, x in readings.items() if x}
    for claim, name in itertools.product(chosen, cases):
        finding = ("not judged", OPEN) if refusal else _test(claim, cases[name])
        model = cases[name].model
        is_fitted = not replaces_rule(model, source) and claim.is_fitted_for(reading_of(model))
        table.add(claim, name, is_fitted, *finding)
    is_ours = not all(replaces_rule(evidence.model, source) for evidence in cases.values())
    table.is_replication = is_ours and not source.counted_apart
    table.notes += [note for note in (refusal, source.counted_apart) if note]
    return table


def reading_of(model: Model) -> str:
    """Name a model's reading. The name is empty if the model has none."""
    return model.parameters.get("rules", "") if model.readings else ""


def named_reading(source: Source[Any], case: Evidence[Any]) -> str | None:
    """Name the reading that a model is, if it is the source's own model, at the source's values."""
    if type(case.model) is not source.kind:
        return None
    reading = reading_of(case.model)
    rules = {"rules": reading} if reading else {}
    if source.kind(**source.own_values(case.scale) | rules) != case.model:
        return None
    return reading or source.kind.__name__


def _test(claim: Claim, evidence: Evidence[Any]) -> Finding:
    for name, why in evidence.model._lacking().items():
        if name in claim.needs:
            return f"your rule gives no {name}: {why}", OPEN.showing("not given by your rule")
    for name in claim.needs:
        if name not in evidence.model.observables:
            return f"{name} is not among the model's observables", OPEN.showing(f"needs {name}")
    scale = evidence.claim_scales.get(claim.name, evidence.scale)
    try:
        result = claim.test(dataclasses.replace(evidence, scale=scale))
    except FitError as error:
        return str(error), OPEN.showing("no reliable fit")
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
    own = {k: v for k, v in own.items() if v is not None or getattr(case.model, k) is not None}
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


def label(model: Any, source: Source[Any]) -> str:
    """Name a model's column of verdicts: its reading, and what departs from that."""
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
