"""One checkable statement of a source, and the tolerances that all sources are held to."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Any

DENSITY_TOLERANCE, PROBABILITY_TOLERANCE, THRESHOLD_TOLERANCE = 0.05, 0.10, 0.05


@dataclasses.dataclass(frozen=True)
class Claim:
    """One statement of a source that a simulation can check.

    Parameters
    ----------
    name : str
        Its code, such as ``"H4"``.
    statement : str
        What the source says, in the source's own terms.
    published : str
        The value that the source gives.
    test : callable
        The function that checks it. Its docstring states the criterion.
    fitted : bool or collection of str
        Whether it helped to choose a reading, or passes only since its test was changed: True for
        all readings, or the names of some.
    revised : str
        Why its test was changed after runs were seen. Empty if it never was.
    needs : collection of str
        The observables that its test reads beside the densities. A user's rule may lack them.
    says : str
        The statement and its value as one plain sentence, for a table of verdicts.
    """

    name: str
    statement: str
    published: str
    test: Callable[..., Any]
    fitted: bool | Collection[str] = False
    revised: str = ""
    needs: Collection[str] = ()
    says: str = ""

    def is_fitted_for(self, rules: str) -> bool:
        """Tell whether this claim is fitted under a reading.

        Parameters
        ----------
        rules : str
            The reading's name.

        Returns
        -------
        bool
            If True, a pass is no evidence for that reading.
        """
        return self.fitted if isinstance(self.fitted, bool) else rules in self.fitted
