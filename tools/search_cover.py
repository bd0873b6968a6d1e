"""Look around `reacts_first` for a reading that also gives C6, C8 and C23. About 30 core-minutes.

Every change of one or two switches is screened, the best are judged on more claims, and the last
few again on a fresh seed, at the paper scale. C4 and C15 to C19 never enter, so stay independent.

    python -m tools.search_cover STORE docs/data/cover_search.csv
"""

import sys
from collections.abc import Sequence

import pandas as pd

import ppsim
from ppsim.claims.claim import DENSITY_TOLERANCE, PROBABILITY_TOLERANCE
from ppsim.claims.scoring import label
from ppsim.sources.cover import SOURCE
from ppsim.sources.judging import flips

BASE = ppsim.Cover(rules="reacts_first")
SCREEN = ["C3", "C6", "C13", "C23"]
ALL = [*SCREEN, "C2", "C5", "C8", "C12"]
SHORTLIST, FINALISTS = 20, 3
# One hopeless claim must not hide a gain on the others.
WORST_COUNTED = 3


def neighbours() -> list[ppsim.Model]:
    singles = list(flips(BASE).values())
    found = dict.fromkeys(singles + [pair for one in singles for pair in flips(one).values()])
    return [m for m in found if m != BASE]


def stage(
    models: Sequence[ppsim.Model], claims: list[str], scale: str, seed: int, store: str
) -> pd.DataFrame:
    """A row for each model and claim. `score` adds up a model's misses, in tolerances."""
    table = ppsim.judge(models, scale, seed, store, claims=claims).table
    is_density = table["claim"].isin(["C2", "C3"])
    tolerance = is_density.map({True: DENSITY_TOLERANCE, False: PROBABILITY_TOLERANCE})
    misses = (table["miss"].fillna(0) / tolerance).clip(upper=WORST_COUNTED)
    # Densities that could not be measured are no near miss.
    misses = misses.mask(table["measured"].str.contains("none"), WORST_COUNTED)
    table["score"] = misses.groupby(table["rules"]).transform("sum").round(2)
    columns = ["rules", "score", "claim", "measured", "verdict", "miss"]
    return table.sort_values(["score", "rules"], kind="stable")[columns].assign(
        scale=scale, seed=seed
    )


def main(store: str, result: str) -> None:
    models = {label(model, SOURCE): model for model in neighbours()}

    def best(table: pd.DataFrame, count: int) -> list[ppsim.Model]:
        return [models[name] for name in table["rules"].unique() if name in models][:count]

    screened = stage([BASE, *models.values()], SCREEN, "quick", 201, store)
    shortlist = stage([BASE, *best(screened, SHORTLIST)], ALL, "quick", 202, store)
    final = stage([BASE, *best(shortlist, FINALISTS)], ALL, "paper", 203, store)
    stages = {"screen": screened, "shortlist": shortlist, "final": final}
    pd.concat(stages, names=["stage", "row"]).droplevel("row").to_csv(result)
    print(f"{len(models)} candidates\n{final.to_string(index=False)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
