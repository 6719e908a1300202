import csv
import json
import os
import pickle
import re
import subprocess

import numpy as np
import pytest

import bilap


def command_line(root, *arguments):
    program = os.environ.get("BILAP", root / "target/debug/bilap")
    return subprocess.run([program, "solve", *arguments], capture_output=True, text=True, check=True).stdout


def test_a_row_of_the_papers_first_table(root):
    with open(root / "src/study/paper-tables.csv") as table:
        rows = [
            row for row in csv.DictReader(table) if (row["table"], row["k"], row["eps"]) == ("1", "1", "1")
        ]
    rows = [row for row in rows if int(row["n"]) <= 128]
    assert len(rows) >= 4
    for row in rows:
        element = [int(row[degree]) for degree in "rkm"]
        errors = bilap.solve(f"square:{row['n']}", element=element, problem="smooth").report["errors"]
        assert errors[row["quantity"]] == pytest.approx(float(row["published"]), rel=2e-3)


def test_the_report_is_the_command_lines(root):
    flags = "--mesh square:8 --refine 1 --element 1,1,2 --eps 0.1 --load 1+x --boundary supported --boundary"
    flags += " sliding:top --point-load 0.5,0.5=2 --tol 1e-9 --double-mesh --probe 0.3,0.4 --threads 1 --json"
    expected = json.loads(command_line(root, *flags.split()))
    method = bilap.Discretization(
        bilap.Mesh("square:8", refine=1), (1, 1, 2), boundary=["supported", "sliding:top"]
    )
    report = method.solve(
        eps=0.1,
        load="1+x",
        point_load={(0.5, 0.5): 2},
        tol=1e-9,
        double_mesh=True,
        probe=(0.3, 0.4),
        threads=1,
    ).report
    assert report.pop("seconds").keys() == expected.pop("seconds").keys()
    assert report.keys() == expected.keys()
    for key in ("mesh", "refine", "element", "problem", "tolerance", "threads", "boundary", "iterations"):
        assert report[key] == expected[key]
    assert report["estimates"] == pytest.approx(expected["estimates"], rel=1e-6)
    assert report["probes"][0]["u"] == pytest.approx(expected["probes"][0]["u"], rel=1e-9)


def test_every_flag_is_a_keyword(root):
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", command_line(root, "--help"), re.MULTILINE))
    assert len(flags) > 35
    for flag in flags - {"help", "json"}:
        try:
            bilap.solve(**{"mesh": "square:2", flag.replace("-", "_"): "/missing/?"})
        except ValueError as refusal:
            assert "no option" not in str(refusal)


def test_a_model_given_to_one_solve_leaves_the_others_alone(method):
    clamped = method.solve(load=1).report["compliance"]
    plate = method.solve(load=1, plate=True, boundary="supported", element=3)
    assert plate.at((0.5, 0.5)).u == pytest.approx(4.06235e-3, rel=1e-5)
    assert method.solve(load=1).report["compliance"] == clamped


@pytest.mark.parametrize("mesh", ["square:48", "cube:4"])
def test_a_function_gets_whole_arrays_and_solves_as_its_formula_does(mesh):
    method, shapes = bilap.Discretization(mesh), []

    def load(x):
        shapes.append(x.shape)
        return 1 + x[0] * np.exp(x[1])

    expected = method.solve(load="1 + x*exp(y)", eps=0.1).report["compliance"]
    assert method.solve(load=load, eps=0.1).report["compliance"] == pytest.approx(expected, rel=1e-12)
    assert {shape[0] for shape in shapes} == {method.mesh.dim}
    assert max(shape[1] for shape in shapes) > 10_000


def test_a_function_may_be_constant_or_have_a_layer(method):
    for function, formula in [(lambda x: 2, "2"), (lambda x: 1e4 * np.exp(-1e4 * x[0]), "1e4*exp(-1e4*x)")]:
        reports = [method.solve(load=load, eps=0.01).report for load in (function, formula)]
        assert reports[0]["compliance"] == pytest.approx(reports[1]["compliance"], rel=1e-9)


def test_a_constant_may_look_at_its_points():
    expected = bilap.solve("square:2", load=2).report["compliance"]
    for load in (lambda x: np.float32(2), lambda x: 2 + 0 * x.sum(), lambda x: len(x)):
        assert bilap.solve("square:2", load=load).report["compliance"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "load",
    [
        lambda x: np.linalg.norm(x),
        lambda x: x[0] * np.linalg.norm(x),
        lambda x: np.exp(-np.sum((x - 0.5) ** 2)),
        lambda x: 1.0 if np.all(abs(x - 0.3) < 0.05) else 0.0,
    ],
)
def test_a_function_that_mixes_its_points_is_told_how_to_write_it(method, load):
    with pytest.raises(ValueError, match="axis=0"):
        method.solve(load=load)


def test_a_grid_may_reach_outside_the_domain():
    solution = bilap.solve("lshape:2", element=2, exact="x + 2*y", data="exact", tol=1e-12)
    for count in (2, 3, 7):
        axes = np.linspace(-0.9, 0.9, count), np.linspace(-0.7, 1.3, 4)
        x, y = np.meshgrid(*axes)
        expected = np.where((y > 1) | ((x > 1e-12) & (y < 0)), np.nan, x + 2 * y)
        for grid in ([x, y], [np.meshgrid(*axes)], [np.meshgrid(*axes, sparse=True)], [np.array([x, y])]):
            assert solution.at(*grid, outside="nan").u == pytest.approx(expected, abs=1e-8, nan_ok=True)
    with pytest.raises(ValueError, match="outside"):
        solution.at(x, y)


def test_an_exact_function_has_the_errors_of_its_formula(method):
    def exact(x):
        return (
            x[0] ** 4 * x[1],
            [4 * x[0] ** 3 * x[1], x[0] ** 4],
            [
                [12 * x[0] ** 2 * x[1], 4 * x[0] ** 3],
                [4 * x[0] ** 3, 0],
            ],
        )

    def load(x):
        return 0.25 * 24 * x[1] - 12 * x[0] ** 2 * x[1]

    errors = method.solve(load=load, exact=exact, data="exact", eps=0.5).report["errors"]
    expected = method.solve(exact="x^4*y", data="exact", eps=0.5).report["errors"]
    assert errors == pytest.approx(expected, rel=1e-5)


def test_fields_keep_the_shape_of_their_points():
    solution = bilap.solve("square:4", element=3, exact="x^2*y", data="exact", eps=0.5, tol=1e-12)
    points = np.random.default_rng(1).random((4, 5, 2))
    (x, y), values = np.moveaxis(points, -1, 0), solution.at(points)
    assert values.u == pytest.approx(x**2 * y, abs=1e-8)
    assert values.gradient == pytest.approx(np.stack([2 * x * y, x**2], axis=-1), abs=1e-7)
    assert values.hessian[..., 0, 1] == pytest.approx(2 * x, abs=1e-6)
    assert values.sigma == pytest.approx(0.25 * values.hessian)
    assert values.flux[..., 1] == pytest.approx(0.5 - x**2, abs=1e-5)
    assert solution.at(points[0].T)["u"] == pytest.approx(values.u[0])
    assert solution.at(np.empty((0, 2))).hessian.shape == (0, 2, 2)
    distances, along = solution.profile((0, 0.5), (1, 0.5))
    assert along.u == pytest.approx(0.5 * distances**2, abs=1e-8)
    for bad, message in [((2, 0.5), "outside"), ((0.5,), "2 coordinates"), ((np.nan, 0), "NaN")]:
        with pytest.raises(ValueError, match=message):
            solution.at(bad)


def test_files_are_written(method, tmp_path):
    names = {"vtu": "u.vtu", "plot": "u.png", "profile_plot": "along.pdf", "profile_csv": "along.csv"}
    files = {keyword: tmp_path / name for keyword, name in names.items()}
    method.solve(field="hessian", zoom=((0, 0.5), (0, 1)), size=(8, 6), profile=((0, 0.5), (1, 0.5)), **files)
    assert [file.read_bytes()[1:4] for file in files.values()] == [b"?xm", b"PNG", b"PDF", b"ist"]


def test_a_solve_that_is_cut_short_raises_with_its_solution_and_writes_no_file(method, tmp_path):
    with pytest.raises(bilap.ConvergenceError, match="iteration") as caught:
        method.solve(max_iterations=2, vtu=tmp_path / "u.vtu")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert error.report["iterations"] == 2 and not error.solution.report["converged"]
        assert np.isfinite(error.solution.at((0.5, 0.5)).u)
    assert not list(tmp_path.iterdir())
    with pytest.raises(bilap.ConvergenceError) as caught:
        method.modes(count=2, max_iterations=1)
    assert len(caught.value.solution.eigenvalues) == 2
    rows = bilap.study(mesh="square:8", max_iterations=[2, 100])
    assert [row["status"] for row in rows] == ["not-converged", "ok"]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_load_may_evaluate_an_earlier_solution(threads):
    first = bilap.solve("square:4", element=2, exact="1 + x*y", data="exact", threads=threads)
    second = bilap.Discretization("square:24", threads=threads)
    nested = second.solve(load=lambda x: first.at(x.T).u).report["compliance"]
    assert nested == pytest.approx(second.solve(load="1 + x*y").report["compliance"], rel=1e-6)


def test_a_slit_must_be_meant():
    whole = bilap.Mesh("square:4")
    halves = bilap.Mesh(
        np.vstack([whole.points, whole.points + np.array([1, 0])]),
        np.vstack([whole.cells, whole.cells + len(whole.points)]),
    )
    for mesh in (halves, pickle.loads(pickle.dumps(halves))):
        with pytest.raises(ValueError, match="slits"):
            bilap.solve(mesh, load=1)
    compliance = bilap.solve(halves, load=1, slits=True).report["compliance"]
    assert compliance == pytest.approx(2 * bilap.solve(whole, load=1).report["compliance"])


def test_a_figure_that_does_not_converge_is_none():
    with pytest.warns(bilap.BilapWarning, match="infinite under a point load"):
        solution = bilap.solve("square:4", eps=0, point_load=(0.4, 0.5))
    assert pickle.loads(pickle.dumps(solution)).report["compliance"] is None


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"eps": -1}, "eps must be"),
        ({"eps": np.nan}, "not a finite number"),
        ({"eps": [1, 0.1]}, "not a finite number"),
        ({"eps": 1j}, "eps cannot be"),
        ({"epsilom": 1}, "no option `epsilom`"),
        ({"load": "1 +"}, "column"),
        ({"load": "z"}, "z"),
        ({"load": 1, "problem": "smooth"}, "together"),
        ({"load": np.sin, "problem": "smooth"}, "together"),
        ({"load": lambda x: x}, "needs a value for each"),
        ({"load": lambda x: None}, "not None"),
        ({"load": lambda x: 1j * x[0]}, "complex"),
        ({"load": lambda x: np.log(x[0] - 0.5)}, "the load is not finite"),
        ({"load": lambda x: 1, "exact": lambda x: x[0]}, "must return u"),
        ({"exact": lambda x: x[0]}, "cannot be differentiated"),
        ({"formulation": "primal"}, "not one of"),
        ({"solver": "cg"}, "positive definite"),
        ({"element": (1, 2, 3)}, "element"),
        ({"boundary": {"roof": "sliding"}}, "roof"),
        ({"refine": 1}, "changes the mesh"),
        ({"threads": 0}, "threads"),
        ({"probe": (3, 3)}, "outside"),
        ({"vtu": "missing/u.vtu"}, "does not exist"),
    ],
)
def test_bad_input_is_refused(method, keywords, message):
    with pytest.raises(ValueError, match=message):
        method.solve(**keywords)
