"""A linear system and its preconditioner, for SciPy's solvers."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from . import _native
from ._arrays import Array
from ._data import Data
from ._linalg import Level, Symmetric, as_levels

DATA_OPTIONS = ("load", "exact", "problem", "point_load", "data")


class Preconditioner(Symmetric):
    """The very preconditioner that a solve applies, as a `LinearOperator`.

    Attributes
    ----------
    label : str
        What it is, as in the report.
    flags : list of str
        The flags of ``bilap solve`` that name it.
    """

    def __init__(self, native: _native.System) -> None:
        super().__init__(native.size, partial(native.apply, False))
        self._native, self.label, self.flags = native, native.label, native.flags

    @cached_property
    def levels(self) -> list[Level]:
        """Its multigrid's levels, if it has any. Under the Schur norm, the finest is the hybrid matrix."""
        return as_levels(self._native.levels())

    def __repr__(self) -> str:
        return f"<bilap.Preconditioner of size {self.shape[0]}: {self.label}>"


class System:
    """What `Discretization.system` returns.

    Attributes
    ----------
    matrix : LinearOperator
        The mixed system in σ/ε and u, or the hybrid matrix.
    preconditioner : Preconditioner
        What a solve with the same options applies to it.
    """

    def __init__(self, native: _native.System, prepare: Callable[[dict[str, Any]], Data]) -> None:
        self._native, self._prepare = native, prepare
        self.matrix = Symmetric(native.size, partial(native.apply, True))
        self.preconditioner = Preconditioner(native)

    def right_hand_side(self, **data: Any) -> Array:
        """Return that for a `load`, `exact`, `problem`, `point_load` and `data`, as `solve` takes them."""
        for name in data:
            if name not in DATA_OPTIONS:
                raise ValueError(
                    f"a system's right-hand side takes {', '.join(DATA_OPTIONS)}, and not {name}"
                )
        return self._native.right_hand_side(self._prepare(data))
