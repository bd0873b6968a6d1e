"""Prepare each GIF for static/animations.js, since a browser cannot pause a GIF."""

import math
from pathlib import Path

from bs4 import Tag
from PIL import Image, ImageSequence


def make_pausable(article: Tag, folder: Path) -> None:
    """Show a still picture for each GIF of a page in `folder`, and name the sheet of its frames."""
    for picture in article.select('img[src$=".gif"]'):
        stem = str(picture["src"]).removesuffix(".gif")
        if not (folder / f"{stem}.gif").is_file():
            continue  # the check of links reports it
        frames, duration = [], 0
        with Image.open(folder / f"{stem}.gif") as gif:
            for frame in ImageSequence.Iterator(gif):
                frames.append(frame.convert("RGB"))
                duration += frame.info.get("duration", 100)
        # The middle of a run says more than its random start.
        still, columns = len(frames) // 2, math.ceil(math.sqrt(len(frames)))
        frames[still].save(folder / f"{stem}.still.png")
        _sheet(frames, columns).save(folder / f"{stem}.frames.png")
        picture.attrs |= {
            "src": f"{stem}.still.png",
            "width": str(frames[0].width),
            "height": str(frames[0].height),
            "data-sheet": f"{stem}.frames.png",
            "data-frames": str(len(frames)),
            "data-columns": str(columns),
            "data-still": str(still),
            "data-delay": str(duration // len(frames)),
        }


def _sheet(frames: list[Image.Image], columns: int) -> Image.Image:
    """Lay the frames out in rows. One long strip would be more than a phone can decode."""
    width, height = frames[0].size
    sheet = Image.new("RGB", (columns * width, math.ceil(len(frames) / columns) * height), "white")
    for number, frame in enumerate(frames):
        row, column = divmod(number, columns)
        sheet.paste(frame, (column * width, row * height))
    return sheet.quantize(256, Image.Quantize.MAXCOVERAGE)
