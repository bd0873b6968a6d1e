"""Make figures/paper fit to commit, after `make figures SCALE=paper`.

python -m tools.publish
"""

import json
import re
from pathlib import Path

import nbformat
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ppsim.notebook import parameters_cell
from ppsim.notebook.settled_parameters import PLACES
from ppsim.runs.series import KEPT_STEPS
from ppsim.runs.store import PUBLISHED, SERIES, parameter_columns
from ppsim.sources import BUILT_IN
from ppsim.sources.published import VERDICTS

from .refresh_notebooks import tidy

GALLERY = Path(__file__).parent.parent / "figures" / "paper"
# A sweep reads a whole file for any point in it, so files stay small.
ROWS_A_FILE, BYTES_A_FILE = 20_000, 8_000_000
KEPT_METADATA = ("tags", "jupyter")


def compact(home: Path) -> None:
    """Pack one folder's new runs into published files. Those that exist stay as they are."""
    loose = [path for path in home.glob("part-*.parquet") if not path.name.startswith(PUBLISHED)]
    kinds: dict[tuple[str, ...], list[pa.Table]] = {}
    for runs in map(pq.read_table, sorted(loose)):  # series differ in the columns that they keep
        kinds.setdefault(tuple(runs.column_names), []).append(runs)
    for columns, tables in sorted(kinds.items()):
        runs = _new_runs(pa.concat_tables(tables), home)
        size = max(1, min(ROWS_A_FILE, BYTES_A_FILE * len(runs) // max(1, runs.nbytes)))
        for start in range(0, len(runs), size):
            number = len(list(home.glob(f"{PUBLISHED}*.parquet")))
            # A dictionary of seeds would only add to them.
            repeating = [f"{name}.list.element" for name in columns] + list({*columns} - {"seed"})
            pq.write_table(
                runs.slice(start, size), home / f"{PUBLISHED}{number:03}.parquet",
                compression="zstd", compression_level=19, write_page_checksum=True,
                use_dictionary=repeating,
            )  # fmt: skip
    for path in loose:
        path.unlink()


def _new_runs(runs: pa.Table, home: Path) -> pa.Table:
    """Each run that is not published yet, once, and in order."""
    identity = [name for name in ("key", "seed", KEPT_STEPS) if name in runs.column_names]
    parameters = [*parameter_columns(runs), "steps"]
    rows = runs.select([*parameters, "replicate", *identity]).to_pandas().drop_duplicates(identity)
    for path in home.glob(f"{PUBLISHED}*.parquet"):
        if set(pq.read_schema(path).names) >= set(runs.column_names):
            known = pd.read_parquet(path, columns=identity).set_index(identity).index
            rows = rows[~rows.set_index(identity).index.isin(known)]
    # Switches come last among the parameters, and a claim asks for one reading at a time.
    return runs.take(rows.sort_values([*reversed(parameters), "key", "replicate"]).index.to_numpy())


def make_portable(path: Path) -> None:
    """Take this machine's paths and times out of an executed notebook, and mend its links."""
    notebook = nbformat.read(path, as_version=4)
    _adopt_injected_parameters(notebook)
    for cell in notebook.cells:
        cell.metadata = {key: cell.metadata[key] for key in KEPT_METADATA if cell.metadata.get(key)}
        cell.source = with_gallery_links(cell.source)
        for output in cell.get("outputs", []):
            if html := output.get("data", {}).get("text/html"):
                root = path.resolve().parent.parent.as_posix()
                output.data["text/html"] = html.replace(root, "figures/paper")
    tidy(notebook)
    nbformat.write(notebook, path)


def _adopt_injected_parameters(notebook: nbformat.NotebookNode) -> None:
    """Move papermill's values into the parameters cell, where a reader sees and edits them."""
    tagged = {tag: cell for cell in notebook.cells for tag in cell.metadata.get("tags", [])}
    if "injected-parameters" not in tagged:
        return
    injected, own = tagged["injected-parameters"], tagged["parameters"]
    for name, value in parameters_cell.literals(injected.source).items():
        if name not in PLACES:  # those are this machine's
            own.source = with_value(own.source, name, value)
    notebook.cells.remove(injected)


def with_value(cell: str, name: str, value: object) -> str:
    """Set one name of a parameters cell, and keep its type and its comment."""
    text = json.dumps(value) if isinstance(value, str) else repr(value)
    line = re.compile(rf"^({name}: .+? = ).+?(  #.*)?$", re.M)
    return line.sub(lambda found: found[1] + text + (found[2] or ""), cell)


def with_gallery_links(text: str) -> str:
    """In the gallery, each notebook has a folder of its own."""
    return re.sub(r"\]\((\w+)\.ipynb\)", r"](../\1/\1.ipynb)", text)


def published_verdicts() -> pd.DataFrame:
    """Collect the gallery's verdicts, for the package to show beside a reader's own."""
    columns = ["claim", "rules", "statement", "verdict", "fitted", "brief", "measured"]
    columns += ["miss", "miss_in"]
    tables = []
    for name, source in BUILT_IN.items():
        claims = pd.read_csv(GALLERY / name / "claims.csv", dtype=str, keep_default_na=False)
        tables.append(claims.assign(model=source.kind.__name__))
    return pd.concat(tables, ignore_index=True)[["model", *columns]]


if __name__ == "__main__":
    for folder in (GALLERY / "store").glob("*/"):
        compact(folder)
        compact(folder / SERIES)
    for executed in GALLERY.glob("*/*.ipynb"):
        make_portable(executed)
    published_verdicts().to_csv(VERDICTS, index=False, lineterminator="\n")
