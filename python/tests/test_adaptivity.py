"""Layers on any mesh, the lifted solution, the estimate and adaptivity."""

import pickle

import meshio
import numpy as np
import pytest

import bilap


def test_the_lifted_solution_and_the_indicators_are_arrays():
    solution = bilap.solve("square:16", element=(1, 1, 2), estimate=True)
    points = np.random.default_rng(1).random((50, 2))
    values, exact = solution.at(points), np.prod(np.sin(np.pi * points) ** 2, axis=1)
    assert np.abs(values.u_lifted - exact).max() < 0.2 * np.abs(values.u - exact).max()
    assert solution.indicators.shape == (len(solution.mesh.cells),)
    assert np.linalg.norm(solution.indicators) == pytest.approx(solution.report["estimate"])
    assert bilap.solve("square:2").indicators is None


def test_arrays_get_the_layers_that_suit_the_degree():
    plain = bilap.Mesh("lshape:2")
    keywords = {"layers": "bakhvalov", "layer_count": 3, "eps": 1e-3}
    mesh = bilap.Discretization(bilap.Mesh(plain.points, plain.cells, **keywords), element=2).mesh
    expected = bilap.Mesh("lshape:2", layer_width=3, **keywords)
    assert len(mesh.cells) == 24 + 16 * 3 * 2
    assert np.allclose(np.sort(mesh.points, axis=0), np.sort(expected.points, axis=0), rtol=0, atol=1e-14)


def test_adaptivity_reports_each_step_and_keeps_its_last_mesh(tmp_path):
    mesh = bilap.Mesh("lshape:2", layers="bakhvalov", layer_width=3, layer_count=2, eps=1e-5)
    method, steps = pickle.loads(pickle.dumps(bilap.Discretization(mesh, (2, 2, 3)))), []
    solution = method.solve(load=1, eps=1e-5, adapt=0.05, on_step=steps.append, save_mesh=tmp_path / "l.msh")
    assert steps == solution.report["adaptation"] and steps[-1]["layer_count"] >= 2
    assert solution.report["compliance"] == pytest.approx(0.2140758, rel=0.05**2)
    assert len(solution.mesh.cells) == len(solution.indicators) == steps[-1]["cells"] > steps[0]["cells"]
    assert len(meshio.read(tmp_path / "l.msh").cells_dict["triangle"]) == steps[-1]["cells"]

    with pytest.raises(bilap.ConvergenceError, match="max-cells is 200") as caught:
        method.solve(load=lambda x: 1 + x[0], eps=1e-5, adapt=1e-3, max_cells=200)
    assert len(caught.value.solution.mesh.cells) <= 200
