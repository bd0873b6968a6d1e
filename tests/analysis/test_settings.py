"""Only replicates of one setting are averaged, and each refusal's advice works."""

import io
import re
from ast import literal_eval

import pandas as pd
import pytest

import ppsim
from ppsim import analysis, plots
from ppsim.analysis import estimates

MODEL = ppsim.LotkaVolterra(size=6)
GRID = {"prey_birth": [0.5, 1.0], "predation": [1.0, 2.0]}


class Edited(ppsim.LotkaVolterra):
    """The same parameters and seeds, with other results."""

    reactions = {**ppsim.LotkaVolterra.reactions, "prey + prey -> prey + empty": "prey_birth"}


#: Each function that finds the settings for itself, with the kind of sweep that it takes.
USES = {
    "summary": (ppsim.summary, ppsim.sweep),
    "summary of series": (ppsim.summary, ppsim.sweep_series),
    "curve": (ppsim.plot_curve, ppsim.sweep),
    "map": (ppsim.plot_map, ppsim.sweep),
    "outcomes": (ppsim.plot_outcomes, ppsim.sweep),
    "series": (ppsim.plot_series, ppsim.sweep_series),
}
for_each_use = pytest.mark.parametrize(("use", "run"), USES.values(), ids=USES)


def swept(run=ppsim.sweep, model=MODEL, replicates=3, seed=1, grid=GRID, **more):
    return run(model, grid, replicates, 4, seed, workers=1, **more)


def saved(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


def assert_shows(shown, runs, parts):
    """It has this many runs at each setting, and this many settings for each point of GRID."""
    if (numbers := getattr(shown, "numbers", shown)) is not None:
        columns = {*GRID, "label", "step"} & set(numbers)
        assert set(numbers.runs) == {runs}
        assert numbers.groupby(list(columns - {"step"})).ngroups == 4 * parts
    else:
        assert len({ax.get_title("left") for ax in shown.axes if ax.get_xlabel()}) == parts


@for_each_use
@pytest.mark.parametrize("replicates", [1, 3])
def test_a_table_without_a_varied_column_is_refused(use, run, replicates):
    table = swept(run, replicates=replicates, grid=GRID | {"predator_death": [0.1, 0.9]})
    for dropped in (["predator_death"], ["predator_death", "replicate"]):
        for each in (table, saved(table)):
            with pytest.raises(ValueError, match="Keep replicate and every varied parameter"):
                use(each.drop(columns=dropped))


def test_a_table_that_is_straight_from_a_sweep_needs_no_column_replicate():
    table = swept()
    few = table[["prey", "predators", *GRID, "outcome", "steps"]]
    pd.testing.assert_frame_equal(ppsim.summary(few), ppsim.summary(table))
    with pytest.raises(ValueError, match="that column is missing"):
        ppsim.summary(saved(few))
    assert ppsim.summary(saved(few), by=list(GRID)).runs.tolist() == [3] * 4


@for_each_use
@pytest.mark.parametrize("seed", [1, 2])
def test_sweeps_from_before_and_after_an_edit_need_a_label(use, run, seed):
    before, after = swept(run), swept(run, Edited(size=6), seed=seed)
    with pytest.raises(ValueError, match='replicates of one setting.* by="label"'):
        use(pd.concat([before, after]))
    both = pd.concat([before.assign(label=1), after.assign(label=2)])
    shown = use(both, by="label")
    assert_shows(shown, runs=3, parts=2)


@for_each_use
def test_nothing_pools_two_results_of_one_seed(use, run):
    with pytest.raises(ValueError, match="a seed comes twice"):
        use(pd.concat([swept(run), swept(run, Edited(size=6))]), by=list(GRID))


@pytest.mark.parametrize(
    "use",
    [
        lambda table: estimates.estimates_by(table, "predation", "prey"),
        lambda table: estimates.place_of_maximum(table, "predation", "prey"),
        lambda table: estimates.onset(table.assign(many=table.prey > 0.3), "predation", "many"),
        lambda table: plots.curves(plots.panels()[1], table, "predation", "prey", "size"),
    ],
)
def test_groups_that_you_name_pool_other_parameters_and_seeds_but_no_seed_twice(use):
    use(pd.concat([swept(), swept(seed=2)]))
    for table in (pd.concat([swept(), swept(model=Edited(size=6))]), swept(ppsim.sweep_series)):
        with pytest.raises(ValueError, match="a seed comes twice"):
            use(table)


def test_influence_refuses_joined_sweeps_until_their_label_is_a_factor():
    both = pd.concat([swept().assign(label=1), swept(model=Edited(size=6)).assign(label=2)])
    with pytest.raises(ValueError, match="any label that tells joined sweeps apart"):
        analysis.influence(both, list(GRID), "prey")
    assert len(analysis.influence(pd.concat([both, both]), [*GRID, "label"], "prey")) == 6


@for_each_use
@pytest.mark.parametrize("labels", [(0.1, 0.2), (False, True), (1, 2)])
def test_single_runs_with_a_label_at_the_end_are_refused_until_it_is_named(use, run, labels):
    tables = [swept(run, replicates=1, seed=seed) for seed in (1, 2)]
    both = pd.concat([table.assign(label=x) for table, x in zip(tables, labels, strict=True)])
    with pytest.raises(ValueError, match='by="label"'):
        use(both)
    assert_shows(use(both, by="label"), runs=1, parts=2)


@pytest.mark.parametrize("replicates", [1, 3])
def test_a_label_of_text_or_before_steps_needs_no_by(replicates):
    first, second = (swept(replicates=replicates, seed=seed) for seed in (1, 2))
    as_text = pd.concat([first.assign(label="a"), second.assign(label="b")])
    leading = pd.concat({0.1: first, 0.2: second}, names=["label"]).reset_index(level=0)
    for table in (as_text, leading, saved(as_text), saved(leading)):
        assert_shows(ppsim.summary(table), runs=replicates, parts=2)


@for_each_use
def test_sweeps_from_two_root_seeds_are_pooled_as_the_error_says(use, run):
    both = pd.concat([swept(run), swept(run, seed=2)])
    both = both.assign(ratio=both.prey / 2, few=both.seed % 5, kind=(both.seed % 2).astype(str))
    with pytest.raises(ValueError, match="list the whole setting") as refusal:
        use(both)
    by = literal_eval(re.search(r"by=(\[.*\])", str(refusal.value))[1])
    assert_shows(use(both, by=by), runs=6, parts=1)


def test_other_columns_and_an_index_do_not_get_in_the_way():
    table = swept()
    assert_shows(ppsim.summary(table.assign(notes=[[]] * len(table))), runs=3, parts=1)
    indexed = table.set_index("predation")
    assert estimates.estimates_by(indexed, "predation", "prey").runs.tolist() == [6, 6]
    assert_shows(ppsim.summary(swept(ppsim.sweep_series), by=[*GRID, "step"]), runs=3, parts=1)


def test_one_setting_from_two_root_seeds():
    both = pd.concat([swept(grid={}), swept(grid={}, seed=2)])
    assert ppsim.summary(both, by=[]).runs.tolist() == [6]


def test_by_for_the_curves_alone_vouches_for_nothing():
    table = swept(grid=GRID | {"predator_death": [0.1, 0.9]}).drop(columns="predator_death")
    with pytest.raises(ValueError, match="may not be replicates"):
        ppsim.plot_curve(table, "predation", by="prey_birth")


def test_a_store_knows_its_settings_whatever_their_root_seeds(tmp_path):
    for seed in (1, 2):
        swept(seed=seed, store=tmp_path)
    stored = ppsim.read_store(tmp_path, MODEL)
    assert_shows(ppsim.summary(saved(stored)), runs=6, parts=1)
    apart = stored[stored.root_seed == stored.predation]
    with pytest.raises(ValueError, match="may not be replicates"):
        ppsim.summary(apart.drop(columns="predation"))
