"""The numbers in our sentences are those of the gallery."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.analysis.criticality import critical_point
from ppsim.sources import SOURCES
from ppsim.sources.source import CYCLE
from ppsim.sources.spreading import DECAY

from ..helpers import ROOT
from .prose import stated

GALLERY, FINDINGS = ROOT / "figures" / "paper", "docs/findings.md"


def figure(source, name):
    return pd.read_csv(GALLERY / source / f"{name}.csv")


def row(source, claim, rules):
    return figure(source, "claims").set_index(["claim", "rules"]).loc[claim, rules]


def measured(source, claim, rules, *places):
    """Some of the numbers in a claim's result, by their places in it, and without their signs."""
    numbers = re.findall(r"\d+(?:\.\d+)?", row(source, claim, rules).measured)
    return [float(numbers[place]) for place in places]


def printed(source, words):
    """The text of the one output in the gallery's notebook that has these words."""
    cells = nbformat.read(GALLERY / source / f"{source}.ipynb", 4).cells
    shown = [o.get("data", {}).get("text/plain", "") for c in cells for o in c.get("outputs", [])]
    (text,) = (each for each in shown if words in each)
    return text


def says(pages, sentence, *values):
    for page in pages.split():
        for (number, rounding), value in zip(stated(page, sentence), values, strict=True):
            assert number == pytest.approx(value, abs=rounding + 1e-9), (page, sentence)


def test_hunting():
    def claim(name, *places, rules="reconstructed"):
        return measured("hunting", name, rules, *places)

    says("hunting", "falls from {} at $n=2$ to {} at $n=15$", *claim("H6", 1, -3))
    says("hunting", "at $n=30$ it is {}.", *claim("H6", -1))
    says("hunting", "prey at $k={}$ for $n=15$, and at {} for $n=30$", *claim("H11", -3, -1))
    misses = [row("hunting", name, "reconstructed").miss for name in ("H2", "H3", "H13")]
    says("hunting", " by {}, {} and {}", *misses)
    says("hunting", "returns to {} at most", max(claim("H18", 1, 5, 9)))
    says("hunting", "decays in {} steps, against {} at", *claim("H20", 4, 7))
    says("hunting", "peaks at {} and {} times", *claim("H18", 17, 21))
    assert min(claim("H18", 18, 22)) > CYCLE > claim("H18", 15)[0]  # the ends of their intervals
    table = figure("hunting", "claims").query("rules == 'reconstructed'").set_index("claim")
    passes = table.verdict == "reproduced"
    chose = passes[table.fitted].drop(["H17b", "H18"])  # their tests were changed
    says("hunting", "of the {} claims that helped to choose them, {} pass", len(chose), chose.sum())


def test_huntings_ceiling():
    young = figure("hunting", "figS1_ceiling").set_index("effectiveness").young
    says(f"hunting {FINDINGS}", "has at most {} young", young[0.1])
    says("hunting", "stays below 1 until $k={}$", np.interp(1, young, young.index))


def test_huntings_births():
    table = figure("hunting", "fig4_predator_traits").query("quantity == 'predator_births'")
    births = table[table.mobility == 15].set_index("effectiveness").value
    says("hunting", "are {} at $k=1$, where the paper has them low, and {} at", *births[[1, 0.1]])
    k = births.index.min()
    says(
        "hunting",
        "At $k={}$, the lowest on our grid at which they last, they are still {}.",
        k,
        births[k],
    )


@pytest.mark.parametrize("mobility", [15, 30])
def test_huntings_peak_and_trough_lie_at_one_product(mobility):
    law = figure("hunting", "figS2_product").set_index(["mobility", "quantity", "product"]).value
    law = law.sort_index()[mobility]
    places = law["predators"].idxmax(), law["prey"].idxmin()
    says("hunting", r"peak at $n \cdot k={}$, and the prey are fewest at {}.", *places)


def test_huntings_walks_change_their_order():
    table = figure("hunting", "fig4_predator_traits").query("quantity == 'steps_walked'")
    walks = table.set_index(["mobility", "effectiveness"]).value.sort_index()
    says("hunting", "the longest are at $n={}$ and $k={}$.", *walks.idxmax())
    rises = walks.groupby("effectiveness").is_monotonic_increasing
    says("hunting", "up to $k={}$, faster predators", rises.index[rises.cummin()].max())


def test_huntings_printed_rules_level_off():
    table = figure("hunting", "fig1_predator_density").query("rules == 'as_printed' and value > 0")
    says("hunting", "no predators last below $k={}$ at any", table.effectiveness.min())
    for best in table.set_index("effectiveness").groupby("mobility").value.idxmax()[[15, 30]]:
        says("hunting", "it is {} at both $n=15$ and $n=30$", best)


def test_each_way_to_mend_hunting_gives_one_half():
    table = figure("hunting", "figS3_starvation").query("value > 0")
    curves = table.set_index("effectiveness").groupby(["rules", "starvation", "mobility"]).value
    best, lasting = curves.idxmax(), curves.apply(lambda curve: list(curve.index))
    other, ours = ("as_printed", "when_empty"), ("reconstructed", "by_equation")
    for n in (15, 30):
        says("hunting", "most numerous at $k={}$, for both", best[*other, n])
        says(FINDINGS, "fast predators are most numerous at k={}. But", best[*other, n])
        assert min(lasting[*other, n]) > stated("hunting", "and die out at {}, the next")[0][0]
    beyond = table.effectiveness[table.effectiveness > max(lasting[*other, 15])].min()
    assert max(lasting[*other, 30]) < beyond
    says("hunting", "die out from $k={}$ up", beyond)
    says("hunting", "at $n=2$ they peak at $k={}$", best[*other, 2])
    says("hunting", "and perfect hunters die out")
    assert 1 not in lasting[*other, 2] and best[*ours, 15] != best[*ours, 30]
    # Predators that die out late in a run leave a trace in its mean.
    least = table.query("rules == 'reconstructed' and value > 0.005").groupby("mobility")
    least = least.effectiveness.min()
    slow = least[2], best[*ours, 2]
    says("hunting", "last from $k={}$ up, and do best at $k={}$", *slow)
    says("hunting", "At $n=1$ they need $k={}$ or more", least[1])


def test_huntings_two_switches():
    curves = figure("hunting", "figS4_switches").set_index("effectiveness")
    curves = curves.groupby("change", sort=False).value
    best = curves.idxmax()
    printed = best["printed rules"]
    (eaten,), (goes_on,) = best.filter(like="always eaten"), best.filter(like="goes on")
    densities = curves.get_group("printed rules")[[printed, 1]]
    says("hunting", "$k={}$ gives {} predators, and $k=1$ only {}.", printed, *densities)
    says("hunting", "best $k$ is {}. If instead the hunt goes on, it is {}.", eaten, goes_on)


def test_cover():
    def claim(name, *places):
        return measured("cover", name, "reacts_first", *places)

    sentence = "{} rabbits and {} wolves with trees at 0.1, but {} and {} with"
    says("cover", sentence, *claim("C2", 0, 3), *claim("C2b", 0, 3))
    lasting = 100 * figure("cover", "fig4_phase_diagram").groupby("rules").coexistence.mean()
    sentence = "in {}% of these runs under `reacts_first`, and in {}% as printed"
    says("cover", sentence, lasting.reacts_first, lasting.as_printed)
    chances = 100 * figure("cover", "fig7_coexistence_chance").groupby("landscape").value.mean()
    sentence = "{}% of runs with no trees, in {}% with a forest, and in {}% if"
    says("cover", sentence, *chances[["no trees", "forest, 0.2", "scattered, 0.2"]])
    nine = figure("cover", "figS1_nine_starts").set_index(["rules", "initial_predators"])
    nine = 100 * nine.pivot(columns="landscape", values="value")
    nine = nine[["no trees", "forest, 0.2", "scattered, 0.2", "scattered, 0.1"]]
    *three, half = nine.loc["reacts_first"].mean()
    says(
        f"cover {FINDINGS}",
        "{}% of runs with no trees, in {}% with a forest, and in {}% if its",
        *three,
    )
    says(f"cover {FINDINGS}", "half as many scattered, it is {}%", half)
    bare, forest, many, few = nine.loc["as_printed", 0.1]
    sentence = "{}% of runs with no trees, in {}% with a forest, in {}% among scattered trees at "
    sentence += "0.1, and in {}%"
    says("cover", sentence, bare, forest, few, many)
    assert not nine.loc["as_printed"].drop(0.1).any(axis=None)
    thinnest = re.findall(r"^\d +([\d.]+)", printed("cover", "initial_predators  0.05"), re.M)
    says("cover", "From the fewest wolves, coexistence is nearly certain with either litter")
    assert len(thinnest) == 2 and min(map(float, thinnest)) > 0.95
    says("cover", "coexistence rises from {}% to {}%", *(100 * x for x in claim("C30", 1, 5)))
    says("cover", "{}% of our runs coexist", 100 * claim("C6", 1)[0])
    says("cover", "{} times its low-frequency level there, and at {} times", *claim("C18", 1, 5))
    says("cover", "{} among scattered trees, and only {} with", *claim("C17", 1, 5))
    turns = figure("cover", "figS5_switch_map").groupby("rules").turns.any().drop("reacts_first")
    says("cover", "{} of the {} ", turns.sum(), len(turns))


def test_covers_first_crash():
    table = figure("cover", "figS2_first_crash")
    ends = table.dropna(subset="initial_predators")
    ends = 100 * ends.pivot(index=["rules", "initial_predators"], columns="landscape").value
    ours = ends.loc["reacts_first", ["no trees", "forest, 0.2", "scattered, 0.2"]]
    bare, scattered = ours["no trees"], ours["scattered, 0.2"]
    says("cover", "From 0.05 of wolves, both species last in {}%", scattered[0.05])
    says("cover", "they last in {}%, against {}% with no trees", scattered[0.2], bare[0.2])
    says("cover", "0.02, only {}% of runs coexist", scattered[0.02])
    assert bare[0.02] == 100 and not ends["scattered, 0.3"].any()
    assert not ends.loc["as_printed", "scattered, 0.2"].any()
    course = table.query("rules == 'reacts_first' and landscape == 'scattered, 0.2'")
    alive = 100 * course.dropna(subset="t").set_index("t").value
    says(
        "cover",
        "{}% of the runs still have them at step 106, and {}% at step 197",
        *alive[[106, 197]],
    )
    assert alive[197] - alive[500] < 2
    shown = printed("cover", "that last, from 0.05")
    last = dict(re.findall(r"^(\w[\w ]*?)(?:, 0.2)? +([\d.]+)\s*$", shown, re.M))
    densities = (float(last[name]) for name in ("scattered", "forest", "no trees"))
    says(
        "cover",
        "settle at {} among scattered trees, at {} with a forest, and at {} with",
        *densities,
    )


def test_three_readings_show_covers_harm():
    says(FINDINGS, "under the printed rules and under two of our three other versions")
    # C26 passes only where scattered trees differ from none by far more than a forest does.
    verdicts = figure("cover", "claims").query("claim == 'C26' and verdict == 'reproduced'")
    assert set(verdicts.rules) == set(ppsim.Cover.readings) - {"refitted"}


def test_covers_spectrum_is_not_uniform():
    power = figure("cover", "figS4_spectrum").query("landscape == 'scattered, 0.2'").value
    says("cover", "falls about {}-fold", round(power.max() / power.min(), -1))


def test_migration():
    matches = [measured("migration", "M1", r, 0)[0] for r in ("reconstructed", "as_printed")]
    says("migration", "{} of the 36 entries under `reconstructed`, and {} as", *matches)
    says("migration", "from step {}", *measured("migration", "M6", "reconstructed", 0))
    says(FINDINGS, "We match all {} numbers", matches[0])
    ratio = figure("migration", "figS4_initial_conditions").ratio
    sentence = "from {} starts only the rectangle keeps any predators, and from {} only"
    says("migration", sentence, (ratio == 0).sum(), np.isinf(ratio).sum())
    shared = ratio[(ratio > 0) & np.isfinite(ratio)]
    says("migration", "from {} starts against {}.", (shared > 1).sum(), (shared < 1).sum())
    says(
        "migration",
        "{} of these starts, and the rectangle from {}.",
        *map(sum, (ratio > 1, ratio < 1)),
    )
    grids = figure("migration", "figS5_larger_grids").set_index("rows").ratio
    says(
        "migration",
        "On 4×4 the rectangle leads from {} of the {} ",
        (grids[4] < 1).sum(),
        len(grids[4]),
    )
    none = np.isinf(grids[5])
    says("migration", "loses all its predators from {} of the {} starts", none.sum(), len(none))
    ends = grids[5][~none].agg(["min", "max"])
    says("migration", "the ratio runs from {} to {}.", *ends)
    sentence = "leads from only {}, and loses its own from {}."
    says("migration", sentence, (grids[7] > 1).sum(), (grids[7] == 0).sum())
    says(
        "migration",
        "at {} prey and {} predators",
        *measured("migration", "M9", "reconstructed", 0, 1),
    )
    widest = (grids.loc[15:].groupby("rows").median() - 1).abs().max()
    assert widest < stated("migration", "the median is within {}% of 1")[0][0] / 100


def test_migrations_printed_rules_reverse_its_claim():
    near = figure("migration", "figS3_nearby_starts")
    near = near.pivot(index="initial_prey", columns=["rules", "arrivals", "boundary"]).value
    keeps = near >= 0.5
    text, walls = keeps.as_printed["add"], keeps.reconstructed["add"]
    sentence = "rectangle keeps its predators from {} of the {} starts, and the cylinder from none"
    says(f"migration {FINDINGS}", sentence, text.rectangle.sum(), len(near))
    says("migration", "one of the {} from which both lose them", (~text.rectangle).sum())
    says("migration", "the rectangle keeps them from {} starts", walls.rectangle.sum())
    assert not (text.cylinder.any() or walls.cylinder.any() or text.rectangle[133])
    ours, none = near.reconstructed.overwrite, ~keeps.reconstructed.overwrite.any(axis=1)
    leads = (ours.cylinder > ours.rectangle)[~none].sum()
    says("migration", "and then from {} starts", leads)

    lines = printed("migration", "cylinder leads").splitlines()[2:]
    first, first_long, second, second_long, ours, ours_long, *_ = (
        [int(count) for count in line.split()[-3:-1]] for line in lines
    )
    assert first == first_long == [0, text.rectangle.sum()] and ours == ours_long == [leads, 0]
    sentence = "the lead from {} starts against {}, and after 4000 steps from {} against {}."
    says("migration", sentence, *second, *second_long)


def test_which_migrants_are_lost():
    runs = (ppsim.simulate(ppsim.Migration(boundary=x), 20) for x in ("rectangle", "cylinder"))
    totals = pd.DataFrame([run.series.sum() for run in runs])
    shares = 100 * totals.prey_lost / totals.prey_migrants
    says("migration", "{}% of the migrating prey on the rectangle and {}% on", *shares)
    shown = re.findall(r"\d+\.\d", printed("migration", "% of migrating prey lost"))
    assert list(map(float, shown)) == [*shares.round(1), 0, 0]
    assert totals.predator_migrants.all() and not totals.predators_lost.any()


def test_martini():
    readings = ("as_printed", "reconstructed")
    page, program = (100 * measured("martini", "B1", name, 0)[0] for name in readings)
    says("martini", "in {}% of runs by the page's rules, and in {}% by", page, program)
    page, program = (measured("martini", "B2", name, 3, 0) for name in readings)
    says("martini", "the predators gain {} and the prey lose {} by", *page)
    says(FINDINGS, "the predators gain {} in density and the prey lose {}.", *page)
    says("martini", "In the program they gain {} and lose {}.", *program)
    late = figure("martini", "figS3_rates").set_index(["reading", "quantity", "prey_birth"]).value
    late = late.rename({title: name for name, title in SOURCES["martini"].reading_titles.items()})
    changes = 100 * (late[:, :, 0.9] / late[:, :, 0.6] - 1).abs()
    sentence = "lose {}% while the predators gain {}%, and in the program {}% against {}%"
    says("martini", sentence, *(changes[r, s] for r in readings for s in ("prey", "predators")))
    page, program = re.findall(r"([\d.]+ \[.*?\]) +(\d+)", printed("martini", "peak over level"))
    says("martini", f"A peak of {page[0]} by the page's rules")
    says("martini", f"its peak is {program[0]}, at")
    says("martini", "a period of about {} steps", round(int(program[1]), -1))


def test_refuge():
    rabbits = figure("refuge", "figS3_one_will").set_index(["rules", "will", "level"]).value
    for sentence, rules, will in [
        ("raises the rabbits", "together", "escape"),
        ("them", "lush", "wolf_hunting"),
    ]:
        says("refuge", sentence + " from {} to {}.", *(rabbits[rules, will, end] for end in (0, 1)))
    maps = figure("refuge", "figS4_maps").set_index(["escape", "rabbit_hunting", "wolf_hunting"])
    wolves = maps.predators
    says("refuge", "$H_w=0$, it raises them from {} to {}.", wolves[0, 0, 0], wolves[0, 1, 0])
    says("refuge", "$H_r=0$, it raises them from {} to {}.", wolves[1, 0, 0], wolves[1, 0, 1])
    effects = figure("refuge", "figS5_influence").groupby("rules").value.max()
    says("refuge", "with {}, and $H_w$ under `lush`, with {}.", effects.together, effects.lush)
    says("refuge", "rabbits falls from {} to {}.", *measured("refuge", "L3", "together", 2, 3))
    says("refuge", "wolves it rises from {} to {},", *measured("refuge", "L3", "together", 4, 5))
    says("refuge", "does grow, from {} to {}.", *measured("refuge", "L3", "lush", 2, 3))
    table = figure("refuge", "figS6_birth_probability").dropna(subset="value")
    leaders = table.loc[table.groupby(["rules", "birth"]).value.idxmax()]
    most = 100 * leaders[leaders.will == "rabbit_hunting"].wolves_last.max()
    says("refuge", "last in at most {}% of runs", most)
    first = leaders[leaders.will == "escape"].groupby("rules").birth.agg(list)
    assert first.to_dict() == {"fitted": [0.8, 1], "together": [0.8, 1]}


def test_refuges_strengthen_escape_if_rabbits_prefer_them():
    spreads = re.search(r"✓ from (\S+) to (\S+)", printed("refuge", "flee to refuges")).groups()
    says("refuge", "grows from {} to {}", *map(float, spreads))


def test_refuges_notebook_does_not_show_the_most_passes():
    says("refuge", "each reproduce two claims, and `together` one")
    passes = figure("refuge", "claims").query("verdict == 'reproduced'").rules.value_counts()
    assert passes[["lush", "fitted", "together"]].tolist() == [2, 2, 1]


def test_the_wolves_of_refuges_default_reading_always_last():
    says("refuge", "while its wolves last at every setting")
    runs = ppsim.read_store(GALLERY / "store", ppsim.Refuge)
    runs = runs.query("rules == 'together' and flight == 'any_without_wolf'")
    runs = runs.query("size == 100 and birth == 0.8 and initial_grass == 0.3")
    assert set(runs.outcome) == {"coexistence"}


def test_the_yardstick():
    found = {
        name: measured("extinction", name, "LotkaVolterra", 0, 1, 2)
        for name in ("Y1", "Y2", "Y3", "Y4")
    }
    says("extinction", "a threshold of {} [{}, {}].", *found["Y1"])
    says("extinction", r"is {} [{}, {}] and $\theta$ is {} [{}, {}].", *found["Y2"], *found["Y4"])
    says("extinction", "it at {} [{}, {}].", *found["Y3"])
    assert set(figure("extinction", "claims").verdict) == {"reproduced"}


def test_the_law_in_the_product():
    fast = figure("extinction", "figS3_collapse").query("mobility >= 30")
    gaps = fast.groupby(["quantity", "product"]).value.agg(np.ptp).groupby("quantity").max()
    says("extinction", "differ by {} at most", gaps.predators)
    says("extinction", "still differ by up to {}.", gaps.prey)
    least = figure("extinction", "figS5_threshold").set_index("mobility")["product"]
    says("extinction", "it is {} at $n=30$, and {}, {} and {} at", *least.loc[30:])
    says("extinction", "for $n=2$ near $k={}$", least[2] / 2)
    for product in least.loc[60:]:
        says(f"extinction {FINDINGS}", "falls below about {}.", product)


def test_the_notebooks_plain_estimator_gives_the_packages_thresholds():
    runs = ppsim.read_store(GALLERY / "store", ppsim.Hunting).query("size == 256")
    for n, threshold, *_ in figure("extinction", "figS5_threshold").itertuples(index=False):
        ladder = runs[runs.mobility == n]
        found = critical_point(ladder, "effectiveness", "steps", "predators", DECAY)
        assert threshold == pytest.approx(found.threshold.value, rel=1e-5)


def test_what_the_threshold_rests_on():
    table = figure("extinction", "figS6_meals")
    shares = 100 * table.query("mobility == 30").set_index("product").value
    sentence = r"{}% of all meals at $n \cdot k=0.1$, and {}% at 0.15. Even at 1.5, where "
    sentence += "predators do best, they are {}%"
    says("extinction", sentence, *shares[[0.1, 0.15, 1.5]])
    after = table.query("quantity == 'predators'").set_index(["change", "product"]).value
    says("extinction", "without ever killing, at a density of {}.", after["reserve 12", 0])
    lasts = after["eaten with chance $k$"] > 0
    says(
        "extinction",
        "between products of {} and {}.",
        lasts.index[~lasts].max(),
        lasts.index[lasts].min(),
    )


def test_the_exponents_and_lifetimes():
    threshold, decay, *lifetimes = (
        [float(number) for number in found]
        for found in re.findall(r"(\S+) \[(\S+), (\S+)\]", printed("extinction", "decay exponent"))
    )
    says("extinction", "a decay exponent of {} [{}, {}]", *decay)
    says("extinction", "is {}, {} and {} at", *(each[0] for each in lifetimes))
    says("extinction", "there, [{}, {}], excludes 1.76", *lifetimes[1][1:])
    says("extinction", "lies between {} and {}", *threshold[1:])
    lives = figure("extinction", "figS8_cover_lifetime").set_index(["rules", "size"])
    small = lives.loc["reacts_first", 20]
    says("extinction", "{} of 240 runs outlive", small.survivors)
    says("extinction", "last for another {}", round(small.value, -2))
