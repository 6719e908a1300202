"""How a solve tells of a doubt, and of a failure."""

import warnings
from typing import Any


class BilapWarning(UserWarning):
    """A doubt about a mesh, a load or a matrix."""


class ConvergenceError(RuntimeError):
    """A solve has not converged, has stopped short of ``adapt``, or has been spoilt by rounding.

    Attributes
    ----------
    report : dict
        The report of the solve, whose ``failure`` is the message.
    solution : Solution, Modes or None
        What the call would have returned. With ``adapt`` it is the last good solution, and otherwise it is
        not to be trusted. A solve on ranks has only its report.
    """

    def __init__(self, report: dict[str, Any], solution: Any = None) -> None:
        super().__init__(report["failure"])
        self.report, self.solution = report, solution

    def __reduce__(self) -> tuple[Any, ...]:
        """Let it cross from one process to another, as `multiprocessing` needs."""
        return type(self), (self.report, self.solution)


def warn_of(report: dict[str, Any], stacklevel: int) -> None:
    """Issue a report's warnings."""
    for warning in report["warnings"]:
        warnings.warn(warning, BilapWarning, stacklevel=stacklevel + 1)
