"""Telling a claim that is added again, edited or not, from a second claim with the same code."""

import inspect
from typing import Any, NamedTuple

from ..core.fingerprint import description
from .claim import Claim


class Place(NamedTuple):
    """Where and when a claim was added."""

    #: The module's name or the cell's id. A script has none, nor has a cell outside an editor.
    name: str | None
    #: What sets one run of that module, cell or script apart from the next.
    run: tuple[Any, ...]


def current_place() -> Place:
    """Find the module, cell or script that is running, even if it has called a helper."""
    frame: Any = inspect.currentframe()
    while frame.f_back and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    names = frame.f_globals
    shell = names["get_ipython"]() if "get_ipython" in names else None
    if shell and names is shell.user_ns and (cell := shell.displayhook.exec_result):
        # A cell's file name is a hash of its text, so only its id outlasts an edit.
        return Place(cell.info.cell_id, (cell.execution_count, cell.info.raw_cell))
    spec = names.get("__spec__")  # reloading a module makes a new one
    return Place(spec.name if spec else None, (hash(frame.f_code), id(spec)))


def may_replace(old: Claim, old_place: Place, new: Claim, new_place: Place, kind: type) -> bool:
    """Tell whether `new` is `old` again. `kind` is the class of the model that both are about."""
    is_run_again = old_place.name == new_place.name and old_place.run != new_place.run
    if is_run_again and new_place.name:
        return True
    if getattr(old.test, "__name__", "") != getattr(new.test, "__name__", ""):
        return False
    same_words = (old.statement, old.published) == (new.statement, new.published)
    same_test = description(old.test, kind) == description(new.test, kind)
    if is_run_again:  # or another cell without an id, so we need a part that has stayed
        return same_words or same_test
    return same_words and same_test
