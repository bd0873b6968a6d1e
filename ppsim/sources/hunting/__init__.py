"""Droz & Pękalski (2010). `runs` has its values and settings, and `claims` its statements."""

from . import claims
from .runs import SOURCE, Scale

__all__ = ["SOURCE", "Scale", "claims"]
