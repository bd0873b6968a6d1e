"""What a reader sees of the verdicts, in a notebook and in a terminal."""

import html
import io
import math
import re
import sys

import pandas as pd
import pytest

import ppsim
from ppsim.analysis.estimates import Estimate, Verdict
from ppsim.claims.claim import Claim
from ppsim.claims.comparisons import Check, near
from ppsim.claims.counts import paper_score
from ppsim.claims.verdict_table import Claims
from ppsim.claims.wording import in_words
from ppsim.cli import main
from ppsim.sources import SOURCES

from ..helpers import ROOT


def criterion():
    """Within 0.05."""


THRESHOLD = Claim(
    "H4", "n=2: a threshold", "0.33", criterion, revised="it was lax.", says="They die"
)


def one_claim(estimate):
    claims = Claims(["as_printed"])
    check = near("k", estimate, 0.33, 0.05).showing(f"{estimate.value:.2f}")
    claims.add(THRESHOLD, "as_printed", False, f"k = {estimate}", check)
    return claims


def unfolded(claims):
    """The text that shows before any click."""
    page = re.sub(r"</summary>.*?</details>", "", claims._repr_html_())
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", page)).split())


def everything(claims):
    return [claims._repr_html_(), " ".join(claims.as_text(details=True).split())]


def test_a_claim_is_one_line_and_the_rest_is_folded():
    claims = one_claim(Estimate(0.75, 0.7, 0.8))
    assert "H4 They die ✗ 0.75" in unfolded(claims)
    assert re.search(r"^H4 +They die +✗ 0.75$", repr(claims), re.M)
    for detail in ("Within 0.05.", "[0.700, 0.800]", "0.37 beyond the limit", "it was lax."):
        assert detail not in unfolded(claims) + repr(claims)
        assert all(detail in text for text in everything(claims))


def test_only_a_pass_is_marked_as_fitted_before_a_click():
    claims = Claims(["a", "b"])
    claim = Claim("X", "half", "0.5", lambda _: None)
    for rules in "ab":
        claims.add(claim, rules, True, "0.4", Check(Verdict.of(rules == "b")))
    assert "✗ 0.4 ✓ 0.4 (fitted)" in unfolded(claims)
    assert all("not reproduced (fitted)" in text for text in everything(claims))


def test_an_open_verdict_shows_no_miss_and_no_endless_interval():
    claims = one_claim(Estimate(0.75, -math.inf, math.inf))
    for text in everything(claims):
        assert "about 0.750 (too few runs for an interval)" in text
        assert "inf" not in text and "beyond the limit" not in text
    assert claims.table.miss[0] == 0.37 and claims.table.measured[0] == "k = 0.750 [-inf, inf]"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("+0.1 [-inf, +inf]", "about +0.1 (too few runs for an interval)"),
        ("k = 0.3 [-inf, 0.4]; 2 [1, 3]", "k = 0.3 [at most 0.4]; 2 [1, 3]"),
        ("-0.3 [-0.5, inf]", "-0.3 [at least -0.5]"),
    ],
)
def test_an_interval_without_a_limit_in_words(text, expected):
    assert in_words(text) == expected


def test_a_claim_without_a_sentence_shows_its_statement_and_stays_text():
    claims = Claims(['"><i>'])
    claim, passed = Claim("<X>", "<b>half", "0.5", lambda _: None), Check(Verdict.REPRODUCED)
    claims.add(claim, '"><i>', False, "<u> 0.4 [0.3, 0.5]", passed)
    assert "<X> <b>half: 0.5 ✓ <u> 0.4 " in unfolded(claims)
    assert not re.search(r"<[Xiu]>|<b>half", claims._repr_html_())


@pytest.mark.parametrize("width", [60, 80, 120])
def test_the_text_fits_the_terminal_and_drops_no_word(width):
    claims = ppsim.judge(ppsim.Migration())
    text = claims.as_text(width)
    assert max(map(len, text.splitlines())) <= width
    assert sorted(text.replace("-", " ").split()) == sorted(repr(claims).replace("-", " ").split())


def test_a_legacy_console_gets_marks_that_it_can_print(monkeypatch):
    monkeypatch.setattr(sys, "stdout", screen := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(one_claim(Estimate(0.75, 0.7, 0.8)), flush=True)
    assert b"x 0.75" in screen.buffer.getvalue() and b"x not repro" in screen.buffer.getvalue()


def test_the_command_prints_each_claim_and_folds_the_rest(capsys):
    says = SOURCES["migration"].claims["M1"].says
    assert main(["judge", "migration", "--claims", "M1"]) == 0
    short = capsys.readouterr().out
    assert main(["judge", "migration", "--claims", "M1", "--details"]) == 0
    assert "after rounding" in capsys.readouterr().out and "after rounding" not in short
    assert says.split()[:4] == short.split("M1")[1].split()[:4]


def test_the_published_verdict_stands_beside_this_runs_and_is_never_counted():
    claims = ppsim.judge(ppsim.Martini(), "smoke")
    gallery = pd.read_csv(ROOT / "figures/paper/martini/claims.csv").query("rules == 'as_printed'")
    for row, mark in zip(gallery.itertuples(), "✓✗✓", strict=True):
        assert f"{row.says} ? too small a scale {mark} {row.brief}" in unfolded(claims)
    assert "not computed here" in unfolded(claims) and "not computed here" in repr(claims)
    assert set(claims.table.verdict) == {"inconclusive"}
    assert claims.totals.to_numpy().tolist() == [[3, 0, 0, 0, 3], [3, 2, 0, 1, 0]]


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (ppsim.Martini(pairs="all"), "B1"),
        (type("Martini", (ppsim.Martini,), {})(), "B1"),
        (ppsim.Martini().with_rule(lambda m, world: None, compiled=False), "B1"),
        (ppsim.Refuge(birth=0.5), "L4"),
    ],
    ids=["switch", "subclass", "rule", "open parameter"],
)
def test_only_a_built_in_reading_has_a_published_verdict(model, claim):
    assert "published run" not in repr(ppsim.judge(model, "smoke", claims=claim))


def test_columns_that_agree_do_not_speak_for_the_readings_that_are_not_shown():
    models = [ppsim.Migration(), type("Copy", (ppsim.Migration,), {})()]
    claims = ppsim.judge(models, claims="M1 M2")
    assert set(claims.table.verdict) == {"reproduced"}
    assert claims.table.tells_apart.tolist() == ["yes", "yes", "no", "no"]
    assert claims._repr_html_().count("named readings apart") == 1


def test_the_simple_scoreboard_has_one_denominator():
    claims = Claims(["as_printed", "ours"])
    for name, printed, ours, fitted in [("A", 0, 1, True), ("B", 0, 1, False), ("C", 1, 0, True)]:
        for label, passes in (("as_printed", printed), ("ours", ours)):
            claims.add(Claim(name, "", "", criterion), label, fitted, "", Check(Verdict.of(passes)))
    assert list(paper_score(claims.table, "ours").values()) == [3, 1, 2, 1]
    assert list(paper_score(claims.table, "as_printed").values()) == [3, 1, "–", "–"]
