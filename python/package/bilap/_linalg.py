"""SciPy's sparse arrays and linear operators."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._arrays import Array, real
from ._keywords import checked_threads

MOST_IN_BLOCK = 64


def as_csr(parts: "_native._Csr") -> sparse.csr_array:
    """Return a matrix from Rust. Its indices have 32 bits if they can, which PyAMG needs."""
    values, columns, starts, shape = parts
    index = np.int32 if len(values) < 2**31 else np.int64
    return sparse.csr_array((values, columns.astype(index), starts.astype(index)), shape=shape)


def as_inverse(operator: Any, name: str) -> tuple[int, Callable[[Array], Array]]:
    """Return the size of a caller's operator, and a function that applies it."""
    try:
        linear = aslinearoperator(operator)
    except TypeError:
        raise ValueError(f"{name} must be a LinearOperator or a matrix, not {operator!r}") from None
    if linear.shape[0] != linear.shape[1]:
        raise ValueError(f"{name} must be square, but has the shape {linear.shape}")

    def apply(x: Array) -> Array:
        y = real(linear.matvec(x), f"the result of {name}").ravel()
        if not np.isfinite(y).all():
            raise ValueError(f"{name} returned a value that is not finite")
        return y

    return linear.shape[0], apply


class Level(NamedTuple):
    """One level of a multigrid. The next one's matrix is PᵀAP, raised by a few rounding units."""

    A: sparse.csr_array
    """The matrix."""
    P: sparse.csr_array | None
    """The prolongator from the next level. The coarsest has none."""


def as_levels(levels: "list[_native._Level]") -> list[Level]:
    """Return a hierarchy from Rust."""
    return [Level(as_csr(matrix), transfer and as_csr(transfer)) for matrix, transfer in levels]


class Symmetric(LinearOperator):  # type: ignore[misc]
    """A symmetric operator that Rust applies."""

    def __init__(self, size: int, apply: Callable[[Array], Array]) -> None:
        super().__init__(dtype=np.dtype(np.float64), shape=(size, size))
        self._apply = apply

    def _matvec(self, x: ArrayLike) -> Array:
        return self._apply(real(x, "the vector").ravel())

    def _adjoint(self) -> "Symmetric":
        return self


class Multigrid(Symmetric):
    """One cycle of bilap's algebraic multigrid, as a symmetric and positive definite `LinearOperator`.

    Parameters
    ----------
    matrix
        Any symmetric and positive definite SciPy matrix or NumPy array. It is copied. The unknowns of a BSR
        matrix's square block are relaxed and aggregated together.
    near_null
        Vectors that the matrix nearly annihilates, one a column, such as 1, x and y for a plate. The
        default is the constant, in each of a block's unknowns.
    threads
        How many to use, in the setup and in each cycle; by default, one for each core.

    Raises
    ------
    ValueError
        If the matrix is not symmetric, proves not to be definite, or does not fit the vectors.
    """

    def __init__(
        self, matrix: Any, near_null: ArrayLike | None = None, *, threads: int | None = None
    ) -> None:
        if not isinstance(matrix, _native.Multigrid):
            matrix = _set_up(matrix, near_null, checked_threads(threads))
        self._native: _native.Multigrid = matrix
        super().__init__(matrix.size(), matrix.apply)

    @cached_property
    def levels(self) -> list[Level]:
        """Each level's A and P, finest first."""
        return as_levels(self._native.levels())

    def __str__(self) -> str:
        """Return the size of each level, as a table."""
        return self._native.summary()


def _set_up(matrix: Any, near_null: ArrayLike | None, threads: int | None) -> _native.Multigrid:
    if not sparse.issparse(matrix):
        matrix = real(matrix, "the matrix")
    if matrix.ndim != 2:
        raise ValueError(f"the matrix must have two axes, but has the shape {matrix.shape}")
    entries = sparse.coo_array(matrix)
    height, width = getattr(matrix, "blocksize", (1, 1))
    block = height if height == width <= MOST_IN_BLOCK else 1
    if near_null is None:
        near_null = np.tile(np.eye(block), (entries.shape[0] // block, 1))
    vectors = real(near_null, "the near-null vectors")
    if vectors.ndim not in (1, 2):
        raise ValueError(f"the near-null vectors must be columns, but have the shape {vectors.shape}")
    return _native.Multigrid(
        (entries.shape[0], entries.shape[1], block),
        [entries.row.astype(np.uintp), entries.col.astype(np.uintp)],
        real(entries.data, "the matrix"),
        [np.ascontiguousarray(vector) for vector in np.atleast_2d(vectors.T)],
        threads,
    )
