"""Screen every combination of Cover's switches against the source's numbers.

Only C2, C3, C5 to C7 and C12 to C14 enter, so C8 to C11 and C20 to C23 stay independent. The
finalists are judged on fresh seeds, beside the two original readings. About 15 core-minutes.

    python tools/search_cover.py STORE docs/data/cover_search.csv
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import ppsim

SWITCHES = {name: spec.choices for name, spec in ppsim.Cover.specs.items() if spec.is_switch}
SHORTLIST, FINALISTS = 240, 8


def _start(prey: float, predators: float, trees: float, layout: str, size: int = 50) -> dict:
    names = ("initial_prey", "initial_predators", "trees", "layout", "size")
    return dict(zip(names, (prey, predators, trees, layout, size), strict=True))


# Published chances of empty, coexistence and prey only.
TRIPLES = {
    "C5": (_start(0.3, 0.3, 0.2, "scattered"), (0.01, 0.02, 0.97)),
    "C6": (_start(0.3, 0.3, 0.2, "forest"), (0.07, 0.81, 0.12)),
    "C12": (_start(0.1, 0.2, 0.1, "forest"), (0.0, 0.83, 0.17)),
    "C13": (_start(0.1, 0.2, 0.1, "forest", 20), (0.56, 0.30, 0.14)),
}
# The least chance of the empty state that each claim allows.
EMPTIES = {
    "C7": (_start(0.3, 0.5, 0.2, "scattered"), 0.5),
    "C14": (_start(0.3, 0.5, 0.1, "forest", 20), 0.9),
}


def density_errors(store: str) -> pd.DataFrame:
    """The largest miss of C2 and C3, for each reading. The first rations cannot matter here."""
    grid = {name: values for name, values in SWITCHES.items() if name != "first_rations"}

    def densities(prey: float, predators: float, replicates: int) -> pd.DataFrame:
        model = ppsim.Cover(**_start(prey, predators, 0.1, "scattered"))
        runs = ppsim.sweep(model, grid, replicates, 300, seed=101, store=store)
        if predators:
            runs = runs[runs["outcome"] == "coexistence"]
        return runs.groupby(list(grid))[["prey", "predators"]].mean()

    misses = [densities(0.25, 0.06, 2) - [0.50, 0.32], densities(0.4, 0, 1) - [0.90, 0]]
    worst = pd.concat(misses, axis=1, join="inner").abs().max(axis=1)
    return worst.rename("density_error").sort_values().reset_index()


def outcome_errors(
    readings: pd.DataFrame, replicates: int, lengths: list[int], seed: int, store: str
) -> pd.DataFrame:
    """For each reading and run length, each claim's largest miss in probability, and their mean."""
    grids: Any = readings[list(SWITCHES)].to_dict("records")
    errors = {}
    for claim, (start, published) in (TRIPLES | EMPTIES).items():
        runs = ppsim.sweep(ppsim.Cover(**start), grids, replicates, max(lengths), seed, store=store)
        runs = runs.merge(pd.Series(lengths, name="length"), how="cross")
        prey, wolves = (runs[f"{s}_last_seen"] >= runs["length"] for s in ("prey", "predators"))
        runs = runs.assign(empty=~prey, coexistence=prey & wolves, prey_only=prey & ~wolves)
        shares = runs.groupby([*SWITCHES, "length"])[["empty", "coexistence", "prey_only"]].mean()
        if claim in TRIPLES:
            errors[claim] = (shares - np.array(published)).abs().max(axis=1)
        else:
            errors[claim] = (published - shares["empty"]).clip(lower=0)
    table = pd.DataFrame(errors)
    return table.assign(mean_error=table.mean(axis=1)).sort_values("mean_error").reset_index()


def main(store: str, result: str) -> None:
    densities = density_errors(store)
    first_rations = pd.Series(SWITCHES["first_rations"], name="first_rations")
    shortlist = densities.merge(first_rations, how="cross").head(SHORTLIST)
    print(f"{len(densities)} rule sets coexist. Shortlist: density error up to", end=" ")
    print(f"{shortlist['density_error'].max():.3f}")
    screened = outcome_errors(shortlist, 16, [100, 200, 500], 102, store)
    named = pd.DataFrame(ppsim.Cover.readings).T
    originals = named.loc[["as_printed", "reconstructed"]]
    best = screened.drop_duplicates(list(SWITCHES)).head(FINALISTS)
    final = outcome_errors(pd.concat([best, originals]), 100, [100, 200, 500, 1000], 103, store)
    final = final.merge(densities, how="left").merge(named.reset_index(names="name"), how="left")
    final.round(3).to_csv(result, index=False)
    print(final.round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
