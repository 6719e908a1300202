"""Mixed methods and robust multigrid for ε²Δ²u − Δu = f.

>>> import bilap
>>> method = bilap.Discretization("square:16", element=(1, 1, 1))
>>> solution = method.solve(load=lambda x: 1 + x[0], eps=0.1)
>>> solution.report["converged"]
True
"""

from . import _allocator  # noqa: F401
from ._discretization import Discretization, Matrices, modes, solve
from ._doubts import BilapWarning, ConvergenceError
from ._drawing import Chart
from ._linalg import Level, Multigrid
from ._mesh import Mesh
from ._modes import Modes
from ._native import VERSION
from ._solution import Coefficients, PointValues, Solution
from ._study import Results, study
from ._system import Preconditioner, System

__version__: str = VERSION

__all__ = [
    "BilapWarning",
    "Chart",
    "Coefficients",
    "ConvergenceError",
    "Discretization",
    "Level",
    "Matrices",
    "Mesh",
    "Modes",
    "Multigrid",
    "PointValues",
    "Preconditioner",
    "Results",
    "Solution",
    "System",
    "modes",
    "solve",
    "study",
]
