"""Measure bilap beside its peers in one run, and print the ratios as Markdown tables.

`run` in this folder installs the peers and starts this script. Every figure is the median of three runs.
"""

import argparse
import tempfile
from pathlib import Path

from earlier_build import earlier_build
from error_against_time import error_against_time
from estimate import estimate
from gmsh_meshes import gmsh_meshes
from measuring import HYBRID, LOAD, bilap, case, check_agreement, interleaved, ngsolve, row, table
from meshes import holed_box
from modes import modes
from on_ranks import on_ranks
from petsc_runs import export, on_one_rank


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
    for mesh, degree in (("square:256", 1), ("square:256", 2), ("square:128", 3), (holed_box("plate"), 2)):
        for eps in (1, 1e-6):
            compare(Path(mesh).name, mesh, degree, eps)
    compare("square:256, Shishkin", "square:256", 1, 1e-4, "--layers", "shishkin")


def against_cholmod() -> None:
    """Setup plus solve of our direct and iterative solvers, against CHOLMOD on the hybrid matrix."""
    table("CHOLMOD", "solver on cube:16", "seconds", "times CHOLMOD's", "GB")
    arguments = [*case("cube:16", 1), *LOAD]
    with tempfile.TemporaryDirectory() as folder:
        export(folder, "cube:16", 1)
        runs = {
            "CHOLMOD": on_one_rank(folder, "--method cholmod"),
            "hybrid, `--solver direct`": bilap([*arguments, *HYBRID, "--solver", "direct"]),
            "hybrid, CG": bilap([*arguments, *HYBRID]),
            "mixed, MINRES": bilap(arguments),
        }
        results = interleaved(*runs.values())
    for name, result in zip(runs, results, strict=True):
        check_agreement(result, results[0], 1e-6)
        row(name, result["seconds"], result["seconds"] / results[0]["seconds"], result["bytes"] / 1e9)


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
    """Time and peak memory of the default solve on a box, and on one with sixteen times the unknowns."""
    table("Size", "mesh", "unknowns", "iterations", "seconds", "times the first", "bytes an unknown")
    meshes = ("square:256", "square:1024")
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
        gmsh_meshes,
        earlier_build,
        against_ngsolve,
        against_cholmod,
        layers,
        size,
        error_against_time,
        estimate,
        modes,
        on_ranks,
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
