"""Where a notebook's figures and claims go, and what its reader sees of them."""

import contextlib
import html
import io
import json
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
from .provenance import Provenance, as_text


class ResultsFolder:
    """Shows a notebook's results, and writes them into the folder `name` under `root`."""

    def __init__(self, root: Path, name: str, record: Provenance) -> None:
        self._root, self._record = root, record
        # `ppsim reproduce` takes the results from its scratch folder, once they are complete.
        self._staging = os.environ.get("PPSIM_STAGING")
        self.path = Path(self._staging or root) / name
        self.path.mkdir(parents=True, exist_ok=True)
        clear_leftovers(self.path)

    def add_figure(
        self, figure: Figure, name: str, numbers: pd.DataFrame, caption: str, heading: str
    ) -> None:
        png, pdf = io.BytesIO(), io.BytesIO()
        if heading:
            _write_above(figure, heading)
        edges = "tight" if heading else None  # which takes in what lies beyond the edge
        figure.savefig(png, format="png", bbox_inches=edges)
        figure.savefig(pdf, format="pdf", bbox_inches=edges, metadata={"CreationDate": None})
        csv = as_csv(numbers, index=False, float_format="%.6g").encode()
        display(Image(_small_copy(png), alt=caption))
        _aside(f"<small>{html.escape(caption)}</small>")
        if self._record.changed:
            self._say_not_saved()
            return
        self._unlist_if_different(name, csv)
        files = {f"{name}.csv": csv, f"{name}.png": png.getvalue(), f"{name}.pdf": pdf.getvalue()}
        self._write(files)
        self._record.captions[name] = caption
        self._record.files |= files

    def finish(self, claims: pd.DataFrame, provenance: str) -> None:
        if self._record.changed:
            self._say_not_saved()
            return
        texts = {"claims.csv": as_csv(claims, index=False), "provenance.json": provenance}
        # The figures too, since another kernel may have drawn over them.
        self._write(self._record.files | {name: text.encode() for name, text in texts.items()})
        self._renew_gallery()
        place = html.escape((self._root / self.path.name).as_posix())
        beside = "" if self._root.is_absolute() else ", under this notebook's working folder"
        _aside(f"The figures, their numbers and the claims are in <code>{place}</code>{beside}.")

    def _say_not_saved(self) -> None:
        changed = self._record.changed
        _notice(f'Not saved, because you have changed {changed}. "Restart and Run All" saves it.')

    def _unlist_if_different(self, figure: str, csv: bytes) -> None:
        """Take a figure off the record of an earlier run, before other numbers replace it.

        This notebook may never finish, and that record would then vouch for our numbers.
        """
        saved = {}
        with contextlib.suppress(FileNotFoundError, ValueError):
            saved = json.loads((self.path / "provenance.json").read_bytes())
        if figure in saved.get("figures", ()):
            same_parameters = saved["parameters"] == json.loads(as_text(self._record.parameters))
            numbers = self.path / f"{figure}.csv"
            if not (same_parameters and numbers.exists() and numbers.read_bytes() == csv):
                del saved["figures"][figure]
                self._write({"provenance.json": as_text(saved).encode()})
                self._renew_gallery()

    def _write(self, files: dict[str, bytes]) -> None:
        write_together({self.path / name: content for name, content in files.items()})

    def _renew_gallery(self) -> None:
        if not self._staging and gallery.is_gallery(self._root):
            gallery.write_gallery(self._root, list(collection.reproductions()))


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
        _notice(
            f"Only `ppsim reproduce` rewrites the published gallery, so this run saves its results "
            f"in {root.as_posix()}. To keep the notebook itself as it was published too, save your "
            "edits under another name."
        )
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


def _write_above(figure: Figure, text: str) -> None:
    """Write beyond the figure's top edge, where the text covers nothing."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for legend in figure.legends:  # it would follow the edge of the larger picture
        box = legend.get_bbox_to_anchor().transformed(figure.transFigure.inverted())
        legend.set_bbox_to_anchor(box, figure.transFigure)
    figure.text(0.5, 1.01, text, ha="center", va="bottom", size=9, weight="bold", parse_math=False)


def _small_copy(png: io.BytesIO) -> bytes:
    """Shrink a picture and reduce it to 256 colours, which keeps the notebook light."""
    with Picture.open(png) as full:
        size = (round(0.6 * full.width), round(0.6 * full.height))
        small = full.convert("RGB").resize(size, Picture.Resampling.LANCZOS)
    buffer = io.BytesIO()
    small.quantize(256, Picture.Quantize.FASTOCTREE).save(buffer, "PNG", optimize=True)
    return buffer.getvalue()


def _notice(text: str) -> None:
    markup = f"<p><b>{html.escape(text, quote=False)}</b></p>"
    display({"text/plain": text, "text/html": markup}, raw=True)


def _aside(markup: str) -> None:
    # As HTML alone, which nbval does not compare: it depends on the folder and the store.
    display({"text/html": f"<p>{markup}</p>"}, raw=True)
