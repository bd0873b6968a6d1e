"""Rank E, H_r and H_w under every combination of Refuge's switches. About 3 core-minutes.

python tools/search_refuge.py STORE docs/data/refuge_search.csv
"""

import sys

import pandas as pd

import ppsim
from ppsim.analysis import influence
from ppsim.claims import predators_alive

SWITCHES = {name: spec.choices for name, spec in ppsim.Refuge.specs.items() if spec.is_switch}
WILLS = ["escape", "rabbit_hunting", "wolf_hunting"]


def main(store: str, result: str) -> None:
    grid = {**SWITCHES, "birth": [0.8, 1.0], **dict.fromkeys(WILLS, (0, 0.5, 1))}
    runs = ppsim.sweep(ppsim.Refuge(size=50), grid, 3, 200, seed=101, store=store)
    rows = []
    for values, group in runs.groupby([*SWITCHES, "birth"]):
        effects = [influence(group, WILLS, s)["value"]["total"] for s in ppsim.Refuge.observables]
        alive = predators_alive(group)
        rows.append(
            dict(zip([*SWITCHES, "birth"], values, strict=True))
            | pd.concat(effects, axis=1).mean(axis=1).to_dict()
            | {"wolves_last": alive.mean()}
            | {"wolves_last_at_centre": alive[(group[WILLS] == 0.5).all(axis=1)].mean()}
        )
    table = pd.DataFrame(rows).round(3)
    table.to_csv(result, index=False)
    print(table.to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
