import numpy as np
import pytest
from scipy.sparse.linalg import cg, minres

import bilap


@pytest.mark.parametrize("layers", [None, "shishkin"])
def test_scipy_takes_the_iterations_that_the_solve_takes(layers):
    method = bilap.Discretization(bilap.Mesh("square:24", layers=layers, eps=1e-3))
    system, steps = method.system(1e-3, formulation="hybrid"), []
    solution = method.solve(load=1, eps=1e-3, formulation="hybrid")
    right = system.right_hand_side(load=1)
    x, _ = cg(method.hybrid_matrix(1e-3), right, M=system.preconditioner, rtol=1e-8, callback=steps.append)
    assert abs(len(steps) - solution.report["iterations"]) <= 3
    assert x @ right == pytest.approx(solution.coefficients.system @ right, rel=1e-8)
    assert system.preconditioner.label == solution.report["preconditioner"]["label"]


@pytest.mark.parametrize("options", [{}, {"recipe": "robust", "amg": {"rings": 1}, "theta": 0.1}])
def test_the_preconditioner_gives_the_reports_residual(method, options):
    system, iterates = method.system(0.1, **options), []
    right, history = system.right_hand_side(load="x"), method.solve(load="x", eps=0.1, **options)
    minres(system.matrix, right, M=system.preconditioner, maxiter=5, callback=iterates.append)
    residual = right - system.matrix @ iterates[-1]
    norms = [np.sqrt(r @ (system.preconditioner @ r)) for r in (residual, right)]
    assert norms[0] / norms[1] == pytest.approx(history.report["residual_history"][5], rel=1e-6)


def test_the_levels_are_galerkin_products(method):
    hybrid = method.preconditioner(recipe="robust").levels
    assert abs(hybrid[0].A - method.hybrid_matrix(1)).max() == 0
    for levels in (hybrid, method.multigrid(1).levels, bilap.Multigrid(method.matrices().C).levels):
        assert len(levels) > 1 and levels[-1].P is None
        for fine, coarse in zip(levels, levels[1:], strict=False):
            assert abs(fine.P.T @ fine.A @ fine.P - coarse.A).max() < 1e-9 * abs(coarse.A).max()
    assert method.preconditioner(blocks="exact").levels == []


@pytest.mark.parametrize("eps", [1, 1e-9])
def test_the_coefficients_solve_the_mixed_system(eps):
    method = bilap.Discretization("square:6", element=2)
    solution, (M, B, C) = method.solve(load="x", eps=eps, tol=1e-11), method.matrices()
    _, sigma, u = solution.coefficients
    assert np.linalg.norm(M @ sigma / eps**2 + B.T @ u) < 1e-8 * np.linalg.norm(B.T @ u)
    assert u @ (C @ u - B @ sigma) == pytest.approx(solution.report["compliance"], rel=1e-8)
    hybrid = method.solve(load="x", eps=eps, tol=1e-11, formulation="hybrid").coefficients
    assert hybrid.sigma is None and hybrid.u == pytest.approx(u, abs=1e-8 * abs(u).max())


def test_a_right_hand_side_cannot_change_the_system(method):
    with pytest.raises(ValueError, match="and not eps"):
        method.system(1).right_hand_side(load=1, eps=0.1)
