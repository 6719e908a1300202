"""Calling a load or a solution that is a Python function, and checking that it takes each point alone."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array, real

ADVICE = (
    "it gets many points at once, in an array of the shape (d, n), and must give each its own value. "
    "Use x[0] and x[1], or reduce with axis=0, as in np.linalg.norm(x, axis=0)"
)


@dataclass
class Function:
    """From the first coordinate of every point, then the second, and so on, to outputs in the same order."""

    function: Callable[[Array], Any]
    dim: int
    name: str = "the load"
    checked: int = 1
    """The most points that a call has been checked with."""

    def __call__(self, flat: Array) -> Array:
        points = flat.reshape(self.dim, -1)
        values = self._values(points)
        if points.shape[1] > self.checked:
            self._check(points, values, np.linspace(0, points.shape[1] - 1, 3).astype(int))
            self.checked = points.shape[1]
        return values.ravel()

    def _call(self, points: Any) -> Any:
        # bilap also looks at vertices, where an integrable load may be infinite, and reports that itself.
        with np.errstate(all="ignore"):
            # The function may change its argument.
            return self.function(points.copy())

    def _values(self, points: Array) -> Array:
        """Return a row for each output."""
        result, count = self._call(points), points.shape[1]
        values = self._at_each(result, count)[np.newaxis]
        if count > 1 and np.ndim(result) == 0 and not self._ignores(points, result):
            self._check(points, values, np.arange(count))
        return values

    def _at_each(self, values: Any, count: int) -> Array:
        """Return a value for each point, from that or from one for all."""
        array = real(values, self.name)
        if array.shape not in ((), (count,), (1, count)):
            shape = f"{self.name} has the shape {array.shape} at {count} points"
            raise ValueError(f"{shape}, and needs a value for each: {ADVICE}")
        return np.full(count, array) if array.ndim == 0 else array.ravel()

    def _ignores(self, points: Array, constant: Any) -> bool:
        """Whether the function gives that number without a look at any coordinate."""
        try:
            again = self.function(_WithoutValues(points))  # type: ignore[arg-type]
        except Exception:  # noqa: BLE001
            return False
        return isinstance(again, numbers.Real | np.ndarray | np.generic) and bool(np.all(again == constant))

    def _check(self, points: Array, values: Array, places: Any) -> None:
        """Fail unless these points have the same values alone, but for single precision."""
        slack = 1e-4 * np.abs(values).max(axis=1, where=np.isfinite(values), initial=0)
        for place in places:
            point, together = points[:, [place]], values[:, place]
            alone = self._values(point)[:, 0]
            with np.errstate(invalid="ignore"):
                differs = np.abs(alone - together) > slack
            # A random load differs from itself too.
            if differs.any() and np.array_equal(alone, self._values(point)[:, 0], equal_nan=True):
                at, own, shared = tuple(point[:, 0].tolist()), alone[differs][0], together[differs][0]
                found = f"{self.name} is {own:.6g} at the point {at} alone, and {shared:.6g} among others"
                raise ValueError(f"{found}: {ADVICE}")


@dataclass
class ExactFunction(Function):
    """Its outputs are u, its gradient and its Hessian."""

    name: str = "the exact solution"

    def _values(self, points: Array) -> Array:
        result, dim = self._call(points), self.dim
        try:
            u, gradient, hessian = result
            is_whole = {len(gradient), len(hessian), *map(len, hessian)} == {dim}
        except (TypeError, ValueError):
            is_whole = False
        if not is_whole:
            raise ValueError(f"exact must return u, its {dim} derivatives and its {dim} × {dim} Hessian")
        outputs = [u, *gradient, *(entry for row in hessian for entry in row)]
        return np.stack([self._at_each(one, points.shape[1]) for one in outputs])


class _WithoutValues:
    """What an array tells of itself, but for its values."""

    def __init__(self, array: Array) -> None:
        self.shape, self.ndim, self.size, self.dtype = array.shape, array.ndim, array.size, array.dtype

    def __len__(self) -> int:
        return int(self.shape[0])

    def __eq__(self, other: object) -> bool:
        raise TypeError("there are no values to compare")
