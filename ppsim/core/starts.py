"""What the lattice models share in taking a map or a snapshot."""

from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np

from .model import COVER
from .parameters import MAX_SIZE, MIN_SIZE


class GivenStart:
    """Lets a lattice model start from a snapshot.

    The model needs the parameters `size` and `initial_state`. This class comes before Model among
    its bases.
    """

    _shaping: ClassVar[tuple[str, ...]] = ("initial_state",)

    def _arrays(self) -> dict[str, np.ndarray]:
        values = {name: getattr(self, name) for name in self._shaping}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    @property
    def given_state(self) -> np.ndarray | None:
        return self._arrays().get("initial_state")

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and columns of a lattice. `size` is the number of rows.

        Every built-in model has this but Migration, whose parameters are `rows` and `columns`.
        """
        for array in self._arrays().values():
            return array.shape
        return vars(self)["size"], vars(self)["size"]

    def _implied(self) -> dict[str, tuple[str, int]]:
        source = next(iter(self._arrays()), None)
        for name, array in self._arrays().items():
            if min(array.shape) < MIN_SIZE or max(array.shape) > MAX_SIZE:
                raise ValueError(
                    f"{name} has shape {array.shape}: each side must be {MIN_SIZE} to {MAX_SIZE}"
                )
            if array.shape != self.shape:
                raise ValueError(f"{name} has shape {array.shape}, and {source} {self.shape}")
        return {"size": (source, self.shape[0])} if source else {}

    @property
    def overridden(self) -> dict[str, str]:
        densities = ("initial_prey", "initial_predators", "initial_grass")
        unused = [name for name in densities if hasattr(self, name)]
        return dict.fromkeys(unused if self.given_state is not None else [], "initial_state")

    def check_state(self, sites: Collection[int], square: bool = False) -> None:
        """Refuse a snapshot that this model could not have given."""
        if (state := self.given_state) is None:
            return
        kind = type(self).__name__
        if square and state.shape[0] != state.shape[1]:
            raise ValueError(f"initial_state has shape {state.shape}, and {kind} needs a square")
        if wrong := sorted(set(np.unique(state).tolist()) - set(sites)):
            raise ValueError(
                f"initial_state holds {wrong[0]}, which no site of {kind} can. They can be: "
                f"{', '.join(map(str, sites))}"
            )


class GivenCover(GivenStart):
    """Lets a lattice model take a map of its cover as `layout`, as well as a snapshot."""

    _shaping: ClassVar[tuple[str, ...]] = ("layout", "initial_state")
    #: The parameter that gives the share of cover in a named layout.
    _cover_share: ClassVar[str] = ""

    @property
    def given_cover(self) -> np.ndarray | None:
        """The map, or else the cover of the snapshot."""
        state = self.given_state
        return self._arrays().get("layout", None if state is None else state & COVER > 0)

    @property
    def overridden(self) -> dict[str, str]:
        if self.given_cover is None:
            return {}
        source = next(iter(self._arrays()))
        layout = {"layout": source} if source != "layout" else {}
        share = {self._cover_share: source} if self._cover_share else {}
        return super().overridden | layout | share

    def check_state(self, sites: Collection[int], square: bool = False) -> None:
        super().check_state(sites, square)
        if self.given_state is None:
            return
        own = self.given_state & COVER > 0
        if own.any() and (own != self.given_cover).any():
            raise ValueError(
                "initial_state has other cover than layout. Leave layout out, or clear the "
                "snapshot's own with snapshot & ~np.uint8(ppsim.COVER)"
            )

    def with_cover(self: Any, cover: np.ndarray) -> Any:
        return self.replace(**self._changes_for(cover))

    def _changes_for(self, cover: np.ndarray) -> dict[str, Any]:
        state = self.given_state
        cleared = {} if state is None else {"initial_state": state & (15 - COVER)}
        return {"layout": cover, **cleared}
