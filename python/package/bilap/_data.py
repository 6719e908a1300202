"""Loads and exact solutions that are Python functions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, real
from ._keywords import request

Flat = Callable[[Array], Array]
"""From the first coordinate of every point, then the second, and so on, to outputs in the same order."""


@dataclass(frozen=True)
class Data:
    """A request with the functions that stand for its formulas."""

    request: _native.Request
    load: Flat | None = None
    exact: Flat | None = None

    @staticmethod
    def of(keywords: Mapping[str, Any], dim: int) -> "Data":
        """Take the functions out of the keywords, and have bilap read the rest."""
        load, exact = keywords.get("load"), keywords.get("exact")
        if not callable(load):
            if callable(exact):
                raise ValueError("a function cannot be differentiated, so exact needs its load as one too")
            return Data(request(keywords))
        if keywords.get("problem") is not None or not (exact is None or callable(exact)):
            raise ValueError("a load cannot be given together with a problem or the formula of a solution")
        rest = request({**keywords, "load": None, "exact": None})
        return Data(rest, _flat_load(load, dim), _flat_solution(exact, dim) if exact is not None else None)


def _call(function: Callable[[Array], Any], points: Array) -> Any:
    # bilap also looks at vertices, where an integrable load may be infinite, and reports that itself.
    with np.errstate(all="ignore"):
        return function(points)


def _at_each(values: Any, count: int, name: str) -> Array:
    """Return a value for each point, from that or from one for all."""
    array = real(values, name)
    if array.shape not in ((), (count,), (1, count)):
        raise ValueError(f"{name} has the shape {array.shape} at {count} points, and needs a value for each")
    return np.full(count, array) if array.ndim == 0 else array.ravel()


def _flat_load(load: Callable[[Array], Any], dim: int) -> Flat:
    return lambda flat: _at_each(_call(load, flat.reshape(dim, -1)), len(flat) // dim, "the load")


def _flat_solution(exact: Callable[[Array], Any], dim: int) -> Flat:
    def evaluate(flat: Array) -> Array:
        result = _call(exact, flat.reshape(dim, -1))
        try:
            u, gradient, hessian = result
            is_whole = {len(gradient), len(hessian), *map(len, hessian)} == {dim}
        except (TypeError, ValueError):
            is_whole = False
        if not is_whole:
            raise ValueError(f"exact must return u, its {dim} derivatives and its {dim} × {dim} Hessian")
        outputs = [u, *gradient, *(entry for row in hessian for entry in row)]
        return np.concatenate([_at_each(one, len(flat) // dim, "the exact solution") for one in outputs])

    return evaluate
