"""Check the distributed solve against the serial program.

Usage: check_ranks.py BILAP PYTHON, where PYTHON has the package with petsc4py and mpi4py.
"""

import csv
import json
import math
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import vtk
from vtk.util.numpy_support import vtk_to_numpy

BILAP, PYTHON = sys.argv[1:]
MESHES = Path(__file__).resolve().parent.parent / "data/meshes"
LOAD = {"load": "1 + x*exp(y)"}
DATA = {"exact": "exp(x)*sin(2*y)", "data": "exact", "boundary": "supported:left; sliding:top"}
FREE = {"boundary": "free; clamped:left", "poisson": 0.3, **LOAD}
# Each has the most iterations of CG and of MINRES.
CASES = [
    ({"mesh": "square:48", "eps": 1, **LOAD}, 12, 35),
    ({"mesh": "square:24", "eps": 1e-10, "problem": "layer"}, 12, 35),
    ({"mesh": "square:32", "eps": 1e-10, "layers": "shishkin", **LOAD}, 20, 45),
    ({"mesh": str(MESHES / "two-holes.msh"), "refine": 2, "eps": 0.01, **LOAD}, 12, 35),
    ({"mesh": "cube:5", "eps": 0.1, "problem": "smooth"}, 25, 50),
    ({"mesh": "square:8", "eps": 0.1, "element": "2,2,3", **DATA}, 25, 50),
    ({"mesh": "square:6", "element": "2", "poisson": 0.3, "data": "1 + x^3", **LOAD}, 25, 50),
    ({"mesh": "lshape:6", "element": "0,1,1", "point_load": "-0.5,0.5", "boundary": "supported"}, 12, 35),
    ({"mesh": "lshape:4", "eps": 1e-4, "layers": "bakhvalov", "layer_count": 4, **LOAD}, 20, 45),
    ({"mesh": "square:1", "eps": 1, **LOAD}, 12, 35),
    ({"mesh": "square:24", "plate": True, **FREE}, 12, 35),
    ({"mesh": "square:12", "eps": 1e-5, "element": "2,2,3", "tension": "1 + y", **FREE}, 25, 50),
    ({"mesh": "cube:4", "eps": 1e-3, "rigidity": "1 + 9*x", "foundation": 5, **FREE}, 25, 50),
]
SOLVE_EACH = """
import json, sys, warnings
import bilap.parallel
from mpi4py import MPI
warnings.simplefilter("ignore")
reports = [bilap.parallel.solve(**keywords) for keywords in json.loads(sys.argv[1])]
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(reports))
"""
FAIL_IN_A_CYCLE = """
import bilap.parallel
from bilap.parallel._spaces import Space
from mpi4py import MPI
def fail(*_):
    raise MemoryError("none is left")
if MPI.COMM_WORLD.rank == 1:
    Space.keep_own = fail
bilap.parallel.solve("square:8", formulation="hybrid")
"""


def on_ranks(count, *words):
    return subprocess.run(
        ["mpiexec", "-n", str(count), PYTHON, *words], capture_output=True, text=True, timeout=300
    )


def command(count, *flags):
    return on_ranks(count, "-m", "bilap.parallel", "solve", *flags)


def serial(*flags):
    return subprocess.run([BILAP, *flags], capture_output=True, text=True, check=True).stdout


def messages(result):
    return [line for line in result.stderr.splitlines() if line.startswith("error:")]


def check_reports():
    runs = []
    for keywords, *bounds in CASES:
        point = [0.4, 0.3, 0.2] if keywords["mesh"].startswith("cube") else [0.125, 0.125]
        for formulation, bound in zip(("hybrid", "mixed"), bounds, strict=True):
            runs.append((keywords | {"formulation": formulation}, point, bound))
    asked = json.dumps([keywords | {"probes": [point]} for keywords, point, _ in runs])
    result = on_ranks(3, "-c", SOLVE_EACH, asked)
    assert result.returncode == 0, result.stderr
    for (keywords, point, bound), ours in zip(runs, json.loads(result.stdout), strict=True):
        flags = [
            f"--{name.replace('_', '-')}={value}".removesuffix("=True") for name, value in keywords.items()
        ]
        theirs = json.loads(serial("solve", "--json", f"--probe={','.join(map(str, point))}", *flags))
        assert ours["converged"] and ours["ranks"] == 3 and ours["total_iterations"] <= bound + 12, keywords
        assert ours["iterations"] <= bound, (keywords, ours["iterations"])
        assert set(theirs) - set(ours) <= {"work_per_digit"}, keywords
        for key in ("cells", "h", "h_beneath", "unknowns", "problem", "boundary_parts"):
            assert ours.get(key) == theirs.get(key), (keywords, key)
        assert len(ours["warnings"]) == len(theirs["warnings"]), (keywords, ours["warnings"])
        for key, share in (("compliance", 1e-7), ("gradient_norm", 1e-6), ("hessian_norm", 1e-6)):
            assert math.isclose(ours[key], theirs[key], rel_tol=share), (keywords, key)
        for key, error in theirs.get("errors", {}).items():
            assert math.isclose(ours["errors"][key], error, rel_tol=1e-3), (keywords, key)
        for key in ("u", "gradient", "hessian"):
            found, expected = (np.array(report["probes"][0][key]) for report in (ours, theirs))
            assert np.abs(found - expected).max() <= 1e-4 * np.abs(expected).max() + 1e-12, (keywords, key)


def integrals(reader, path):
    reader.SetFileName(str(path))
    integrator = vtk.vtkIntegrateAttributes()
    integrator.SetInputConnection(reader.GetOutputPort())
    integrator.Update()
    data = integrator.GetOutput().GetPointData()
    sums = [vtk_to_numpy(data.GetArray(name)).ravel() for name in ("u", "hessian_norm", "sigma")]
    return reader.GetOutput().GetNumberOfCells(), np.concatenate(sums)


def check_files(folder):
    flags, index = ["--mesh", "lshape:6", "--element", "2", "--load", "1+x"], folder / "a&b.pvtu"
    assert command(1, "--mesh", "square:2", "--vtu", str(index)).returncode == 0
    result = command(3, *flags, "--vtu", str(index))
    assert result.returncode == 0 and result.stdout.count("minres on 3 ranks") == 1, result.stderr
    assert len(list(folder.rglob("*.vtu"))) == 3 and len(list(folder.iterdir())) == 2
    serial("solve", *flags, "--vtu", str(folder / "whole.vtu"))
    ours = integrals(vtk.vtkXMLPUnstructuredGridReader(), index)
    theirs = integrals(vtk.vtkXMLUnstructuredGridReader(), folder / "whole.vtu")
    assert ours[0] == theirs[0] and np.allclose(ours[1], theirs[1], rtol=1e-6, atol=1e-9)


def check_failures():
    for flags, status, expected in [
        (["--recipe", "robust"], 2, "--recipe robust is not offered"),
        # Only the last rank sees this.
        (["--load", "sqrt(1.8 - x - y)"], 2, "not finite"),
        (
            ["--load", "1 + 1e9 * (abs(x - 0.91) < 1e-4) * (abs(y - 0.92) < 1e-4)"],
            3,
            "does not resolve the load",
        ),
        (["--max-iterations", "2"], 3, "did not converge"),
    ]:
        result = command(3, *flags)
        assert result.returncode == status and len(messages(result)) == 1, result.stderr
        assert expected in messages(result)[0], result.stderr
    result = on_ranks(3, "-c", FAIL_IN_A_CYCLE)
    assert result.returncode != 0 and len(messages(result)) == 1, result.stderr
    assert "rank 1" in messages(result)[0] and "none is left" in messages(result)[0], result.stderr


def check_study(folder):
    study = folder / "ranks.toml"
    study.write_text(
        'mesh = ["square:10", "square:14"]\nranks = [1, 2]\nformulation = "hybrid"\nplate = true\n'
        'load = "-1 - x"\nprobe = [0.3, 0.4]\ntol = 1e-9\n'
    )
    launcher = f"mpiexec -n {{ranks}} {shlex.quote(PYTHON)} -m bilap.parallel"
    printed = serial("study", str(study), "--out", str(folder), "--launcher", launcher)
    assert "over the fewest ranks" in printed and "Weak scaling" in printed, printed
    assert (folder / "speedup.svg").exists() and (folder / "weak-scaling.svg").exists()
    rows = list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
    assert [row["ranks"] for row in rows] == ["1", "2"] * 2
    flags = ["--mesh=square:14", "--plate", "--load=-1 - x", "--probe=0.3,0.4"]
    expected = json.loads(serial("solve", "--json", *flags))["probes"][0]["u"]
    assert math.isclose(float(rows[3]["u(0.3,0.4)"]), expected, rel_tol=1e-6)


check_reports()
check_failures()
for check in (check_files, check_study):
    with tempfile.TemporaryDirectory() as name:
        check(Path(name))
print("the ranks agree with the serial program")
