"""Solves on PETSc, over the ranks that MPI starts.

Each rank assembles its share of the mesh. PETSc runs the Krylov method and the multigrid cycle, and does
the communication. Every rank calls `solve`, or runs ``python -m bilap.parallel solve``.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._doubts import ConvergenceError, warn_of
from .._keywords import checked_threads, request
from ._ranks import Ranks
from ._run import run

__all__ = ["solve"]


def solve(
    mesh: str | os.PathLike[str] = "square:32",
    *,
    probes: Sequence[Sequence[float]] = (),
    vtu: str | os.PathLike[str] | None = None,
    threads: int = 1,
    comm: Any = None,
    **options: Any,
) -> dict[str, Any]:
    """Solve one problem on all ranks of `comm`, and return the same report on each.

    The `options` are the flags of ``bilap solve`` that apply, with formulas for the data. The report has the
    fields at the `probes`, and `vtu` names a ``.pvtu`` file for all fields. `comm` is a communicator of
    mpi4py, by default the world. Each rank uses so many `threads`.

    Bad input raises the same ValueError on every rank, and a failed solve the same ConvergenceError. Any
    other failure of one rank aborts them all.
    """
    ranks = Ranks(comm)
    with ranks.ending_together():
        asked = ranks.agreed(lambda: request(options | {"mesh": mesh}))
        points = ranks.agreed(lambda: [[float(x) for x in point] for point in probes])
        count = ranks.agreed(lambda: checked_threads(threads) or 1)
        outcome = run(ranks, asked, points, None if vtu is None else Path(vtu), count)
    report: dict[str, Any] = json.loads(outcome.json)
    if ranks.index == 0:
        warn_of(report, stacklevel=2)
    if not report["converged"]:
        raise ConvergenceError(report)
    return report
