"""Where a notebook's figures and claims go, and what its reader sees of them."""

import html
import io
import os
from pathlib import Path

import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure
from PIL import Image as Picture

from ..runs.csv_text import as_csv
from ..runs.files import clear_leftovers, write_together
from ..runs.store import Stores
from ..runs.store_reader import count_runs
from . import collection, gallery


class ResultsFolder:
    """Writes a notebook's results into the folder `name` under `root`, and shows them."""

    def __init__(self, root: Path, name: str) -> None:
        self._root = root
        # `ppsim reproduce` takes the results from its scratch folder, once they are complete.
        self._staging = os.environ.get("PPSIM_STAGING")
        self.path = Path(self._staging or root) / name
        self.path.mkdir(parents=True, exist_ok=True)
        clear_leftovers(self.path)

    def add_figure(self, figure: Figure, name: str, numbers: pd.DataFrame, caption: str) -> None:
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png")
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        csv = as_csv(numbers, index=False, float_format="%.6g").encode()
        files = {"csv": csv, "png": png.getvalue(), "pdf": pdf.getvalue()}
        write_together({self.path / f"{name}.{kind}": content for kind, content in files.items()})
        display(Image(_small_copy(png), alt=caption))
        _aside(f"<small>{html.escape(caption)}</small>")

    def finish(self, claims: pd.DataFrame, provenance: str) -> None:
        files = {"claims.csv": as_csv(claims, index=False), "provenance.json": provenance}
        write_together({self.path / name: text.encode() for name, text in files.items()})
        if not self._staging and gallery.is_gallery(self._root):
            gallery.write_gallery(self._root, list(collection.reproductions()))
        place = html.escape((self._root / self.path.name).as_posix())
        beside = "" if self._root.is_absolute() else ", under this notebook's working folder"
        _aside(f"The figures, their numbers and the claims are in <code>{place}</code>{beside}.")


def places(out: str | None, scale: str) -> tuple[Path, Stores]:
    """Choose the folder for a notebook's results, and the store that it uses unless it names one.

    Only `ppsim reproduce` may write into the published gallery. A notebook inside a clone also
    finds the runs that the clone has for its scale.
    """
    root = Path(out or f"figures/{scale}").expanduser()
    clones = [each for each in Path.cwd().parents if (each / "figures/paper/store").is_dir()]
    others = [clone / "figures" / scale / "store" for clone in clones[:1] if not out]
    published = None if os.environ.get("PPSIM_STAGING") else gallery.published_around(root)
    if published:
        root = published.parent / "by_hand" / scale
        others = list(dict.fromkeys([*others, published / "store"]))
        notice = (
            f"Only `ppsim reproduce` rewrites the published gallery, so this run saves its results "
            f"in {root.as_posix()}. To keep the notebook itself as it was published too, save your "
            "edits under another name."
        )
        markup = f"<p><b>{html.escape(notice)}</b></p>"
        display({"text/plain": notice, "text/html": markup}, raw=True)
    return root, Stores(root / "store", tuple(others))


def announce_cost(store: str | os.PathLike[str]) -> None:
    """Tell the reader at once whether the paper scale has published runs, or will take hours."""
    if os.environ.get("PPSIM_STAGING"):
        return  # `ppsim reproduce` says it
    folders = [Path(store).expanduser(), *(store.others if isinstance(store, Stores) else ())]
    published = sum(count_runs(folder)[0] for folder in folders)
    _aside(f"<b>{collection.paper_cost(published)}</b>")


def show(figure: Figure, description: str) -> None:
    figure.savefig(png := io.BytesIO(), format="png")
    display(Image(_small_copy(png), alt=description))


def _small_copy(png: io.BytesIO) -> bytes:
    """Shrink a picture and reduce it to 256 colours, which keeps the notebook light."""
    with Picture.open(png) as full:
        size = (round(0.6 * full.width), round(0.6 * full.height))
        small = full.convert("RGB").resize(size, Picture.Resampling.LANCZOS)
    buffer = io.BytesIO()
    small.quantize(256, Picture.Quantize.FASTOCTREE).save(buffer, "PNG", optimize=True)
    return buffer.getvalue()


def _aside(markup: str) -> None:
    # As HTML alone, which nbval does not compare: it depends on the folder and the store.
    display({"text/html": f"<p>{markup}</p>"}, raw=True)
