"""What a saved, reopened or exported notebook shows in the live view's place."""

import io

import matplotlib as mpl
import numpy as np

from .. import plots
from ..core.model import Model
from ..plots.style import MATPLOTLIB

# The still, this note and the widget are three outputs in a row. A saved notebook cannot know
# whether the widget will have a kernel, so the page decides: it shows either the view, or the
# other two. Without the style, as in an export, the widget is left out anyway.
NOTE = """<p class="pp-note">A still picture. For the live view, run this cell in JupyterLab.</p>
<style>
.jp-OutputArea-child:has(.pp-note):has(+ * .ppsim),
.jp-OutputArea-child:has(+ * .pp-note):has(+ * + * .ppsim),
.jp-OutputArea-child:has(.pp-note) + * > .jupyter-widgets:not(:has(.ppsim)) { display: none; }
</style>"""


@mpl.rc_context(MATPLOTLIB)
def still(model: Model, snapshot: np.ndarray, step: int) -> bytes:
    """Draw a lattice as a PNG picture, with its step and its legend."""
    figure, ax = plots.panels(height=3.6, width=4.4)
    plots.lattice(ax, snapshot, model, f"{type(model).__name__}, step {step}")
    if model.geometry != "patches":
        plots.lattice_legend(figure, model, [snapshot])
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=90)
    return buffer.getvalue()
