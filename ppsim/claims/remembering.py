"""Working out each answer from some evidence only once."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .evidence import Evidence

Answer = TypeVar("Answer")


def remembered(function: Callable[..., Answer]) -> Callable[..., Answer]:
    """Make a function of evidence keep its answers, for as long as the runner keeps the runs.

    It must depend on its arguments alone, and nobody may edit its answer. So this is for ppsim's
    own functions: a user's may read a variable that a later cell changes.
    """

    @functools.wraps(function)
    def once(e: Evidence[Any], *arguments: Any) -> Answer:
        scale = repr([np.asarray(value).tolist() for value in vars(e.scale).values()])
        key = function, e.model, e.runner.revision(e.model), scale, arguments
        if key not in e.runner.answers:
            e.runner.answers[key] = function(e, *arguments)
        return e.runner.answers[key]

    return once
