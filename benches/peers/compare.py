"""Measure bilap beside its peers in one run, and print the ratios as Markdown tables.

`run` in this folder installs the peers and starts this script.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
BILAP = str(ROOT / "target/release/bilap")
PETSC = [os.environ.get("PETSC_PYTHON", "/usr/bin/python3"), str(HERE / "petsc_solve.py")]
NGSOLVE = [sys.executable, str(HERE / "ngsolve_hhj.py")]
LOAD = ["--load", "1 + x*exp(y)"]
THREADS = 2

Result = dict[str, Any]
Mesh = tuple[str, int]
"""A mesh's name or file, and how many times it is refined."""

HOLES = str(ROOT / "tests/data/meshes/two-holes.msh")
FICHERA = str(ROOT / "tests/data/meshes/fichera.msh")

HYPRE = "-fieldsplit_u_pc_hypre_boomeramg"
LIGHT_CYCLE = (
    f"{HYPRE}_coarsen_type HMIS {HYPRE}_interp_type ext+i {HYPRE}_P_max 4 {HYPRE}_strong_threshold 0.5"
)
BOOMERAMG_SETTINGS = ["", "-fieldsplit_sigma_ksp_max_it 3", f"{LIGHT_CYCLE} {HYPRE}_no_CF"]
"""The fastest of these counts."""


def measure(command: list[str], **environment: str) -> Result:
    """Run a command that prints JSON. Adds its wall time and peak memory to what it says."""
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, env=os.environ | environment, text=True
    ) as process:
        assert process.stdout is not None
        lines = [line for line in process.stdout if line.startswith("{")]
        usage = os.wait4(process.pid, 0)[2]
    if not lines:
        sys.exit(f"no result from {command}")
    result: Result = json.loads(lines[-1])
    return result | {"wall": time.perf_counter() - start, "bytes": 1024 * usage.ru_maxrss}


def best(run: Callable[[], Result], key: str) -> Result:
    """Return the fastest of three runs, or of as many as start within twelve seconds."""
    results = [run()]
    while len(results) < 3 and sum(result["wall"] for result in results) + results[0]["wall"] < 12:
        results.append(run())
    return min(results, key=lambda result: result[key])


def case(mesh: Mesh, eps: float) -> list[str]:
    """Return the arguments that name a mesh and eps."""
    return ["--mesh", mesh[0], "--refine", str(mesh[1]), "--eps", str(eps)]


def bilap(arguments: list[str], key: str = "wall", threads: int = THREADS) -> Result:
    """Solve with bilap. The key `solver` holds its setup plus solve."""

    def run() -> Result:
        result = measure([BILAP, "solve", "--json", "--threads", str(threads), *arguments])
        if not result["converged"]:
            sys.exit(f"bilap did not converge with {arguments}")
        return result | {"solver": result["seconds"]["setup"] + result["seconds"]["solve"]}

    return best(run, key)


def table(title: str, *columns: str) -> None:
    """Start a table."""
    print(f"\n### {title}\n\n| mesh | {' | '.join(columns)} |\n| --- |{' --: |' * len(columns)}")


def row(mesh: Mesh, *cells: object) -> None:
    """Print a line of a table."""
    name = Path(mesh[0]).name + (f" refined {mesh[1]}×" if mesh[1] else "")
    print(
        f"| {name} | {' | '.join(f'{c:.2f}' if isinstance(c, float) else str(c) for c in cells)} |",
        flush=True,
    )


def check_agreement(ours: Result, theirs: Result, tolerance: float) -> None:
    """Stop if the two have not solved the same problem."""
    if abs(theirs["compliance"] / ours["compliance"] - 1) > tolerance:
        sys.exit(f"the compliances differ: {ours['compliance']} and {theirs['compliance']}")


def against_ngsolve() -> None:
    """Our whole process with the hybrid form, against NGSolve's assembly plus solve."""
    table("NGSolve", "k", "ε", "NGSolve (s)", "bilap (s)", "ratio")
    for degree, n, refinements in ((1, 256, 4), (2, 256, 3), (3, 128, 3)):
        for mesh in ((f"square:{n}", 0), (HOLES, refinements)):
            for eps in (1, 1e-6):
                command = [*NGSOLVE, *case(mesh, eps), "--degree", str(degree)]
                theirs = best(lambda: measure(command), "seconds")  # noqa: B023
                ours = bilap([*case(mesh, eps), *LOAD, "--element", str(degree), "--formulation", "hybrid"])
                check_agreement(ours, theirs, 1e-2)
                row(
                    mesh,
                    degree,
                    f"{eps:g}",
                    theirs["seconds"],
                    ours["wall"],
                    theirs["seconds"] / ours["wall"],
                )


def export(folder: str, mesh: Mesh, eps: float) -> None:
    """Write our matrices for PETSc."""
    command = [BILAP, "export", *case(mesh, eps), *LOAD, "--format", "petsc", "--out", folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def on_two_ranks(folder: str, options: str) -> Result:
    """Solve an export with PETSc under mpiexec."""
    command = ["mpiexec", "-n", str(THREADS), *PETSC, folder, "--max-iterations", "1000", *options.split()]
    return measure(command, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


def against_boomeramg() -> None:
    """Setup plus solve of our MINRES, against PETSc's with BoomerAMG on two ranks."""
    table("MINRES with BoomerAMG", "ε", "its iterations", "ours", "BoomerAMG (s)", "bilap (s)", "ratio")
    for mesh in (("square:256", 0), (HOLES, 4)):
        for eps in (1, 1e-2, 1e-6):
            with tempfile.TemporaryDirectory() as folder:
                export(folder, mesh, eps)
                # At eps = 1 each run takes most of a minute, so only the lightest cycle is tried.
                settings = BOOMERAMG_SETTINGS[-1:] if eps == 1 else BOOMERAMG_SETTINGS * 2
                runs = [on_two_ranks(folder, f"--method boomeramg {options}") for options in settings]
            theirs = min(runs, key=lambda result: (not result["converged"], result["seconds"]))
            ours = bilap([*case(mesh, eps), *LOAD], "solver")
            more = "" if theirs["converged"] else "> "
            if theirs["converged"]:
                check_agreement(ours, theirs, 1e-6)
            counts, seconds = (f"{more}{theirs['iterations']}", ours["iterations"]), theirs["seconds"]
            row(
                mesh,
                f"{eps:g}",
                *counts,
                f"{more}{seconds:.2f}",
                ours["solver"],
                f"{more}{seconds / ours['solver']:.2f}",
            )


def against_cholmod() -> None:
    """Setup plus solve of our faster formulation, against CHOLMOD on the hybrid matrix."""
    table("CHOLMOD", "CHOLMOD (s)", "mixed (s)", "hybrid (s)", "ratio")
    for mesh in (("cube:16", 0), (FICHERA, 1)):
        with tempfile.TemporaryDirectory() as folder:
            export(folder, mesh, 1)
            command = [*PETSC, folder, "--method", "cholmod"]
            # Both cores go to the BLAS, which does nearly all of CHOLMOD's work.
            threads = {"OMP_THREAD_LIMIT": "1", "OPENBLAS_NUM_THREADS": str(THREADS)}
            theirs = best(lambda: measure(command, **threads), "seconds")  # noqa: B023
        mixed, hybrid = (
            bilap([*case(mesh, 1), *LOAD, "--formulation", f], "solver") for f in ("mixed", "hybrid")
        )
        check_agreement(hybrid, theirs, 1e-6)
        fastest = min(mixed["solver"], hybrid["solver"])
        row(mesh, theirs["seconds"], mixed["solver"], hybrid["solver"], theirs["seconds"] / fastest)


def distributed() -> None:
    """The driver for large solves must find our compliance on two ranks."""
    table("PETSc with MUMPS on two ranks", "ε", "iterations", "relative difference in compliance")
    for mesh in (("square:64", 0), (FICHERA, 0)):
        with tempfile.TemporaryDirectory() as folder:
            export(folder, mesh, 1)
            theirs, ours = on_two_ranks(folder, "--method mumps"), bilap([*case(mesh, 1), *LOAD])
        check_agreement(ours, theirs, 1e-6)
        row(mesh, 1, theirs["iterations"], f"{abs(theirs['compliance'] / ours['compliance'] - 1):.0e}")


def threads() -> None:
    """The whole process on two threads against one."""
    table("Threads", "formulation", "1 thread (s)", "2 threads (s)", "ratio")
    for mesh in (("square:256", 0), (HOLES, 4)):
        for formulation in ("mixed", "hybrid"):
            one, two = (
                bilap([*case(mesh, 1), *LOAD, "--formulation", formulation], threads=n) for n in (1, 2)
            )
            row(mesh, formulation, one["wall"], two["wall"], one["wall"] / two["wall"])


def size() -> None:
    """Time and peak memory of the default solve, with sixteen times the unknowns."""
    table("Size", "unknowns", "iterations", "seconds", "times the smaller", "bytes an unknown")
    for meshes in ((("square:256", 0), ("square:1024", 0)), ((HOLES, 3), (HOLES, 5))):
        results = [bilap([*case(mesh, 1), *LOAD]) for mesh in meshes]
        for mesh, result in zip(meshes, results, strict=True):
            unknowns, ratio = result["unknowns"]["system"], result["wall"] / results[0]["wall"]
            row(mesh, unknowns, result["iterations"], result["wall"], ratio, result["bytes"] // unknowns)


def error_against_time() -> None:
    """Draw both discretizations' errors on the smooth problem against their assembly plus solve."""
    panels = [(1, "err_sigma", "ε ‖∇²u − ε⁻²σ‖"), (1, "l2", "L² error of u"), (1e-6, "l2", "L² error of u")]
    figure, axes = plt.subplots(1, len(panels), figsize=(14, 4.4), layout="constrained")
    for degree, colour, sizes in (
        (1, "#0072B2", (16, 32, 64, 128)),
        (2, "#D55E00", (16, 32, 64)),
        (3, "#009E73", (8, 16, 32)),
    ):
        element = f"{degree},{degree},{degree + 1}"
        for eps in (1, 1e-6):
            cases = [case((f"square:{n}", 0), eps) for n in sizes]
            theirs = [measure([*NGSOLVE, *one, "--degree", str(degree), "--smooth"]) for one in cases]
            ours = [
                bilap([*one, "--element", element, "--formulation", "hybrid", "--tol", "1e-10"])
                for one in cases
            ]
            ours = [one["errors"] | {"seconds": one["solver"] + one["seconds"]["assemble"]} for one in ours]
            curves = ((ours, "o-", f"bilap {element}"), (theirs, "s--", f"NGSolve, k = {degree}"))
            for axis, (panel_eps, key, name) in zip(axes, panels, strict=True):
                for results, style, label in curves if panel_eps == eps else ():
                    points = ([result["seconds"] for result in results], [result[key] for result in results])
                    axis.loglog(*points, style, color=colour, label=label)
                    axis.set(xlabel="assembly and solve (seconds)", ylabel=name, title=f"ε = {eps:g}")
                    axis.grid(True, color="0.9")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(ROOT / "plots/error-against-time.png", dpi=130)


def main() -> None:
    """Run the parts named on the command line, or all."""
    parts = [
        against_ngsolve,
        against_boomeramg,
        against_cholmod,
        distributed,
        threads,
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
