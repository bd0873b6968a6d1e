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

from ppsim.runs.series import KEPT_STEPS
from ppsim.runs.store import PUBLISHED, SERIES, parameter_columns
from ppsim.sources import SOURCES
from ppsim.sources.judging import TELLS_APART

from .refresh_notebooks import tidy

GALLERY = Path(__file__).parent.parent / "figures" / "paper"
# A sweep reads a whole file for any point in it, so files stay small.
ROWS_A_FILE, BYTES_A_FILE = 20_000, 8_000_000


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
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        if "injected-parameters" in cell.metadata.get("tags", []):
            kept = [x for x in cell.source.splitlines() if not x.startswith(("out =", "store ="))]
            cell.source = "\n".join([*kept, 'out = ".."'])
        cell.source = with_gallery_links(cell.source)
        for output in cell.get("outputs", []):
            if html := output.get("data", {}).get("text/html"):
                root = path.resolve().parent.parent.as_posix()
                output.data["text/html"] = html.replace(root, "figures/paper")
    tidy(notebook)
    nbformat.write(notebook, path)


def with_gallery_links(text: str) -> str:
    """In the gallery, each notebook has a folder of its own."""
    return re.sub(r"\]\((\w+)\.ipynb\)", r"](../\1/\1.ipynb)", text)


def tells_apart() -> dict[str, str]:
    """Which claims tell the readings apart: `judge` cannot see that from one reading."""
    claims = pd.concat(pd.read_csv(GALLERY / name / "claims.csv") for name in SOURCES)
    return dict(zip(claims["claim"], claims["tells_apart"], strict=True))


if __name__ == "__main__":
    for folder in (GALLERY / "store").glob("*/"):
        compact(folder)
        compact(folder / SERIES)
    for executed in GALLERY.glob("*/*.ipynb"):
        make_portable(executed)
    TELLS_APART.write_text(json.dumps(tells_apart(), indent=0) + "\n")
