import copy
import multiprocessing
import pickle

import numpy as np
import pytest

import bilap

COPIES = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]


@pytest.mark.parametrize("copied", COPIES)
def test_copies_give_the_same_results(root, tmp_path, copied):
    file = tmp_path / "mesh.msh"
    file.write_bytes((root / "tests/data/parts/square-v41.msh").read_bytes())
    mesh = bilap.Mesh(file, refine=1)
    file.unlink()
    assert np.array_equal(copied(mesh).cells, mesh.cells)

    method = bilap.Discretization(copied(mesh), 2, boundary={"outer wall": "sliding"})
    solution = method.solve(load=lambda x: 1 + x[0], data="x*y")
    again = copied(method).solve(load="1 + x", data="x*y")
    assert again.coefficients.u == pytest.approx(solution.coefficients.u, abs=1e-9)

    other = copied(solution)
    assert other.report == solution.report
    assert np.array_equal(other.at(mesh.points).hessian, solution.at(mesh.points).hessian)
    assert np.array_equal(other.profile((0, 0), (1, 1))[1].u, solution.profile((0, 0), (1, 1))[1].u)


def test_a_profile_keeps_the_exact_solution_or_says_that_it_is_lost(tmp_path):
    file, pickled = tmp_path / "profile.csv", COPIES[2]
    pickled(bilap.solve("square:2")).profile((0, 0), (1, 1), csv=file)
    assert "exact_u" in file.read_text()
    solution = bilap.solve("square:2", load=lambda x: 0, exact=lambda x: (0, [0, 0], np.zeros((2, 2))))
    with pytest.warns(bilap.BilapWarning, match="could not be pickled"):
        pickled(solution).profile((0, 0), (1, 1), csv=file)


def solve_with(method, eps):
    return method.solve(load=lambda x: 1 + x[1], eps=eps)


def test_other_processes_take_a_discretization_and_return_solutions(method):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        solution = pool.apply_async(solve_with, [method, 0.1]).get(timeout=120)
    assert solution.at((0.5, 0.5)).u == pytest.approx(solve_with(method, 0.1).at((0.5, 0.5)).u)
