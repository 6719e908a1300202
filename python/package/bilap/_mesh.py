"""Meshes."""

import copy
import copyreg
import os
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, real, without_zero_axis
from ._doubts import BilapWarning
from ._keywords import checked_threads, given, request
from ._meshio import Indices, is_meshio, unpack

MESH_OPTIONS = ("refine", "perturb", "layers", "layer_width", "layer_count")
FROM_ONE = "; the cells seem to be numbered from 1, and need to be from 0"


class Mesh:
    """A conforming mesh of triangles, tetrahedra or 4-simplices.

    Parameters
    ----------
    points
        The vertices, one a row; a file; a name such as ``"square:32"``; or a ``meshio.Mesh``, with the
        names and numbers of its boundary's parts. Triangles may have a third coordinate that is zero.
    cells
        The vertices of each cell, one a row, counted from 0. Both arrays may also have a column for each, as
        in scikit-fem.
    refine
        How many times to refine it uniformly.
    perturb
        Moves interior vertices at random, by up to this share of their cells' height.
    layers
        ``"shishkin"`` or ``"bakhvalov"``, which need `eps`. A built-in box has its points moved, and any
        other mesh has rows of thin cells inserted.
    layer_width
        The L in the layers' width, which is about L ε ln N. The default is k + 1, so a `Discretization`
        lays the mesh out anew for its degree k.
    layer_count
        How many rows are inserted; by default 8.
    eps
        The ε that the layers are for. With a rigidity or a tension, a `Discretization` takes ε √(D/T).
    threads
        How many to use in building it; by default, one for each core.

    Raises
    ------
    ValueError
        If there is no such mesh, or it is malformed.
    """

    # The arrays that it was given, and the ε of its layers, which wait for a degree and a material.
    _layer_eps: float | None = None
    _arrays: tuple[int, Array, NDArray[np.uintp], list[tuple[str, NDArray[np.uintp]]]] | None = None

    def __init__(
        self,
        points: ArrayLike | str | os.PathLike[str],
        cells: ArrayLike | None = None,
        *,
        refine: int = 0,
        perturb: float = 0.0,
        layers: str | None = None,
        layer_width: float | None = None,
        layer_count: int | None = None,
        eps: float | None = None,
        threads: int | None = None,
    ) -> None:
        has_layers = layers not in (None, "none")
        if has_layers and eps is None:
            raise ValueError("a mesh with layers needs the eps that they are for")
        width = 2 if has_layers and layer_width is None else layer_width
        keywords = {"refine": refine, "perturb": perturb, "layers": layers, "layer_width": width}
        keywords["layer_count"] = layer_count
        given_points, parts = points, dict[str, Indices]()
        if is_meshio(points) and cells is None:
            given_points, cells, parts = unpack(points)
        is_named = isinstance(points, str | os.PathLike)
        if is_named != (cells is None):
            raise ValueError("a mesh takes a name, a file, or the two arrays of its points and its cells")
        self._keywords: dict[str, Any] = given(keywords) | {"mesh": points if is_named else "arrays"}
        # The ε of layers that wait for a degree.
        self._open_eps = eps if has_layers and layer_width is None else None
        asked, threads = request(self._keywords | {"eps": eps}), checked_threads(threads)
        if not is_named:
            faces = [(name, part.astype(np.uintp).ravel()) for name, part in parts.items()]
            self._arrays = (*_flattened(given_points, cells), faces)
        self._native = self._built(asked, threads)
        self._layer_eps = eps if has_layers else None
        if not has_layers:
            self._arrays = None

    def _built(self, asked: _native.Request, threads: int | None) -> _native.Mesh:
        if self._arrays is None:
            return _native.Mesh.named(asked, threads)
        try:
            return _native.Mesh.of_arrays(asked, *self._arrays, threads)
        except ValueError as refusal:
            is_tangled = any(words in str(refusal) for words in ("overlap", "no volume", "is shared"))
            hint = FROM_ONE if is_tangled and self._arrays[2].min() == 1 else ""
            raise ValueError(f"{refusal}{hint}") from None

    @classmethod
    def _around(cls, native: _native.Mesh) -> "Mesh":
        mesh = cls.__new__(cls)
        mesh._native, mesh._keywords, mesh._open_eps = native, {"mesh": "arrays"}, None
        return mesh

    def _for_method(self, degree: int, model: dict[str, str], threads: int | None) -> "Mesh":
        """Return the mesh with the layers that suit a material, and a degree unless their width was named."""
        eps = self._open_eps or self._layer_eps
        if eps is None:
            return self
        mesh, material = copy.copy(self), {name: model.get(name) for name in ("rigidity", "tension")}
        if self._open_eps is not None:
            mesh._keywords, mesh._open_eps = self._keywords | {"layer_width": degree + 1}, None
        if mesh._keywords != self._keywords or given(material):
            asked = mesh._keywords | material | {"plate": model.get("plate"), "eps": eps}
            mesh._native = self._built(request(asked), threads)
            vars(mesh).pop("points", None)
        return mesh

    def _warn_of_open_width(self, stacklevel: int) -> None:
        if self._open_eps is not None:
            guess = "these layers have the width 2, which suits degree k = 1 only"
            warnings.warn(
                f"{guess}; give layer_width=k + 1, or take the mesh of a Discretization",
                BilapWarning,
                stacklevel=stacklevel,
            )

    @cached_property
    def _width(self) -> float:
        return _width_of(self._native.coordinates().reshape(-1, self.dim))

    @property
    def dim(self) -> int:
        """The dimension of the domain."""
        return self._native.sizes()[0]

    @property
    def points(self) -> Array:
        """The vertices, one a row. bilap drops unused ones, and renumbers the rest for locality."""
        self._warn_of_open_width(stacklevel=3)
        return self._native.coordinates().reshape(-1, self.dim)

    @property
    def cells(self) -> NDArray[np.int64]:
        """The vertices of each cell, as rows of `points`. Cells from an array keep their order."""
        return self._native.cells().reshape(-1, self.dim + 1)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save it as a Gmsh file, with the names of its boundary's parts."""
        self._warn_of_open_width(stacklevel=3)
        self._native.write(path)

    def __repr__(self) -> str:
        dim, vertices, cells = self._native.sizes()
        return f"<bilap.Mesh in {dim}D, with {vertices} vertices and {cells} cells>"


def _restored(stored: bytes) -> _native.Mesh:
    return _native.Mesh.load(stored)


copyreg.pickle(_native.Mesh, lambda mesh: (_restored, (mesh.dump(),)))


def _width_of(points: Array) -> float:
    finite = points[np.isfinite(points).all(axis=1)]
    return float(np.ptp(finite, axis=0).max()) if len(finite) else 0.0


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
        hint = FROM_ONE if (vertices.min(), vertices.max()) == (1, len(coordinates)) else ""
        raise ValueError(f"cell {cell} uses node {vertices[cell, corner]:.15g}, which is missing{hint}")
    dim = vertices.shape[1] - 1
    flat = without_zero_axis(coordinates, dim, _width_of(coordinates))
    return dim, flat.ravel(), vertices.astype(np.uintp).ravel()
