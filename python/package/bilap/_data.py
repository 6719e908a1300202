"""Loads and exact solutions that are Python functions."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._functions import ExactFunction, Function
from ._keywords import as_texts, request


@dataclass(frozen=True)
class Data:
    """A request with the functions that stand for its formulas."""

    request: _native.Request
    keywords: dict[str, str]
    load: Function | None = None
    exact: Function | None = None
    has_lost_exact: bool = False
    """Whether there was a function for the solution, which could not be pickled."""

    @staticmethod
    def of(keywords: Mapping[str, Any], dim: int) -> "Data":
        """Take the functions out of the keywords, and have bilap read the rest."""
        load, exact = keywords.get("load"), keywords.get("exact")
        if not callable(load):
            if callable(exact):
                raise ValueError("a function cannot be differentiated, so exact needs its load as one too")
            return Data._of_text(as_texts(keywords))
        if keywords.get("problem") is not None or not (exact is None or callable(exact)):
            raise ValueError("a load cannot be given together with a problem or the formula of a solution")
        rest = as_texts({**keywords, "load": None, "exact": None})
        return Data._of_text(rest, Function(load, dim), None if exact is None else ExactFunction(exact, dim))

    @staticmethod
    def _of_text(keywords: dict[str, str], *others: Any) -> "Data":
        return Data(request(keywords), keywords, *others)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Data":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Keep what a solution's profile needs, which is the exact solution. A lambda cannot be kept."""
        if self.load is None:
            return Data._of_text, (self.keywords, None, None, self.has_lost_exact)
        if self.exact is not None and _can_pickle((self.load, self.exact)):
            return Data._of_text, (self.keywords, self.load, self.exact)
        return Data._of_text, ({"load": "0"}, None, None, self.exact is not None)


def _can_pickle(value: Any) -> bool:
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True
