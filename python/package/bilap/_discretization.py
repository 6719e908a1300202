"""An element on a mesh: its solves and its matrices."""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import ArrayLike
from scipy import sparse

from ._arrays import Array, as_points
from ._data import Data
from ._doubts import BilapWarning, ConvergenceError, warn_of
from ._keywords import COEFFICIENTS, as_texts, checked_threads, given, request
from ._linalg import Multigrid, as_csr, as_inverse
from ._mesh import MESH_OPTIONS, Mesh
from ._modes import Modes
from ._native import Discretization as NativeDiscretization
from ._native import Request
from ._outputs import Outputs
from ._solution import Solution
from ._system import Preconditioner, System

MODEL_OPTIONS = ("element", "boundary", "plate", "stress", "space", "poisson", *COEFFICIENTS, "slits")
Coefficient: TypeAlias = float | str | Mapping[str | int, float | str] | ArrayLike | None
LOADS = ("problem", "load", "exact", "point_load", "data")
SHORT_OF_TOLERANCE = "adaptivity stopped early"
"""How the failure of an adaptive solve begins, if its last solution is sound."""
INVERSES = ("mass_inverse", "norm_inverse", "hybrid_inverse")


class Matrices(NamedTuple):
    """The blocks of the mixed system ``[[M, ε Bᵀ], [ε B, −C]]``, whose unknowns are σ/ε and u."""

    M: sparse.csr_array
    """(σ, τ)."""
    B: sparse.csr_array
    """(div σ, G v), for the weak gradient G."""
    C: sparse.csr_array
    """(G u, G v)."""


class Discretization:
    """An element on a mesh. It keeps M, B and C, which serve every ε and every load.

    Parameters
    ----------
    mesh
        A `Mesh`, a file, a built-in name or a ``meshio.Mesh``.
    element
        (r, k, m): one of (k−1, k, k), (k, k, k) and (k, k, k+1). A bare k means (k, k, k).
    boundary
        ``"clamped"``, ``"supported"``, ``"sliding"`` or ``"free"``, perhaps with a part as in
        ``"sliding:left"``; a list of such, in which a later one wins; or a mapping from parts to conditions.
    plate
        Whether to drop −Δu.
    poisson
        Poisson's ratio ν.
    rigidity, tension, foundation, density
        D, T, κ and ρ, which are constant on each cell. Each is a number; a formula, taken at the cells'
        centres; a mapping from the mesh's regions to either; or an array, in the order of `Mesh.cells`.
    stress, space
        ``"symmetric"`` and ``"lagrange"`` are the paper's two variants.
    slits
        Whether the gaps between the mesh's touching parts are meant. Otherwise such a mesh is refused.
    threads
        How many to use in all its work, unless a call names another number; by default, one for each core.
    """

    def __init__(
        self,
        mesh: Mesh | str | os.PathLike[str],
        element: int | str | Sequence[int] = (1, 1, 1),
        *,
        boundary: str | Sequence[str] | Mapping[str, str] = "clamped",
        plate: bool = False,
        stress: str = "full",
        space: str = "virtual",
        poisson: float = 0.0,
        rigidity: Coefficient = None,
        tension: Coefficient = None,
        foundation: Coefficient = None,
        density: Coefficient = None,
        slits: bool = False,
        threads: int | None = None,
    ) -> None:
        self._threads = checked_threads(threads)
        self._given_mesh = mesh if isinstance(mesh, Mesh) else Mesh(mesh, threads=threads)
        model = {"element": element, "boundary": boundary, "plate": plate, "stress": stress, "space": space}
        coefficients = dict(zip(COEFFICIENTS, (rigidity, tension, foundation, density), strict=True))
        self._keywords = as_texts(model | coefficients | {"poisson": poisson, "slits": slits})
        self._set_up()
        # A model that does not fit the mesh is refused now. A copy waits until it is used, so that it opens.
        _ = self._native

    def _set_up(self) -> None:
        self._request = request(self._keywords)
        self.mesh = self._given_mesh._for_method(self._request.degree(), self._keywords, self._threads)

    @cached_property
    def _native(self) -> NativeDiscretization:
        return NativeDiscretization(self.mesh._native, self._request, self._threads)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the matrices, which a copy assembles again when it needs them."""
        return {
            name: value for name, value in vars(self).items() if name not in ("mesh", "_request", "_native")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._set_up()

    @classmethod
    def _around(cls, native: NativeDiscretization, asked: Request, threads: int) -> "Discretization":
        method = cls.__new__(cls)
        method.mesh = method._given_mesh = Mesh._around(native.mesh())
        method._native, method._request, method._threads = native, asked, threads
        method._keywords = given({name: asked.option(name) for name in MODEL_OPTIONS})
        return method

    def solve(
        self,
        *,
        load: str | float | Callable[[Array], ArrayLike] | None = None,
        exact: str | Callable[[Array], Any] | None = None,
        eps: float = 1.0,
        probe: ArrayLike | None = None,
        threads: int | None = None,
        mass_inverse: Any = None,
        norm_inverse: Any = None,
        hybrid_inverse: Any = None,
        callback: Callable[[int, float], object] | None = None,
        on_step: Callable[[dict[str, Any]], object] | None = None,
        verbose: bool = False,
        **options: Any,
    ) -> Solution:
        """Solve ε²Δ²u − Δu = f. Other threads run meanwhile, and Ctrl-C stops it.

        Parameters
        ----------
        load
            f, as a formula or a function. A function gets points of the shape (d, n), so that ``x[0]`` is
            their first coordinate, and returns n values. It is called many times, from other threads.
        exact
            u, as a formula from which f is derived. Beside a function for the load, it is a function that
            returns u, its gradient and its Hessian, with the points' axis last.
        eps
            ε, from 0 up.
        probe
            Points whose fields the report is to list.
        threads
            How many to use, here and in all that the solution does later.
        mass_inverse, norm_inverse, hybrid_inverse
            A symmetric and positive definite `LinearOperator` that stands for the inverse of M, of
            `norm_matrix` or of `hybrid_matrix` in the preconditioner.
        callback
            It gets each iteration's number and relative residual.
        on_step
            With ``adapt``, it gets each entry of the report's ``adaptation`` as that step ends.
        verbose
            Whether to print what was chosen and why, and those steps.
        **options
            Any other flag of ``bilap solve``, such as ``problem="smooth"``, ``formulation="hybrid"``,
            ``recipe="standard"``, ``amg={"fine_passes": 1}``, ``point_load=(0.5, 0.5)``, ``estimate=True``,
            ``adapt=1e-3`` or ``vtu="u.vtu"``.

        Raises
        ------
        ConvergenceError
            If the solve has failed. The exception carries the solution.
        ValueError
            For bad input. An exception in one of your functions is raised as it is.
        """
        outputs = Outputs.take_from(options)
        threads = checked_threads(threads, self._threads)
        data, method = self._prepare(options | {"load": load, "exact": exact, "eps": eps}, threads)
        inverses = zip(INVERSES, (mass_inverse, norm_inverse, hybrid_inverse), strict=True)
        dim = self.mesh.dim

        def tell(step: str) -> None:
            if verbose:
                print(*(f"{name} {value:g}" for name, value in json.loads(step).items()), sep=", ")
            if on_step is not None:
                on_step(json.loads(step))

        extras = SimpleNamespace(
            threads=threads,
            probes=[] if probe is None else as_points(probe, dim, self.mesh._width).reshape(-1, dim).tolist(),
            inverses=[None if one is None else as_inverse(one, name) for name, one in inverses],
            callback=callback,
            on_step=tell,
        )
        solved, text = method._native.solve(data, extras)
        report = json.loads(text)
        mesh = Mesh._around(solved.mesh()) if "adaptation" in report else method.mesh
        solution = Solution(solved, report, mesh, data, threads)
        _conclude(solution, outputs, verbose)
        return solution

    def modes(
        self,
        count: int = 6,
        *,
        eps: float = 1.0,
        buckling: bool = False,
        threads: int | None = None,
        callback: Callable[[int, float], object] | None = None,
        verbose: bool = False,
        **options: Any,
    ) -> Modes:
        """Find the lowest Λ for which the equation holds with Λρu in the place of f.

        Parameters
        ----------
        count
            How many.
        buckling
            Whether to find the critical loads instead, at which the plate buckles under the compression Λ T.
        **options
            Any other flag of ``bilap modes``, such as ``tol=1e-8`` or ``vtu="modes.vtu"``. The rest is as for
            `solve`.
        """
        outputs = Outputs.take_from(options)
        for name in given({name: options.get(name) for name in LOADS} | {"profile": outputs.profile}):
            raise ValueError(f"modes take no {name}")
        threads = checked_threads(threads, self._threads)
        data, method = self._prepare(options | {"count": count, "eps": eps, "buckling": buckling}, threads)
        text, found = method._native.modes(data.request, callback, threads)
        report, nothing = json.loads(text), Data.of({"load": 0}, self.mesh.dim)
        shapes = [Solution(shape, json.loads(own), method.mesh, nothing, threads) for shape, own in found]
        result = Modes(report, shapes, threads)
        _conclude(result, outputs, verbose)
        return result

    def _data(self, keywords: dict[str, Any]) -> Data:
        """Read the keywords of one solve."""
        for name in given(keywords):
            if name.replace("-", "_") in ("mesh", *MESH_OPTIONS):
                raise ValueError(f"{name} changes the mesh; give it to bilap.Mesh or to bilap.solve")
        return Data.of(self.mesh._keywords | self._keywords | given(keywords), self.mesh.dim)

    def _prepare(self, keywords: dict[str, Any], threads: int | None) -> tuple[Data, "Discretization"]:
        """Read them too. With another element or model, the solve has a discretization of its own."""
        data = self._data(keywords)
        if data.request.shares_method(self._request):
            return data, self
        model: dict[str, Any] = given({name: data.request.option(name) for name in MODEL_OPTIONS})
        method = Discretization(self._given_mesh, **model, threads=threads)
        return method._data(keywords), method

    def system(self, eps: float = 1.0, **options: Any) -> System:
        """Return the linear system that `solve` has for these options, with its preconditioner built."""
        threads = checked_threads(options.pop("threads", None), self._threads)
        keywords = options | {"eps": eps}
        data, method = self._prepare(keywords, threads)
        return System(
            method._native.system(data.request, threads), lambda more: method._data(keywords | more)
        )

    def preconditioner(self, eps: float = 1.0, **options: Any) -> Preconditioner:
        """Return that of the `system`. With ``formulation="hybrid"``, it is for `hybrid_matrix`."""
        return self.system(eps, **options).preconditioner

    def matrices(self) -> Matrices:
        """Return M, B and C. None depends on ε."""
        return Matrices(*map(as_csr, self._native.matrices(self._threads)))

    def right_hand_side(self, **data: Any) -> Array:
        """Return that of the mixed system, for the `load`, `eps` and other data that `solve` takes."""
        threads = checked_threads(data.pop("threads", None), self._threads)
        prepared, method = self._prepare(data, threads)
        return method._native.right_hand_side(prepared, threads)

    def norm_matrix(self, eps: float, norm: str = "lifted") -> sparse.csr_array:
        """Return the discrete ε-norm C + ε²H, whose inverse is the preconditioner's second block."""
        return as_csr(self._native.norm_matrix(self._checked(eps, norm), self._threads))

    def hybrid_matrix(self, eps: float) -> sparse.csr_array:
        """Return the positive definite matrix of the hybrid form."""
        return as_csr(self._native.hybrid_matrix(self._checked(eps), self._threads))

    def multigrid(self, eps: float, norm: str = "lifted") -> Multigrid:
        """Return a cycle for `norm_matrix` that knows the mesh.

        On thin cells that norm is poor, and a solve takes another. `preconditioner` is what a solve uses.
        """
        return Multigrid(self._native.multigrid(self._checked(eps, norm), self._threads))

    def _checked(self, eps: float, norm: str | None = None) -> Request:
        asked = request({"eps": eps, "norm": norm})
        if warning := self._native.rounding_warning(asked, self._threads):
            warnings.warn(warning, BilapWarning, stacklevel=3)
        return asked

    def __repr__(self) -> str:
        return f"<bilap.Discretization with element {self._keywords.get('element')} on {self.mesh!r}>"


def _conclude(result: Solution | Modes, outputs: Outputs, verbose: bool) -> None:
    """Tell the caller of a solve how it went, and write its files if its result is sound."""
    report = result.report
    if verbose:
        print(*report["choices"], sep="\n")
    warn_of(report, stacklevel=3)
    if report["converged"] or report["failure"].startswith(SHORT_OF_TOLERANCE):
        outputs.write(result)
    if not report["converged"]:
        raise ConvergenceError(report, result)


def _take_method(mesh: Mesh | str | os.PathLike[str], options: dict[str, Any]) -> Discretization:
    """Remove the keywords of the mesh and the model, and return their discretization."""
    model: dict[str, Any] = {name: options.pop(name) for name in MODEL_OPTIONS if name in options}
    threads = options.get("threads")
    if not isinstance(mesh, Mesh):
        shape = {name: options.pop(name) for name in MESH_OPTIONS if name in options}
        if shape.get("layers", "none") != "none":
            shape.setdefault("layer_width", request({"element": model.get("element")}).degree() + 1)
        mesh = Mesh(mesh, eps=options.get("eps", 1.0), threads=threads, **shape)
    return Discretization(mesh, **model, threads=threads)


def solve(mesh: Mesh | str | os.PathLike[str] = "square:32", **options: Any) -> Solution:
    """Solve one problem, with any keywords of `Mesh`, `Discretization` and `Discretization.solve`."""
    options = given(options)
    return _take_method(mesh, options).solve(**options)


def modes(mesh: Mesh | str | os.PathLike[str] = "square:32", **options: Any) -> Modes:
    """Find the lowest modes, with any keywords of `Mesh`, `Discretization` and `Discretization.modes`."""
    options = given(options)
    if options.get("buckling") and "tension" in options:
        options.pop("plate", None)
    return _take_method(mesh, options).modes(**options)
