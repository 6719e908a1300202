"""From whatever a caller gives to the arrays that Rust takes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


def real(values: Any, name: str) -> Array:
    """Return real numbers as doubles in C order. NumPy alone would drop an imaginary part, and read text."""
    try:
        array = np.asarray(values)
    except ValueError as cause:
        raise ValueError(f"{name} must be an array of real numbers: {cause}") from None
    if array.dtype.kind not in "biuf":
        found = repr(values) if array.ndim == 0 else f"an array of {array.dtype}"
        raise ValueError(f"{name} must be real numbers, not {found}")
    if np.ma.is_masked(values):
        raise ValueError(f"{name} must have no masked entries")
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def has_zero_axis(points: Array, width: float) -> bool:
    """Whether there is a third coordinate, and it is zero but for the rounding in a domain of that width."""
    return points.shape[-1:] == (3,) and bool(np.all(np.abs(points[..., 2]) <= 1e-6 * width))


def without_zero_axis(points: Array, dim: int, width: float) -> Array:
    """Drop a third coordinate of points in the plane, such as meshio gives them."""
    if dim != 2 or points.shape[-1:] != (3,):
        return points
    if not has_zero_axis(points, width):
        raise ValueError("the mesh is made of triangles, so a third coordinate must be zero")
    return np.ascontiguousarray(points[..., :2])


def as_points(points: Any, dim: int, width: float) -> Array:
    """Return points with the coordinate last. It may come first in a grid, or if it cannot be last."""
    if isinstance(points, list | tuple) and points and all(getattr(one, "ndim", 0) > 1 for one in points):
        # A sparse grid has an axis of length 1 wherever a coordinate is constant.
        points = np.broadcast_arrays(*points, subok=True)
    array = real(points, "the points")
    if array.ndim > 1 and len(array) == dim:
        # Two points from meshio and three from scikit-fem have one shape, and a layer's coordinates are tiny.
        can_be_last = array.shape[-1] == dim or (dim == 2 and has_zero_axis(array, 1e-9 * width))
        if _is_grid(array) or not can_be_last:
            return np.ascontiguousarray(np.moveaxis(array, 0, -1))
    array = without_zero_axis(array, dim, width)
    if array.shape[-1:] != (dim,):
        raise ValueError(f"each point needs {dim} coordinates, but the points have the shape {array.shape}")
    return array


def _is_grid(coordinates: Array) -> bool:
    """Whether each array varies along an axis of its own at most, as those of `np.meshgrid` do."""
    if coordinates.ndim != len(coordinates) + 1:
        return False
    varies = np.array([[np.diff(one, axis=axis).any() for axis in range(one.ndim)] for one in coordinates])
    return bool(varies[:, -1].any() and varies.sum(axis=0).max() == varies.sum(axis=1).max() == 1)
