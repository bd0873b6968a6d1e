"""Copy from the gallery which claims tell the readings apart, for `judge` to show.

python -m tools.record_tells_apart
"""

import json
from pathlib import Path

import pandas as pd

from ppsim.judging import TELLS_APART
from ppsim.sources import SOURCES

GALLERY = Path(__file__).parent.parent / "figures" / "paper"


def from_gallery() -> dict[str, str]:
    claims = pd.concat(pd.read_csv(GALLERY / name / "claims.csv") for name in SOURCES)
    return dict(zip(claims["claim"], claims["tells_apart"], strict=True))


if __name__ == "__main__":
    TELLS_APART.write_text(json.dumps(from_gallery(), indent=0) + "\n")
