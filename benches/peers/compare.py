"""Measure bilap beside its peers in one run, and print the ratios as Markdown tables.

`run` in this folder installs the peers and starts this script. Every figure is the median of three runs.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import gmsh
from error_against_time import error_against_time
from measuring import (
    BILAP,
    HERE,
    LOAD,
    ROOT,
    THREADS,
    Run,
    bilap,
    case,
    check_agreement,
    command,
    interleaved,
    ngsolve,
    row,
    table,
)

PETSC = [os.environ.get("PETSC_PYTHON", "/usr/bin/python3"), str(HERE / "petsc_solve.py")]
FICHERA = str(ROOT / "tests/data/meshes/fichera.msh")
HYBRID = ["--formulation", "hybrid"]

HYPRE = "-fieldsplit_u_pc_hypre_boomeramg"
LIGHT_CYCLE = (
    f"{HYPRE}_coarsen_type HMIS {HYPRE}_interp_type ext+i {HYPRE}_P_max 4 {HYPRE}_strong_threshold 0.5"
)
BOOMERAMG_SETTINGS = ["", "-fieldsplit_sigma_ksp_max_it 3", f"{LIGHT_CYCLE} {HYPRE}_no_CF"]
"""The fastest of these counts."""


def delaunay_mesh() -> str:
    """Return a file of about 130 000 triangles in the unit square, no two of them alike."""
    path = ROOT / "target/peers/delaunay.msh"
    if not path.exists():
        gmsh.initialize()
        settings = {"General.Terminal": 0, "Mesh.Algorithm": 5}
        for name, value in (settings | {"Mesh.MeshSizeMin": 0.00451, "Mesh.MeshSizeMax": 0.00451}).items():
            gmsh.option.setNumber(name, value)
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
        gmsh.finalize()
    return str(path)


def against_ngsolve() -> None:
    """Our whole process with the hybrid form, against NGSolve's assembly plus solve."""

    def compare(name: str, mesh: str, degree: int, eps: float, *layers: str) -> None:
        theirs, ours = interleaved(
            ngsolve([*case(mesh, eps), *layers, "--degree", str(degree)]),
            bilap([*case(mesh, eps), *layers, *LOAD, *HYBRID, "--element", str(degree)]),
        )
        check_agreement(ours, theirs, 1e-2)
        row(name, degree, f"{eps:g}", theirs["seconds"], ours["wall"], theirs["seconds"] / ours["wall"])

    table("NGSolve", "mesh", "k", "ε", "NGSolve (s)", "bilap (s)", "ratio")
    delaunay = delaunay_mesh()
    for mesh, degree in (
        ("square:256", 1),
        ("square:256", 2),
        ("square:128", 3),
        (delaunay, 1),
        (delaunay, 2),
    ):
        for eps in (1, 1e-6):
            compare(Path(mesh).name, mesh, degree, eps)
    compare("square:256, Shishkin", "square:256", 1, 1e-4, "--layers", "shishkin")


def export(folder: str, mesh: str, eps: float) -> None:
    """Write our matrices for PETSc."""
    words = [BILAP, "export", *case(mesh, eps), *LOAD, "--format", "petsc", "--out", folder]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)


def on_two_ranks(folder: str, options: str) -> Run:
    """Return a solve of an export by PETSc under mpiexec."""
    words = ["mpiexec", "-n", str(THREADS), *PETSC, folder, "--max-iterations", "1000", *options.split()]
    return command(words, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


def against_boomeramg() -> None:
    """Setup plus solve of our MINRES, against PETSc's with BoomerAMG on two ranks."""
    table(
        "MINRES with BoomerAMG", "mesh", "ε", "its iterations", "ours", "BoomerAMG (s)", "bilap (s)", "ratio"
    )
    mesh = "square:256"
    for eps in (1, 1e-2, 1e-6):
        with tempfile.TemporaryDirectory() as folder:
            export(folder, mesh, eps)
            # At eps = 1 each run takes most of a minute, so only the lightest cycle is tried.
            settings = BOOMERAMG_SETTINGS[-1:] if eps == 1 else BOOMERAMG_SETTINGS
            runs = [on_two_ranks(folder, f"--method boomeramg {options}") for options in settings]
            *others, ours = interleaved(*runs, bilap([*case(mesh, eps), *LOAD]))
        theirs = min((other for other in others if other["converged"]), key=lambda other: other["seconds"])
        check_agreement(ours, theirs, 1e-6)
        times = theirs["seconds"], ours["seconds"]
        row(mesh, f"{eps:g}", theirs["iterations"], ours["total_iterations"], *times, times[0] / times[1])


def against_cholmod() -> None:
    """Setup plus solve of our direct and iterative solvers, against CHOLMOD on the hybrid matrix."""
    table("CHOLMOD", "solver on cube:16", "seconds", "times CHOLMOD's", "GB")
    arguments = [*case("cube:16", 1), *LOAD]
    with tempfile.TemporaryDirectory() as folder:
        export(folder, "cube:16", 1)
        # Both cores go to the BLAS, which does nearly all of CHOLMOD's work.
        threads = {"OMP_THREAD_LIMIT": "1", "OPENBLAS_NUM_THREADS": str(THREADS)}
        runs = {
            "CHOLMOD": command([*PETSC, folder, "--method", "cholmod"], **threads),
            "hybrid, `--solver direct`": bilap([*arguments, *HYBRID, "--solver", "direct"]),
            "hybrid, CG": bilap([*arguments, *HYBRID]),
            "mixed, MINRES": bilap(arguments),
        }
        results = interleaved(*runs.values())
    for name, result in zip(runs, results, strict=True):
        check_agreement(result, results[0], 1e-6)
        row(name, result["seconds"], result["seconds"] / results[0]["seconds"], result["bytes"] / 1e9)


def distributed() -> None:
    """The driver for large solves must find our compliance on two ranks."""
    table("PETSc with MUMPS on two ranks", "mesh", "ε", "iterations", "relative difference in compliance")
    for mesh in ("square:64", FICHERA):
        with tempfile.TemporaryDirectory() as folder:
            export(folder, mesh, 1)
            theirs, ours = on_two_ranks(folder, "--method mumps")(), bilap([*case(mesh, 1), *LOAD])()
        check_agreement(ours, theirs, 1e-6)
        row(
            Path(mesh).name,
            1,
            theirs["iterations"],
            f"{abs(theirs['compliance'] / ours['compliance'] - 1):.0e}",
        )


def threads() -> None:
    """The whole process on two threads against one."""
    table("Threads", "mesh", "formulation", "1 thread (s)", "2 threads (s)", "ratio")
    for mesh in ("square:256", delaunay_mesh()):
        for formulation in ("mixed", "hybrid"):
            arguments = [*case(mesh, 1), *LOAD, "--formulation", formulation]
            one, two = interleaved(bilap(arguments, threads=1), bilap(arguments, threads=2))
            row(Path(mesh).name, formulation, one["wall"], two["wall"], one["wall"] / two["wall"])


def layers() -> None:
    """The whole process on layer-adapted meshes, against that on the uniform one at eps = 1."""
    table("Layers", "formulation", "layers", "ε", "time", "memory")
    cases = [(kind, eps) for kind in ("shishkin", "bakhvalov") for eps in (1e-2, 1e-4)]
    for formulation in ("mixed", "hybrid"):
        rest = [*LOAD, "--formulation", formulation]
        runs = [bilap([*case("square:256", eps), "--layers", kind, *rest]) for kind, eps in cases]
        uniform, *others = interleaved(bilap([*case("square:256", 1), *rest]), *runs)
        for (kind, eps), result in zip(cases, others, strict=True):
            row(formulation, kind, f"{eps:g}", *(result[key] / uniform[key] for key in ("wall", "bytes")))


def size() -> None:
    """Time and peak memory of the default solve, with sixteen times the unknowns and with no equal cells."""
    table("Size", "mesh", "unknowns", "iterations", "seconds", "times the first", "bytes an unknown")
    meshes = ("square:256", "square:1024", delaunay_mesh())
    results = interleaved(*(bilap([*case(mesh, 1), *LOAD]) for mesh in meshes))
    for mesh, result in zip(meshes, results, strict=True):
        unknowns, ratio = result["unknowns"]["system"], result["wall"] / results[0]["wall"]
        row(
            Path(mesh).name,
            unknowns,
            result["total_iterations"],
            result["wall"],
            ratio,
            result["bytes"] // unknowns,
        )


def main() -> None:
    """Run the parts named on the command line, or all."""
    parts = [
        against_ngsolve,
        against_boomeramg,
        against_cholmod,
        distributed,
        threads,
        layers,
        size,
        error_against_time,
    ]
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}")
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"there is no part {', '.join(unknown)}")
    for name in names:
        by_name[name]()


if __name__ == "__main__":
    main()
