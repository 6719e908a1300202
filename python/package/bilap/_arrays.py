"""From whatever a caller gives to the arrays that Rust takes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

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


def without_zero_axis(points: Array, dim: int) -> Array:
    """Drop a third coordinate of points in the plane, such as meshio gives them."""
    if dim != 2 or points.shape[-1] != 3:
        return points
    if np.any(points[..., 2] != 0):
        raise ValueError("the mesh is made of triangles, so a third coordinate must be zero")
    return np.ascontiguousarray(points[..., :2])


def as_points(points: ArrayLike, dim: int) -> Array:
    """Return points with the coordinate last. It may come first, if the last axis cannot be that."""
    array = real(points, "the points")
    # Two points from meshio and three from scikit-fem have one shape.
    has_zero_axis = array.shape == (2, 3) and not array[:, 2].any()
    if array.ndim == 2 and array.shape[0] == dim != array.shape[1] and not has_zero_axis:
        return np.ascontiguousarray(array.T)
    if array.ndim > 0:
        array = without_zero_axis(array, dim)
    if array.shape[-1:] != (dim,):
        raise ValueError(f"each point needs {dim} coordinates, but the points have the shape {array.shape}")
    return array
