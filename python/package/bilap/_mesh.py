"""Meshes."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, real, without_zero_axis
from ._keywords import given, request

MESH_OPTIONS = ("refine", "perturb", "layers", "layer_width")


class Mesh:
    """A conforming mesh of triangles, tetrahedra or 4-simplices.

    Parameters
    ----------
    points
        The vertices, one a row; or a file; or a name such as ``"square:32"`` or ``"lshape:16"``.
        Triangles may have a third coordinate that is zero.
    cells
        The vertices of each cell, one a row, counted from 0. Both arrays may also have a column for each, as
        in scikit-fem.
    refine
        How many times to refine it uniformly.
    perturb
        Moves interior vertices at random, by up to this share of their cells' height.
    layers
        ``"shishkin"`` or ``"bakhvalov"``, for a built-in box. It needs `eps`.
    layer_width
        The L in the layers' width min(1/4, L ε ln N). The default is 2; k + 1 suits degree k.
    eps
        The ε that the layers are for.

    Raises
    ------
    ValueError
        If there is no such mesh, or it is malformed.
    """

    def __init__(
        self,
        points: ArrayLike | str | os.PathLike[str],
        cells: ArrayLike | None = None,
        *,
        refine: int = 0,
        perturb: float = 0.0,
        layers: str | None = None,
        layer_width: float | None = None,
        eps: float | None = None,
    ) -> None:
        has_layers = layers not in (None, "none")
        if has_layers and eps is None:
            raise ValueError("a mesh with layers needs the eps that they are for")
        width = 2 if has_layers and layer_width is None else layer_width
        keywords = {"refine": refine, "perturb": perturb, "layers": layers, "layer_width": width}
        is_named = isinstance(points, str | os.PathLike)
        if is_named != (cells is None):
            raise ValueError("a mesh takes a name, a file, or the two arrays of its points and its cells")
        self._keywords: dict[str, Any] = given(keywords) | {"mesh": points if is_named else "arrays"}
        asked = request(self._keywords | {"eps": eps})
        if is_named:
            self._native = _native.Mesh.named(asked)
        else:
            self._native = _native.Mesh.of_arrays(asked, *_flattened(points, cells))

    @classmethod
    def _around(cls, native: _native.Mesh) -> "Mesh":
        mesh = cls.__new__(cls)
        mesh._native, mesh._keywords = native, {"mesh": "arrays"}
        return mesh

    @property
    def dim(self) -> int:
        """The dimension of the domain."""
        return self._native.sizes()[0]

    @property
    def points(self) -> Array:
        """The vertices, one a row. bilap drops unused ones, and renumbers the rest for locality."""
        return self._native.coordinates().reshape(-1, self.dim)

    @property
    def cells(self) -> NDArray[np.int64]:
        """The vertices of each cell, as rows of `points`. The cells are renumbered too."""
        return self._native.cells().reshape(-1, self.dim + 1)

    def __repr__(self) -> str:
        dim, vertices, cells = self._native.sizes()
        return f"<bilap.Mesh in {dim}D, with {vertices} vertices and {cells} cells>"


def _flattened(points: Any, cells: Any) -> tuple[int, Array, NDArray[np.uintp]]:
    """Return the dimension, the coordinates and the cells' vertices."""
    coordinates, vertices = real(points, "the points"), real(cells, "the cells")

    def fits(width: int, corners: int) -> bool:
        return (2 <= width <= 4 and corners == width + 1) or width == corners == 3

    shapes = f"the points have the shape {coordinates.shape}, and the cells {vertices.shape}"
    if coordinates.ndim != 2 or vertices.ndim != 2:
        raise ValueError(f"a mesh needs two arrays with two axes each; {shapes}")
    # A mesh has more vertices than coordinates.
    if coordinates.shape[0] == 2 or not fits(coordinates.shape[1], vertices.shape[1]):
        coordinates, vertices = coordinates.T, vertices.T
    if not fits(coordinates.shape[1], vertices.shape[1]):
        raise ValueError(
            f"a point needs d coordinates and a cell d + 1 vertices, for d from 2 to 4; {shapes}"
        )
    is_missing = (vertices < 0) | (vertices >= len(coordinates)) | (vertices != np.floor(vertices))
    if is_missing.any():
        cell, corner = np.argwhere(is_missing)[0]
        raise ValueError(f"cell {cell} uses node {vertices[cell, corner]:.15g}, which is missing")
    dim = vertices.shape[1] - 1
    return dim, without_zero_axis(coordinates, dim).ravel(), vertices.astype(np.uintp).ravel()
