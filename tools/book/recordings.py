"""The recordings that stand in for the notebooks' live explorers."""

import html
from pathlib import Path
from typing import NamedTuple

import ppsim

from ..notebook_rules import notebook_rule

_FRAMES = 48


class Recording(NamedTuple):
    model: ppsim.Model
    steps_per_frame: int
    shows: str

    def write(self, path: Path) -> str:
        """Save the run as a GIF, and give the HTML that shows it on a page in the same folder."""
        stride = self.steps_per_frame
        ppsim.animate(self.model, path, _FRAMES * stride, 1, stride, fps=8)
        space = "patches" if self.model.geometry == "patches" else "lattice"
        unit = self.model.unit
        alt = html.escape(f"{self.shows}: the {space}, beside each species' {unit} over time.")
        caption = f"A recording of one run. {self.shows}. In JupyterLab, this is a live view."
        picture = f'<img src="{path.name}" alt="{alt}">'
        return f"<figure>{picture}<figcaption>{caption}</figcaption></figure>"


def recordings(notebook: str) -> list[Recording]:
    """Choose, for each of a notebook's explorers, a model that is worth watching."""
    fast = ppsim.Hunting(mobility=15, effectiveness=0.5)
    straight = fast.replace(size=50).with_rule(
        notebook_rule("start_here", function="straight_walk")
    )
    cover = ppsim.Cover(initial_predators=0.1)
    martini = ppsim.Martini(size=60, initial_prey=0.3, initial_predators=0.3)
    migration = ppsim.Migration(boundary="cylinder")
    refuge = ppsim.Refuge(size=50)
    presets = ppsim.LotkaVolterra.presets
    contact = ppsim.LotkaVolterra(**presets["The contact process, at its threshold"])
    return {
        "start_here": [
            Recording(fast, 2, "Fast predators that kill in half of their attacks"),
            Recording(straight, 2, "Predators that keep to one direction for a whole hunt"),
        ],
        "hunting": [Recording(ppsim.Hunting(mobility=15), 2, "Fast predators and their prey")],
        "cover": [Recording(cover, 2, "Wolves and rabbits around one forest")],
        "migration": [Recording(migration, 1, "Predators and prey that migrate on a cylinder")],
        "martini": [Recording(martini, 3, "Predators that hunt in pairs, from a crowded start")],
        "refuge": [Recording(refuge, 1, "Wolves and rabbits in a landscape with a refuge")],
        "extinction": [Recording(contact, 4, "The contact process, at its threshold")],
    }[notebook]
