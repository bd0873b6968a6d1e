"""One checkable statement of a source, and the tolerances that all sources are held to."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Any

DENSITY_TOLERANCE, PROBABILITY_TOLERANCE, THRESHOLD_TOLERANCE = 0.05, 0.10, 0.05


@dataclasses.dataclass(frozen=True)
class Claim:
    """One statement of a source. The docstring of its test states the criterion."""

    name: str
    statement: str
    published: str
    test: Callable[..., Any]
    #: Whether it helped to choose a reading: True for all rows, or the readings that it chose.
    fitted: bool | Collection[str] = False
    #: Why its test was changed after runs were seen. Empty if it never was.
    revised: str = ""
    #: Its observables beside the densities, which a user's rule may not give.
    needs: Collection[str] = ()
    #: The statement and its published value as one plain sentence, for a table of verdicts.
    says: str = ""

    def is_fitted_for(self, rules: str) -> bool:
        return self.fitted if isinstance(self.fitted, bool) else rules in self.fitted
