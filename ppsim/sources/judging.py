"""Scoring a model's switches against its source."""

import itertools
import json
import os
import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from .checks import OPEN
from .claims import Claim, Claims
from .evidence import Evidence, Runner
from .models.base import Model, plain
from .simulation import check_model, check_seed
from .sources import source_of
from .sources.base import Finding, Source
from .workers import count_workers

#: From the gallery, by tools/publish.py: one reading alone cannot show this.
TELLS_APART = Path(__file__).parent / "sources" / "tells_apart.json"


def judge(
    model: Model | Iterable[Model],
    scale: str = "quick",
    seed: int = 1,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    claims: str | Iterable[str] | None = None,
) -> Claims:
    """Check a source's claims under this model's rules, or under those of several side by side.

    Only the reading and the switches count: the other parameters take the source's own values.
    `claims` limits it to some, as in ``["C5", "C6"]``. The result shows as a table, and its `table`
    is a DataFrame. With a `store`, no row of a sweep is computed twice.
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
    runner = Runner(check_seed(seed), store, count_workers(workers))
    cases: dict[str, Evidence[Any]] = {}
    for each in models:
        evidence = source.evidence(each, source.scales[scale], runner)
        cases[label(evidence.model)] = evidence
    table = score(source, cases, claims)
    table.notes.append(f"{source.title}, at the {scale} scale, from seed {runner.seed}.")
    own = source.own_values(source.scales[scale])
    if unused := [name for name in own if any(name in each.changes for each in models)]:
        table.notes.append(f"Judged at the source's own {', '.join(unused)}, and not the model's.")
    return table


def score(
    source: Source[Any],
    cases: Mapping[str, Evidence[Any]],
    claims: str | Iterable[str] | None = None,
    refusal: str = "",
) -> Claims:
    """A column of verdicts for each case. With a `refusal`, nothing is run or decided."""
    large_enough = all(source.large_enough(evidence.scale) for evidence in cases.values())
    table = Claims(cases, large_enough or bool(refusal))
    table.known_to_tell_apart = json.loads(TELLS_APART.read_bytes())
    rows = list(itertools.product(chosen_claims(source, claims), cases))
    findings: list[Finding] = [("not judged", OPEN)] * len(rows)
    if rows and not refusal:
        runner = next(iter(cases.values())).runner
        findings = runner.gather([partial(claim.test, cases[name]) for claim, name in rows])
    for (claim, name), finding in zip(rows, findings, strict=True):
        is_fitted = claim.is_fitted_for(getattr(cases[name].model, "rules", ""))
        table.add(claim, name, is_fitted, *finding)
    table.notes += [refusal] * bool(refusal)
    table.is_replication = not source.counted_apart
    table.notes += [source.counted_apart] * bool(source.counted_apart)
    return table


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
    """The reading, and what departs from it."""
    source = source_of(model)
    fixed = {"rules", *source.own_values(source.scales["paper"])}
    changes = [f"{name}={plain(v)}" for name, v in model.changes.items() if name not in fixed]
    own_class = [type(model).__name__] * (type(model) is not source.kind)
    return ", ".join([*own_class, model.rules, *changes])


def flips(model: Model) -> dict[str, Model]:
    """The model with each switch flipped alone, to each of its other values."""
    return {
        f"{name} = {value}": model.replace(**{name: value})
        for name, spec in model.specs.items()
        if spec.is_switch
        for value in spec.choices
        if value != model.parameters[name]
    }


def flips_in_words(model: Model) -> dict[str, str]:
    """For each label of `flips`, what its switch is about and its new value, for a figure."""
    pairs = {label: label.split(" = ") for label in flips(model)}
    return {
        label: f"{model.specs[name].doc}: {_in_words(value)}"
        for label, (name, value) in pairs.items()
    }


def _in_words(value: str) -> str:
    return re.sub(r"\bk (min|of)\b", r"$k_{\1}$", value.replace("_", " "))
