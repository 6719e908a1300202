import time

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.linalg import LinearOperator, splu

import bilap


def test_pandas_takes_the_rows():
    rows = bilap.study(mesh=["square:16", "square:32"], eps=np.array([1, 1e-6]), element=(1, 1, 1))
    frame = pd.DataFrame(rows)
    assert frame.converged.dtype == bool and frame.iterations.dtype == int and frame.rate_err1.dtype == float
    table = frame.pivot(index="eps", columns="mesh", values="err1")
    assert table.loc[1].tolist() == pytest.approx([4.233e-1, 1.552e-1], rel=2e-3)
    assert table.loc[1e-6].tolist() == pytest.approx([2.610e-1, 1.309e-1], rel=2e-3)


def test_a_file_resumes_in_its_folder(tmp_path):
    (tmp_path / "s.toml").write_text('mesh = ["square:4", "missing.msh"]\nprobe = [0.3, 0.4]\n')
    first = bilap.study(tmp_path / "s.toml", out=tmp_path / "out")
    assert [row["status"] for row in first] == ["ok", "failed"]
    assert "missing.msh" in first[1]["message"] and first[1]["iterations"] is None
    assert bilap.study(tmp_path / "s.toml", out=tmp_path / "out")[0] == first[0]


def test_lists_are_sweeps_and_tuples_are_points():
    rows = bilap.study(
        mesh="square:4", element=[1, 2], plate=[False, True], point_load=(0.3, 0.4), probe=[0.3, 0.4]
    )
    assert len(rows) == 4
    assert [row["u(0.3,0.4)"] for row in rows] == pytest.approx([row["compliance"] for row in rows], rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "a file or"),
        ({"mesh": "square:4", "epsilom": 1}, "epsilom"),
        ({"mesh": "square:4", "data": np.sin}, "data cannot be"),
        ({"mesh": "square:4", "exact": np.sin}, "needs one function as its load"),
    ],
)
def test_a_bad_study_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        bilap.study(**keys)


def test_a_recipe_and_its_fields_are_swept():
    rows = bilap.study(mesh="square:16", recipe=["robust", "plate"], amg={"coarse_passes": [1, 2]})
    assert [row["amg.coarse_passes"] for row in rows] == [1, 2, 1, 2]
    assert len({row["preconditioner"] for row in rows}) == 4
    assert rows[1]["preconditioner_flags"].startswith("--blocks amg --recipe robust --norm schur")


def test_meshes_and_functions_give_what_names_and_formulas_do():
    named = bilap.study(mesh=["square:4", "square:8"], exact="x^4*y", data="exact")
    meshes = [bilap.Mesh(mesh.points, mesh.cells) for mesh in map(bilap.Mesh, ["square:4", "square:8"])]

    def exact(point):
        x, y = point
        return x**4 * y, [4 * x**3 * y, x**4], [[12 * x**2 * y, 4 * x**3], [4 * x**3, 0]]

    own = bilap.study(mesh=meshes, load=lambda x: (24 - 12 * x[0] ** 2) * x[1], exact=exact, data="exact")
    assert [row["mesh"] for row in own] == ["mesh 1", "mesh 2"]
    assert own[1]["rate_err1"] == pytest.approx(named[1]["rate_err1"], rel=1e-5)


def test_a_changed_function_or_mesh_never_gets_a_stored_result(tmp_path):
    def row(mesh, load):
        return bilap.study(mesh={"plate": bilap.Mesh(mesh)}, load=[load, "1"], out=tmp_path)

    first, second = row("square:4", lambda x: 1.0), row("square:4", lambda x: 2.0)
    assert second[0]["compliance"] == pytest.approx(4 * first[0]["compliance"])
    assert second[1] == first[1]
    with pytest.warns(bilap.BilapWarning, match="2 stored runs are no longer listed"):
        assert row("square:5", lambda x: 2.0)[1]["cells"] == 50


def test_own_preconditioners_are_made_for_each_run():
    def exact(method, eps):
        matrix = method.hybrid_matrix(eps)
        assert method.system(eps, formulation="hybrid").matrix.shape == matrix.shape
        return LinearOperator(matrix.shape, splu(matrix.tocsc()).solve)

    keys = {
        "mesh": ["square:4", "lshape:4"],
        "eps": [1, 0.1],
        "formulation": "hybrid",
        "boundary": "supported",
    }
    frame = pd.DataFrame(bilap.study(**keys, element=2, load=1, hybrid_inverse={"LU": exact, "bilap": None}))
    own, ours = (frame[frame.preconditioner_kind == kind] for kind in ("own", "multigrid"))
    assert own.iterations.tolist() == [1] * 4 and set(own.own_preconditioner) == {"LU"}
    assert own.compliance.tolist() == pytest.approx(ours.compliance.tolist(), rel=1e-6)


@pytest.mark.parametrize("key", ["load", "norm_inverse"])
def test_an_exception_ends_a_study_and_leaves_no_result(key, tmp_path):
    with pytest.raises(ZeroDivisionError):
        bilap.study(mesh="square:4", out=tmp_path, **{key: lambda *_: 1 / 0})
    time.sleep(0.5)
    assert not any('"compliance"' in run.read_text() for run in tmp_path.glob("runs/*.json"))


def test_a_factory_is_timed_in_each_repeat_and_text_comes_back_as_given():
    calls = []

    def slow(method, eps):
        calls.append(eps)
        time.sleep(0.1)
        norm = method.norm_matrix(eps)
        return LinearOperator(norm.shape, splu(norm.tocsc()).solve)

    [row] = bilap.study(mesh="square:4", norm_inverse=slow, repeats=3, poisson=-0.3, data="-x")
    assert len(calls) == row["repeats"] == 3 and min(row["seconds_setup"], row["seconds_least"]) >= 0.1
    assert (row["poisson"], row["data"]) == (-0.3, "-x")


def test_files_that_are_not_bilaps_are_refused_before_any_solve(tmp_path):
    def load(x):
        raise AssertionError("the solve has begun")

    for name in ("tables.tex", "u.vtu"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(ValueError, match=r"tables\.tex"):
        bilap.study(mesh="square:2", load=load, out=tmp_path)
    with pytest.raises(ValueError, match=r"u\.vtu"):
        bilap.solve("square:2", load=load, vtu=tmp_path / "u.vtu")
    with pytest.raises(ValueError, match=r"u\.vtu"):
        bilap.solve("square:2").write_vtu(tmp_path / "u.vtu")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine", "mine"]
