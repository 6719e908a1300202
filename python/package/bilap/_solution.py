"""A solved problem."""

import copyreg
import json
import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, as_points, real
from ._data import Data
from ._doubts import BilapWarning
from ._drawing import axes_or_current, draw_field, pixels_of
from ._mesh import Mesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

Path: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class PointValues:
    """The fields at some points. Each array has the points' axes first, and then its own."""

    point: Array
    u: Array
    """The piecewise polynomial reconstruction of u."""
    gradient: Array
    sigma: Array
    sym_sigma: Array
    """The symmetric part of σ."""
    hessian: Array
    """ε⁻²σ, which approximates the Hessian of u."""
    flux: Array
    """div σ minus the gradient."""
    u_lifted: Array = field(default_factory=lambda: np.array(np.nan))
    """The lifted solution u*, of degree k + 2."""

    def __getitem__(self, name: str) -> Array:
        """Return a field by its key in the JSON report."""
        values: Array = vars(self)[name]
        return values


def _row_length(dim: int) -> int:
    return 2 + 2 * dim + 3 * dim * dim


def _unpack(points: Array, rows: Array) -> PointValues:
    dim, start, fields = points.shape[-1], 0, []
    for shape in ((), (dim,), (dim, dim), (dim, dim), (dim, dim), (dim,), ()):
        end = start + math.prod(shape)
        fields.append(rows[:, start:end].reshape(points.shape[:-1] + shape).copy()[()])
        start = end
    return PointValues(points.copy(), *fields)


def picture(
    field: str = "u",
    log: bool = False,
    log_distance: bool = False,
    show_mesh: bool = False,
    title: str | None = None,
    size: Sequence[float] | None = None,
    slice: tuple[str, float] | None = None,
    zoom: Sequence[Sequence[float]] | None = None,
) -> SimpleNamespace:
    """Return the options of a picture as Rust takes them."""
    if size is not None and real(size, "size").shape != (2,):
        raise ValueError(f"size must be a width and a height in centimetres, not {size!r}")
    if zoom is not None and real(zoom, "zoom").shape != (2, 2):
        raise ValueError(f"zoom must be two ranges such as ((0, 0.01), (0.4, 0.6)), not {zoom!r}")
    match slice:
        case None:
            plane = None
        case ("x" | "y" | "z" | "w" as axis, value):
            plane = ("xyzw".index(axis), float(value))
        case _:
            raise ValueError(f"slice must be an axis and a value such as ('z', 0.5), not {slice!r}")
    switches = {"log": bool(log), "log_distance": bool(log_distance), "show_mesh": bool(show_mesh)}
    return SimpleNamespace(field=str(field), title=title, size=size, slice=plane, zoom=zoom, **switches)


class Coefficients(NamedTuple):
    """A solution's vectors. They lack what boundary data fixes."""

    system: Array
    """The solution of the linear `System`: σ/ε and then u, or the hybrid form's face unknowns."""
    sigma: Array | None
    """σ in the basis of M. Only the mixed form has it."""
    u: Array | None
    """u in the basis of C. The first-order form has none."""


class Solution:
    """What `Discretization.solve` returns. Its own work takes as many threads as that solve did.

    Attributes
    ----------
    report : dict
        Iterations, norms, errors and times, with the keys of ``bilap solve --json``.
    mesh : Mesh
        The mesh; with ``adapt``, the last one.
    """

    def __init__(
        self, native: _native.Solution, report: dict[str, Any], mesh: Mesh, data: Data, threads: int | None
    ) -> None:
        self._native, self._data, self._threads = native, data, threads
        self.report, self.mesh = report, mesh

    @cached_property
    def coefficients(self) -> Coefficients:
        """The coefficient vectors, which fit `Discretization.matrices` and `Discretization.system`."""
        system, sigma, u = self._native.coefficients()
        # With the Lagrange space, C is not that of V_h.
        return Coefficients(system, sigma, u if sigma is None else system[len(sigma) :].copy())

    @cached_property
    def indicators(self) -> Array | None:
        """With ``estimate=True`` or ``adapt``, the estimate's part in each of the mesh's `cells`."""
        return self._native.indicators()

    def at(
        self, points: ArrayLike, *more: ArrayLike, outside: Literal["raise", "nan"] = "raise"
    ) -> PointValues:
        """Return all fields at one point, or at an array of them with the coordinate last.

        It also takes an array for each coordinate, as in ``at(X, Y)`` or ``at(np.meshgrid(x, y))``.
        The fields are discontinuous; on a face, one of its cells gives the values.

        Raises
        ------
        ValueError
            For the first point that is not in the mesh. With ``outside="nan"``, its fields are NaN instead.
        """
        if outside not in ("raise", "nan"):
            raise ValueError(f'outside must be "raise" or "nan", not {outside!r}')
        if more:
            coordinates = np.broadcast_arrays(*(real(one, "the coordinates") for one in (points, *more)))
            if len(coordinates) != self.mesh.dim:
                raise ValueError(f"each point needs {self.mesh.dim} coordinates, not {len(coordinates)}")
            array = np.stack(coordinates, axis=-1)
        else:
            array = as_points(points, self.mesh.dim, self.mesh._width)
        rows = self._native.at(array.ravel(), outside == "nan", self._threads)
        return _unpack(array, rows.reshape(-1, _row_length(self.mesh.dim)))

    def write_vtu(self, path: Path) -> None:
        """Write the fields for ParaView."""
        self._native.write_vtu(path, self._threads)

    def plot(
        self,
        path: Path,
        field: str = "u",
        *,
        log: bool = False,
        show_mesh: bool = False,
        title: str | None = None,
        size: Sequence[float] | None = None,
        slice: tuple[str, float] | None = None,
        zoom: Sequence[Sequence[float]] | None = None,
    ) -> None:
        """Draw a field over the domain, to a ``.pdf``, ``.svg`` or ``.png`` file.

        Parameters
        ----------
        field
            ``"u"``, ``"u_lifted"``, ``"gradient"``, ``"sigma"``, ``"hessian"`` or ``"flux"``.
        log
            Whether to draw its size on a logarithmic scale.
        show_mesh
            Whether to draw the cells' edges.
        title
            An empty one leaves it off.
        size
            The width and the height, in centimetres.
        slice
            The plane to draw beyond 2D, such as ``("z", 0.5)``.
        zoom
            The window to draw, such as ``((0, 0.01), (0.4, 0.6))``.
        """
        self._native.plot(
            path, picture(field, log, False, show_mesh, title, size, slice, zoom), self._threads
        )

    def draw(
        self,
        ax: "Axes | None" = None,
        field: str = "u",
        *,
        log: bool = False,
        show_mesh: bool = False,
        colorbar: bool = True,
        title: str | None = None,
        slice: tuple[str, float] | None = None,
        zoom: Sequence[Sequence[float]] | None = None,
    ) -> "AxesImage":
        """As `plot`, on these matplotlib axes or the current ones. Return the image."""
        ax, look = axes_or_current(ax), picture(field, log, False, show_mesh, title, None, slice, zoom)
        grid, values = self._native.sample(look, pixels_of(ax), self._threads)
        return draw_field(ax, json.loads(grid), values, colorbar)

    def profile(
        self,
        start: ArrayLike,
        end: ArrayLike,
        *,
        csv: Path | None = None,
        plot: Path | None = None,
        field: str = "u",
        log: bool = False,
        log_distance: bool = False,
        title: str | None = None,
        size: Sequence[float] | None = None,
    ) -> tuple[Array, PointValues]:
        """Sample the fields in every cell along a segment, and return the distances and the values.

        `csv` and `plot` name files to write them to, beside any exact solution. `log_distance` spreads out a
        layer at the start, and the other options are those of `plot`.
        """
        dim = self.mesh.dim
        ends = [as_points(point, dim, self.mesh._width).ravel().tolist() for point in (start, end)]
        look = picture(field, log, log_distance, title=title, size=size)
        if self._data.has_lost_exact and (csv or plot):
            lost = "the profile lacks the exact solution, whose function could not be pickled"
            warnings.warn(lost, BilapWarning, stacklevel=2)
        rows = self._native.profile(self._data, ends, (csv, plot), look, self._threads)
        rows = rows.reshape(-1, 1 + dim + _row_length(dim))
        return rows[:, 0].copy(), _unpack(rows[:, 1 : 1 + dim], rows[:, 1 + dim :])

    def __repr__(self) -> str:
        verdict = "converged" if self.report["converged"] else "not converged"
        eps, iterations = self.report["eps"], self.report["iterations"]
        return f"<bilap.Solution for eps = {eps:g}: {iterations} iterations, {verdict}>"


def _restored(stored: bytes) -> _native.Solution:
    return _native.Solution.load(stored)


copyreg.pickle(_native.Solution, lambda solution: (_restored, (solution.dump(),)))
