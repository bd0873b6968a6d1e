"""The tests of the tests: on made-up data, each claim can pass, and can fail by a stated miss."""

import dataclasses
import functools
import re

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.claims.evidence import Evidence
from ppsim.claims.scoring import score
from ppsim.sources import SOURCES, spreading
from ppsim.sources.published import published_verdicts

from . import made_up
from .made_up import CYCLIC, PERIODIC, RED, MadeUp, densities, dots, forest

COEXIST, PREY_ONLY, EMPTY = ({"odds": odds} for odds in [(0, 1, 0), (0, 0, 1), (1, 0, 0)])


def at(n, k=None):
    return lambda p: p.mobility == n and k in (None, p.effectiveness)


def where(condition, **truths):
    """A twist. A function gives the truth from the parameters, and from what was true."""
    return lambda p, t: (
        condition(p) and {name: v(p, t) if callable(v) else v for name, v in truths.items()}
    )


def always(p):
    return True


def cylinder(**columns):
    return where(lambda p: p.boundary == "cylinder", series=lambda p, t: t.series | columns)


#: For each claim, a twist that makes its statement false, and that in which it then misses.
FALSE_IF = {
    "H1": (where(at(1, 0.95), **COEXIST), "share of runs"),
    "H2": (where(at(1), prey=0.58, predators=0.21), "prey"),
    "H3": (where(at(2, 1), prey=0.401, predators=0.235), "prey"),
    "H4": (where(lambda p: p.effectiveness < 0.5, **PREY_ONLY), "k"),
    "H5": (where(at(2, 0.8), predators=0.4), "k"),
    "H6": (where(at(8, 0.9), predators=0.4), "rise in k"),
    "H7": (where(always, predators=lambda p, t: 0.1 + p.mobility / 1000), "rise in predators"),
    "H8": (where(at(30, 0.05), predators=0.4), "shift in k"),
    "H9": (where(at(30, 0.03), **COEXIST), "share of runs"),
    "H10": (where(at(3, 0.5), prey=0.2), "rise in prey"),
    "H11": (where(at(30, 0.15), prey=0.2), "k"),
    "H12": (where(at(15, 1), prey=0.45), "empty"),
    "H13": (where(at(15, 0.1), prey=0.32), "prey less predators"),
    "H14": (where(at(30, 0.5), predator_age=7.0), "relative gap"),
    "H14b": (where(at(30, 0.5), prey=0.5), "gap"),
    "H15": (where(at(2, 0.35), prey_births=0.5), "change in births"),
    "H16": (where(at(8, 1), steps_walked=0.9), "lead in walks"),
    "H17": (where(at(2, 0.35), hunting_success=0.0), "share off the line"),
    "H17b": (where(at(2, 0.6), hunting_success=0.0), "share off the line"),
    "H18": (where(at(15), noise=PERIODIC), "return"),
    "H19": (where(at(2), noise=CYCLIC), "r"),
    "H20": (where(at(1), noise=(1, -0.99)), "steps"),
    "H21": (where(at(8), noise=(1, -0.99)), ""),
    "H22": (where(lambda p: p.size == 200, prey=0.9), "change in density"),
    "H23": (where(at(15, 1), snapshot=dots(4) * np.eye(8, dtype=np.uint8)), "sites"),
    "H24": (where(lambda p: p.reserve == 7, **COEXIST), "share of runs"),
    "H25": (where(at(2), predator_births=lambda p, t: p.effectiveness**2), "difference in slope"),
    "H26": (where(at(15, 1), predator_births=0.5), "change in predator births"),
    "H27": (where(at(30, 0.05), predator_births=0.3), "births"),
    "H28": (where(at(15, 0.1), prey_births=0.5), "prey births"),
    "C1": (where(always, odds=(0, 0.5, 0.5)), "runs with empty"),
    "C2": (where(lambda p: p.trees == 0.1, predators=0.26), "wolves"),
    "C2b": (where(lambda p: p.trees == 0.2, predators=0.26), "wolves"),
    "C3": (where(lambda p: not p.initial_predators, prey=0.84), "rabbits"),
    "C4": (where(lambda p: p.initial_prey == 0.5, prey=0.6), "gap in density"),
    **{name: (where(always, **EMPTY), "chance of") for name in ("C5", "C6", "C12", "C13", "C8")},
    "C7": (where(lambda p: p.initial_predators == 0.6, odds=(0.3, 0, 0.7)), "share of empty"),
    "C7b": (where(lambda p: p.initial_predators == 0.6, **COEXIST), "chance of coex"),
    "C9": (where(lambda p: p.initial_predators == 0.4, odds=(0, 0.3, 0.7)), "chance of coex"),
    "C10": (where(lambda p: p.trees == 0.3, odds=(0, 0.15, 0.85)), "chance of coex"),
    "C11": (where(lambda p: p.initial_prey == 0.5, odds=(0.2, 0.2, 0.6)), "share of prey only"),
    "C14": (where(lambda p: p.initial_prey == 0.4, odds=(0.8, 0, 0.2)), "chance of empty"),
    "C15": (where(always, prey_std=lambda p, t: p.size**-0.5), "exponent"),
    "C16": (where(always, transient=20), "steps"),
    "C17": (where(always, mirrored=lambda p, t: not t.mirrored), "difference in |r|"),
    "C17b": (where(always, mirrored=True), "|r|"),
    "C18": (where(always, noise=lambda p, t: RED if t.noise == CYCLIC else CYCLIC), "peak"),
    "C19": (where(always, snapshot=forest(3)), "occupied share"),
    "C20": (where(lambda p: p.litter == 3, odds=(0, 0.2, 0.8)), "chance of coex"),
    "C21": (where(lambda p: p.litter == 4, odds=(0, 0.4, 0.6)), "chance of coex"),
    "C22": (where(lambda p: p.rations == 5, **EMPTY), "change in"),
    "C23": (where(lambda p: p.birth_rations == 1, **PREY_ONLY), "chance of empty"),
    "C24": (where(lambda p: p.breeding_rations == 3, odds=(0, 0.2, 0.8)), "chance of coex"),
    "C25": (where(always, outlive=6), "runs with wolves"),
    "C26": (where(lambda p: p.layout == "forest", **PREY_ONLY), "difference in gap"),
    "C27": (where(lambda p: p.trees == 0, odds=(0, 0.2, 0.8)), "gain in chance"),
    "C28": (where(lambda p: 0.3 <= p.initial_predators <= 0.4, **EMPTY), "share of prey only"),
    "C29": (where(lambda p: p.trees == 0.1, **PREY_ONLY), "starts"),
    "C30": (where(lambda p: p.size == 100, **EMPTY), "gain in chance"),
    "C31": (where(always, noise=PERIODIC), "return"),
    "C32": (where(lambda p: p.litter == 5, **COEXIST), "change in chance"),
    "M1": (where(always, snapshot=lambda p, t: t.snapshot + np.eye(3)), "entries"),
    "M2": (cylinder(prey_patches=8), "patches"),
    "M3": (cylinder(predators=50), "predators"),
    "M4": (cylinder(predators=90), "steps"),
    "M5": (cylinder(prey=[5000] * 101, predators=90), "the cylinder's range"),
    "M6": (cylinder(prey=5000), "steps"),
    "M7": (cylinder(predators=50), "predators"),
    "M8": (cylinder(predators=90), "range"),
    "M9": (where(always, snapshot=lambda p, t: 0.9 * t.snapshot), "prey"),
    "B1": (where(always, odds=(0, 0.3, 0.7)), "share of runs"),
    "B2": (where(always, prey=lambda p, t: 0.8 - 0.5 * p.prey_birth), "the prey's change"),
    "B3": (where(always, predators=lambda p, t: 1 - p.prey_birth), "change in predators"),
    "L1": (lambda p, t: densities(p, 2, 1, 3), "effect of E less H_w"),
    "L2": (lambda p, t: densities(p, 3, 1, 2), "effect of H_r less H_w"),
    "L3": (lambda p, t: densities(p, 3 - p.refuges, 2, 1), "change in effect"),
    "L4": (where(lambda p: p.initial_grass == 0.4, grass=0.9), "change in density"),
}
SOURCE_OF = {name: source for source in SOURCES.values() for name in source.claims}


def row(claim, twist=None, **sizes):
    source = SOURCE_OF[claim]
    scale = dataclasses.replace(source.scales["paper"], **sizes)
    if source.name == "hunting":
        scale = dataclasses.replace(scale, replicates=8)
    runner = MadeUp(1, world=getattr(made_up, source.name), twist=twist)
    cases = {"made up": source.evidence(source.kind(), scale, runner)}
    return score(source, cases, [claim]).table.iloc[0]


@functools.cache
def passing_row(claim):
    return row(claim)


def assert_readable(brief):
    assert brief and not re.search(r"\b(nan|inf|none)\b|\[", brief.lower()), brief


@pytest.mark.parametrize("claim", SOURCE_OF)
def test_a_claim_passes_where_the_source_is_right(claim):
    found = passing_row(claim)
    assert found.verdict == "reproduced" and pd.isna(found.miss) and found.test, found.measured
    assert_readable(found.brief)


@pytest.mark.parametrize("claim", SOURCES["hunting"].claims)
def test_a_claim_names_its_own_values_of_what_the_paper_varies(claim):
    """That is why `judge` accepts a model with any values of those."""
    source, seen = SOURCES["hunting"], set()
    runner = MadeUp(1, world=made_up.hunting, twist=lambda p, _: seen.update(vars(p).items()))
    odd = {"mobility": 29, "effectiveness": 0.123}
    scale = dataclasses.replace(source.scales["quick"], replicates=2)
    source.claims[claim].test(Evidence(source.kind(**odd), scale, runner))
    assert tuple(odd) == source.varied_parameters and seen and seen.isdisjoint(odd.items())


@pytest.mark.parametrize("claim", SOURCE_OF)
def test_a_claim_fails_where_the_source_is_wrong(claim):
    twist, missed = FALSE_IF[claim]
    found = row(claim, twist)
    assert found.verdict == "not reproduced", found.measured
    assert found.miss > 0 and found.miss_in.startswith(missed)
    assert_readable(found.brief)
    assert found.brief != passing_row(claim).brief  # or the number would not explain the mark


@pytest.mark.parametrize("claim", SOURCE_OF)
def test_a_dead_world_is_judged_without_a_nan(claim):
    dead = {"odds": (1, 0, 0), "prey": 0.0, "predators": 0.0, "prey_std": 0.0}
    series = dict.fromkeys(["prey", "predators", "prey_patches", "predator_patches"], [0.0] * 3000)
    found = row(
        claim, lambda p, t: dead | {"series": series, "snapshot": 0 * vars(t).get("snapshot", 0)}
    )
    assert "nan" not in found.measured.lower(), found.measured
    assert_readable(found.brief)


@pytest.mark.parametrize("source", [*SOURCES.values(), spreading.SOURCE], ids=lambda s: s.name)
def test_claims_and_readings_have_words_that_any_terminal_prints(source):
    assert set(source.reading_titles) == set(source.kind.readings or [source.kind.__name__])
    for texts in ([claim.says for claim in source.claims.values()], source.reading_titles.values()):
        assert all(text.encode("cp1252") for text in texts)
        assert len(set(texts)) == len(texts)


@pytest.mark.parametrize(
    ("claim", "right", "wrong"),
    [
        ("H1", "only at 1", "also at 0.95"),
        ("H3", "0.250, 0.350, 0.400", "0.235, 0.401, 0.364"),
        ("H4", "0.325", "0.45"),
        ("H8", "0.1", "0.1, then 0.05"),
        ("H9", "they die out", "they last at 0.03"),
        ("H16", "all three", "fails for walks"),
        ("C2", "0.50 and 0.32", "0.50 and 0.26"),
        ("C5", "1%, 2%, 97%", "100%, 0%, 0%"),
        ("C10", "no run coexists", "up to 15% coexist"),
        ("C28", "in that order", "fails for prey only"),
        ("M2", "9 and 9", "9 and 8"),
        ("B1", "in 100% of runs", "in 30% of runs"),
        ("L2", "0.67, 0.26, 0.07", "0.64, 0.07, 0.29"),
    ],
)
def test_the_short_number_beside_a_mark(claim, right, wrong):
    assert (row(claim).brief, row(claim, FALSE_IF[claim][0]).brief) == (right, wrong)


def test_the_short_text_says_what_kept_a_claim_from_being_measured():
    assert row("H4", steps=500).brief == "runs too short"
    assert row("C9", where(always, **PREY_ONLY)).brief == "rare in the control too"
    assert row("H3", where(always, **PREY_ONLY)).brief == "no predators last"
    # The few survivors have the paper's densities, which would not explain the failure.
    assert row("H3", where(always, odds=(0, 0.25, 0.75))).brief == "only 25% keep predators"


def test_the_size_of_a_miss():
    found = row("H3", FALSE_IF["H3"][0])
    assert found.miss == pytest.approx(0.001, abs=2e-5)


@pytest.mark.parametrize(
    ("claim", "twist", "verdict"),
    [
        ("H7", where(at(3, 1), predators=0.261), "reproduced"),  # one rise is no trend
        ("H14", FALSE_IF["H14b"][0], "reproduced"),  # the words are not about densities
        ("H14b", where(always, **PREY_ONLY), "inconclusive"),  # no change, for want of predators
        ("H16", where(at(1), steps_walked=0.9), "reproduced"),
        ("H18", where(at(15), noise=CYCLIC), "reproduced"),  # a damped cycle is not periodic
        ("H9", where(lambda p: p.effectiveness < 0.6, **PREY_ONLY), "inconclusive"),
        ("C18", where(lambda p: p.layout == "scattered", noise=(1,)), "reproduced"),  # white
        # E's share grows here, but only because the other wills weaken.
        ("L3", lambda p, t: densities(p, 3 - p.refuges, 2 - 5 * p.refuges, 0), "not reproduced"),
        ("H17b", FALSE_IF["H17"][0], "reproduced"),
        ("C7b", FALSE_IF["C7"][0], "reproduced"),
        *(
            (name, where(always, **PREY_ONLY), "inconclusive")
            for name in ("C7b", "C9", "C10", "C20", "C24", "C27", "C32")
        ),
        ("C29", where(lambda p: p.trees == 0.1, **COEXIST), "not reproduced"),  # it never leads
        ("C31", where(always, noise=CYCLIC), "reproduced"),
        ("H27", where(at(15, 0.05), predator_age=1.0), "not reproduced"),
        ("H27", where(at(15, 0.05), steps_walked=0.9), "not reproduced"),
        # Steady, but below the predators' tolerance, since none of them leave.
        (
            "M9",
            where(always, snapshot=np.pad([[[200]], [[32]]], [(0, 0), (1, 1), (1, 1)])),
            "not reproduced",
        ),
        ("C11", where(always, odds=(0, 0, 1), prey=1 / 2500), "reproduced"),  # lone rabbits
    ],
)
def test_what_must_not_decide_a_claim(claim, twist, verdict):
    assert row(claim, twist).verdict == verdict


def test_the_claims_that_chose_a_reading_are_marked():
    def fitted(name, rules):
        return {c.name for c in SOURCES[name].claims.values() if c.is_fitted_for(rules)}

    seen = {f"C{number}" for number in (2, 3, *range(5, 15), *range(20, 26))}
    assert fitted("cover", "reacts_first") == seen | {"C7b", "C18", "C28"}
    assert fitted("hunting", "reconstructed") >= {"H6", "H7", "H8", "H11", "H13", "H14b", "H17b"}
    assert fitted("refuge", "together") == {"L1", "L2"} and not fitted("refuge", "lush")
    assert not fitted("martini", ppsim.Martini().rules)


@pytest.mark.parametrize(
    ("name", "claim", "readings"),
    [
        ("hunting", "H7", "as_printed reconstructed"),
        ("hunting", "H17b", "reconstructed"),
        ("hunting", "H18", "as_printed reconstructed"),
        ("cover", "C7b", "reconstructed refitted reacts_first"),
        ("cover", "C17", "reconstructed"),
        ("cover", "C18", "reacts_first"),
        ("cover", "C25", "as_printed reconstructed reacts_first"),
        ("migration", "M4", "reconstructed"),
    ],
)
def test_a_pass_that_needed_a_changed_test_is_no_evidence(name, claim, readings):
    table = published_verdicts(SOURCES[name], readings.split()).table.set_index("claim")
    rows = table.loc[[claim]]
    assert rows.fitted.all() and (rows.verdict == "reproduced").all()
    assert rows.revised.str.contains("counts as fitted").all()
