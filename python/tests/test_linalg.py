import runpy

import numpy as np
import pyamg
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu, spsolve

import bilap


def inverse_of(matrix):
    return LinearOperator(matrix.shape, splu(matrix.tocsc()).solve, dtype=float)


def laplacian(n):
    line = sparse.diags([-1, 2, -1], [-1, 0, 1], shape=(n, n), dtype=float)
    return sparse.kronsum(line, line)


def test_the_blocks_give_the_solvers_compliance(method):
    blocks, eps = method.matrices(), 0.1
    assert all(isinstance(block, sparse.csr_array) and block.has_canonical_format for block in blocks)
    system = sparse.bmat([[blocks.M, eps * blocks.B.T], [eps * blocks.B, -blocks.C]], format="csc")
    right = method.right_hand_side(load=lambda x: 1 + x[0], eps=eps)
    expected = method.solve(load="1 + x", eps=eps).report["compliance"]
    assert -right @ spsolve(system, right) == pytest.approx(expected, rel=1e-7)
    assert abs(method.norm_matrix(eps) - blocks.C - eps**2 * blocks.B @ blocks.B.T).max() < 1e-9


def test_an_operator_stands_for_each_block(method):
    usual, lifted = method.solve(load=1).report, method.solve(load=1, norm="lifted").report
    for keywords, most in [
        ({"mass_inverse": inverse_of(method.matrices().M)}, usual["iterations"]),
        ({"norm_inverse": inverse_of(method.norm_matrix(1))}, lifted["iterations"]),
        ({"norm_inverse": method.multigrid(1), "mass_inverse": bilap.Multigrid(method.matrices().M)}, 50),
        ({"hybrid_inverse": inverse_of(method.hybrid_matrix(1)), "formulation": "hybrid"}, 1),
    ]:
        for threads in (1, 2):
            report = method.solve(load=1, threads=threads, **keywords).report
            assert report["iterations"] <= most
            assert report["compliance"] == pytest.approx(usual["compliance"], rel=1e-7)


def test_an_unfit_operator_is_refused(method):
    size = method.matrices().C.shape[0]
    for operator, message in [
        (sparse.identity(3), "has size 3"),
        (-sparse.identity(size), "not positive definite"),
        (np.nan * sparse.identity(size), "not finite"),
        (np.ones((2, 3)), "square"),
        ("amg", "LinearOperator"),
    ]:
        with pytest.raises(ValueError, match=message):
            method.solve(norm_inverse=operator)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.lil_array, sparse.dia_array])
@pytest.mark.parametrize("dtype", ["f8", "f4", "i2"])
def test_the_multigrid_preconditions_scipys_cg(form, dtype):
    matrix, steps = form(laplacian(60).astype(dtype)), []
    _, status = cg(matrix, np.ones(3600), M=bilap.Multigrid(matrix), callback=steps.append)
    assert status == 0 and len(steps) < 10


def test_the_multigrid_is_symmetric_and_takes_near_null_vectors():
    plate = laplacian(40) @ laplacian(40)
    linears = np.column_stack([np.ones(1600), *np.indices((40, 40)).reshape(2, -1)])
    counts = []
    for multigrid in (bilap.Multigrid(plate), bilap.Multigrid(plate, linears)):
        x, y = np.random.default_rng(2).normal(size=(2, 1600))
        assert x @ (multigrid @ y) == pytest.approx(y @ (multigrid.T @ x), rel=1e-9)
        assert (multigrid @ np.column_stack([x, y]))[:, 1] == pytest.approx(multigrid @ y)
        steps = []
        cg(plate, x, M=multigrid, callback=steps.append)
        counts.append(len(steps))
    assert counts[1] < counts[0] and "operator complexity" in str(multigrid)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((sparse.triu(laplacian(3)),), "not symmetric"),
        ((-laplacian(3),), "not positive definite"),
        ((1j * laplacian(3),), "complex"),
        ((np.ones((2, 3)),), "not square"),
        ((np.ones(3),), "two axes"),
        ((laplacian(3), np.ones(4)), "9 finite entries"),
    ],
)
def test_the_multigrid_refuses_an_unfit_matrix(arguments, message):
    with pytest.raises(ValueError, match=message):
        bilap.Multigrid(*arguments)


def test_the_example_shows_pyamg_needing_more_iterations_at_large_eps(root, tmp_path):
    example = runpy.run_path(root / "python/examples/pyamg_iterations.py")
    ours, theirs = example["iteration_counts"]("square:24").values()
    assert max(ours) < 50 < theirs[0]
    example["main"]("8", tmp_path / "counts.svg")
    assert "<svg" in (tmp_path / "counts.svg").read_text()


def test_the_blocks_of_a_bsr_matrix_stay_together():
    matrix, rigid_motions = pyamg.gallery.linear_elasticity((60, 60))
    for near_null in (None, rigid_motions):
        steps = []
        multigrid = bilap.Multigrid(matrix, near_null)
        _, status = cg(matrix, np.ones(matrix.shape[0]), M=multigrid, callback=steps.append)
        assert status == 0
        assert len(steps) <= 10
