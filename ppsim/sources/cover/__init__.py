"""Droz & Pękalski (2001). `runs` has its values and settings, and `claims` its statements."""

from . import claims
from .runs import SOURCE, Scale, final_states, start

__all__ = ["SOURCE", "Scale", "claims", "final_states", "start"]
