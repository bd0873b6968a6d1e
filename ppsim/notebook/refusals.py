"""Refusing a notebook's input with a message that no traceback buries."""

import contextlib
import traceback
from collections.abc import Iterator

from ..rules.errors import without_traceback

#: The advice that goes with any fault in a parameter.
RUN_THE_PARAMETERS = "Run the parameters cell with the right values, and then the set-up cell."


class InputError(ValueError):
    """A parameter's name or value cannot be used."""


@contextlib.contextmanager
def shown_alone(advice: str = "") -> Iterator[None]:
    """Make a notebook show only the message of a refusal. A user's own error keeps its lines."""
    try:
        yield
    except (ValueError, TypeError, RuntimeError) as error:
        *_, (raised_in, _) = traceback.walk_tb(error.__traceback__)
        if raised_in.f_globals.get("__name__", "").startswith("ppsim."):
            if advice:
                error.add_note(advice)
            lines = without_traceback(error)
            vars(error)["_render_traceback_"] = lambda: lines  # IPython looks for this name
        raise
