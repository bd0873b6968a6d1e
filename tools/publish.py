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

from ppsim.judging import TELLS_APART
from ppsim.sources import SOURCES
from ppsim.store import PUBLISHED

from .refresh_notebooks import tidy

GALLERY = Path(__file__).parent.parent / "figures" / "paper"
# A sweep reads a whole file for any point in it, so files stay small.
ROWS_A_FILE = 5000
RUN = ["key", "seed"]


def compact(home: Path) -> None:
    """Pack one model's new runs into published files. Those that exist stay as they are."""
    published = sorted(home.glob(f"{PUBLISHED}*.parquet"))
    loose = sorted(set(home.glob("part-*.parquet")) - set(published))
    if not loose:
        return
    runs = pa.concat_tables(map(pq.read_table, loose))
    known = {
        run for path in published for run in pq.read_table(path).to_pandas().set_index(RUN).index
    }
    rows = runs.to_pandas().drop_duplicates(RUN)
    rows = rows[~rows.set_index(RUN).index.isin(known)]
    parameters = runs.column_names[: runs.column_names.index("steps") + 1]
    # Switches come last among the parameters, and a claim asks for one reading at a time.
    order = rows.sort_values([*reversed(parameters), "replicate"]).index.to_numpy()
    for number, start in enumerate(range(0, len(order), ROWS_A_FILE), len(published)):
        part = runs.take(order[start : start + ROWS_A_FILE])
        path = home / f"{PUBLISHED}{number:03}.parquet"
        pq.write_table(
            part, path, compression="zstd", compression_level=19, write_page_checksum=True
        )
    for path in loose:
        path.unlink()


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
    for executed in GALLERY.glob("*/*.ipynb"):
        make_portable(executed)
    TELLS_APART.write_text(json.dumps(tells_apart(), indent=0) + "\n")
