"""One solve, from the request to the report."""

import contextlib
import json
import math
import time
from collections.abc import Iterator
from pathlib import Path

from .. import _native
from .._arrays import Array
from . import _pvtu
from ._krylov import Iteration
from ._libraries import PETSc
from ._mixed import THETA, BlockDiagonal, Mass
from ._multigrid import Multigrid
from ._ranks import Ranks
from ._spaces import Apply, Space, Vec

MOST_ROUNDS = 4
"""How often the fields are measured, to see whether the solve must go on."""
LEAST_EPS = 1e-30
"""Below this, the system's σ/ε is no start for ε⁻²σ, and dividing it by ε might overflow."""


class Clock:
    """The wall time of each stage, on the slowest rank. PETSc's log has the same stages."""

    def __init__(self, ranks: Ranks) -> None:
        self._ranks, self._start = ranks, time.perf_counter()
        self._seconds = {"assemble": 0.0, "setup": 0.0, "solve": 0.0}

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time some work."""
        start, logged = time.perf_counter(), PETSc.Log.Stage(f"bilap {name}")
        logged.push()
        try:
            yield
        finally:
            logged.pop()
        self._seconds[name] += time.perf_counter() - start

    def seconds(self) -> dict[str, float]:
        """Return the times so far."""
        each = self._ranks.comm.allgather(self._seconds | {"total": time.perf_counter() - self._start})
        return {name: max(own[name] for own in each) for name in each[0]}


class Solve:
    """A system with its preconditioner, and the iteration on it."""

    def __init__(
        self, ranks: Ranks, local: _native.Local, request: _native.Request, threads: int, clock: Clock
    ) -> None:
        self._ranks, self._local, self._clock, self._eps = ranks, local, clock, request.eps()
        self._tolerance = request.tolerance()
        self._limit = min(int(request.option("max_iterations") or ""), 2**31 - 2)
        with clock.stage("assemble"):
            faces, self._u = Space(ranks, local, "faces"), Space(ranks, local, "u")
            self._space = Space(ranks, local, "system") if local.is_mixed() else faces
            self._faces = faces
            operator, right = ranks.agreed(local.system)
        with clock.stage("setup"):
            self.multigrid = Multigrid(ranks, local, faces, threads)
            self._mass = Mass(ranks, local) if local.needs_mass() else None
            blocks = None
            if self._mass and local.is_mixed():
                blocks = BlockDiagonal(local, self._mass, faces, self._u, self.multigrid)
        with clock.stage("solve"):
            kind, matrix = "minres" if blocks else "cg", self._space.matrix(operator)
            self._main = Iteration(
                kind, matrix, blocks or self.multigrid, self._space.vector(right), self._limit
            )
        # The ratio of the preconditioner's norm of a residual to the energy norm of the error.
        self._scale = math.sqrt(THETA) if blocks else 1.0
        self._for_sigma: list[Iteration] = []
        self._for_ridges: list[Iteration] = []
        self._before_errors = (0, 0)

    def run(self) -> tuple[_native.Partial, list[str]]:
        """Return this rank's share of the solution, and all ranks' figures."""
        main = self._main
        partial, figures = self._reduce_to(self._tolerance * main.reference)
        for is_for_errors in (False, True):
            self._before_errors = self._further_counts()
            for _ in range(MOST_ROUNDS):
                wanted = self._scale * self._local.wanted_residual(figures, is_for_errors)
                if main.residual <= 2 * wanted or main.is_cut_short or main.has_stalled:
                    break
                partial, figures = self._reduce_to(wanted)
        return partial, figures

    def _reduce_to(self, residual: float) -> tuple[_native.Partial, list[str]]:
        with self._clock.stage("solve"):
            self._main.reduce_to(residual)
        partial = self._recover()
        return partial, self._ranks.comm.allgather(partial.figures())

    def _further_counts(self) -> tuple[int, int]:
        """Return the main solve's iterations after its first round, and those of the solves for σ."""
        return sum(self._main.counts[1:]), sum(sum(it.counts) for it in self._for_sigma + self._for_ridges)

    def _recover(self) -> _native.Partial:
        """Return the fields. For tiny ε the residual does not see σ, which then needs a solve with M."""
        local, mass, hessian = self._local, self._mass, None
        solution = self._space.gathered(self._main.solution).copy()
        u = local.u_of(solution)
        if local.needs_ridges():
            with self._clock.stage("solve"):
                self._solve_for_ridges(u)
        if mass:
            with self._clock.stage("solve"):
                right = mass.space.vector(self._ranks.agreed(lambda: local.right_for_hessian(u)))
                iteration = Iteration("cg", mass.matrix, mass, right, self._limit)
                if self._for_sigma:
                    iteration.start_from(self._for_sigma[-1].solution)
                elif local.is_mixed() and self._eps > LEAST_EPS:
                    iteration.start_from(mass.space.vector(solution[: len(mass.space.numbers)] / self._eps))
                iteration.reduce_to(self._tolerance * iteration.reference)
                self._for_sigma.append(iteration)
                hessian = mass.space.gathered(iteration.solution)
        return self._ranks.agreed(lambda: local.partial(solution, u, hessian))

    def _solve_for_ridges(self, u: Array) -> None:
        """Overwrite u on the ridges of free faces, by a hybrid solve that leaves u_b as it is."""
        faces, whole = self._faces, self._faces.matrix(self._local.finest())
        right, start, mask = map(faces.vector, self._local.for_ridges(u))
        defect = faces.vector()
        whole.mult(start, defect)
        defect.aypx(-1.0, right)
        defect.pointwiseMult(defect, mask)

        def masked(apply: Apply) -> Apply:
            def apply_masked(x: Vec, y: Vec) -> None:
                apply(x, y)
                y.pointwiseMult(y, mask)

            return apply_masked

        matrix = faces.shell(masked(whole.mult))
        iteration = Iteration("cg", matrix, masked(self.multigrid), defect, self._limit)
        iteration.reduce_to(self._tolerance * iteration.reference)
        self._for_ridges.append(iteration)
        start.axpy(1.0, iteration.solution)
        self._local.copy_ridges(faces.gathered(start), u)

    def destroy(self) -> None:
        """Free PETSc's objects. Those that only a callback holds would else stay for ever."""
        for owner in filter(
            None, [self._main, *self._for_sigma, *self._for_ridges, self._mass, self.multigrid]
        ):
            owner.destroy()

    def progress(self) -> str:
        """Return what the report needs to know of the iterations."""
        main, last = self._main, self._for_sigma[-1:] + self._for_ridges[-1:]
        later, for_sigma = self._before_errors
        return json.dumps(
            {
                "unknowns": self._space.sizes[1],
                "iterations": sum(main.counts[:1]),
                "later_iterations": later,
                "sigma_iterations": for_sigma,
                "error_iterations": sum(self._further_counts()) - later - for_sigma,
                "has_stalled": main.has_stalled,
                "history": main.history or [0.0],
                "residual": main.residual / self._scale,
                "reference": main.reference / self._scale,
                "sigma_residual": max(
                    (it.residual / it.reference for it in last if it.reference), default=0.0
                ),
                "is_cut_short": any(it.is_cut_short for it in [main, *last]),
                "breakdown": next(filter(None, (it.breakdown for it in [main, *last])), None),
                "levels": self.multigrid.levels,
                "theta": [THETA, self._mass.steps] if self._mass and self._local.is_mixed() else None,
                "seconds": self._clock.seconds(),
            }
        )


def run(
    ranks: Ranks, request: _native.Request, probes: list[list[float]], vtu: Path | None, threads: int
) -> _native.Outcome:
    """Solve, and write any file."""
    # What an earlier solve has dropped is freed only when all ranks ask.
    PETSc.garbage_cleanup(ranks.comm)
    clock = Clock(ranks)
    draft = ranks.agreed(lambda: _native.Draft(request, probes, [ranks.index, ranks.count], threads))
    surveys = ranks.comm.allgather(draft.survey)
    with clock.stage("assemble"):
        local = ranks.agreed(lambda: draft.complete(surveys))
    if vtu:
        ranks.agreed(lambda: local.check_pvtu(vtu))
    solve = Solve(ranks, local, request, threads, clock)
    partial, figures = solve.run()
    progress = solve.progress()
    solve.destroy()
    outcome = ranks.agreed(lambda: local.outcome(figures, progress))
    if vtu and json.loads(outcome.json)["converged"]:
        _pvtu.write(ranks, local, partial, vtu)
    return outcome
