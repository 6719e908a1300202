"""The default solve on Gmsh meshes: against the strongest peers, and against itself."""

import tempfile

from measuring import (
    HYBRID,
    LOAD,
    Result,
    Run,
    bilap,
    case,
    check_agreement,
    interleaved,
    ngsolve,
    row,
    table,
)
from meshes import holed_box
from petsc_runs import boomeramg_cycles, export, factorizations


def fastest(runs: dict[str, Run]) -> str:
    """Try each setting once, and return the name of the fastest that converges."""
    results = {name: run() for name, run in runs.items()}
    return min((name for name in runs if results[name]["converged"]), key=lambda n: results[n]["seconds"])


def ratio_row(work: str, against: str, key: str, theirs: Result, ours: Result) -> None:
    """Print both times and their ratio."""
    row(work, against, theirs[key], ours[key], ours["total_iterations"], theirs[key] / ours[key])


def plate_against_peers() -> None:
    """Setup plus solve against PETSc's, and our whole process against NGSolve's assembly plus solve."""
    plate = holed_box("plate")
    for eps, settings_for in ((1, factorizations), (1e-6, boomeramg_cycles)):
        with tempfile.TemporaryDirectory() as folder:
            export(folder, plate, eps)
            settings = settings_for(folder)
            best = fastest(settings)
            theirs, ours = interleaved(settings[best], bilap([*case(plate, eps), *LOAD]))
        check_agreement(ours, theirs, 1e-6)
        ratio_row(f"plate, mixed, ε = {eps:g}", f"MINRES with {best}", "seconds", theirs, ours)
    for eps in (1, 1e-6):
        theirs, ours = interleaved(
            ngsolve([*case(plate, eps), "--degree", "1"]), bilap([*case(plate, eps), *LOAD, *HYBRID])
        )
        check_agreement(ours, theirs, 1e-2)
        ratio_row(f"plate, hybrid, ε = {eps:g}", "NGSolve", "wall", {"wall": theirs["seconds"]}, ours)
    cubic = [*case(plate, 1), *LOAD, "--element", "3,3,4"]
    theirs, mixed, hybrid = interleaved(
        ngsolve([*case(plate, 1), "--degree", "3"]), bilap(cubic), bilap([*cubic, *HYBRID])
    )
    for name, ours in (("mixed", mixed), ("hybrid", hybrid)):
        check_agreement(ours, theirs, 1e-2)
        ratio_row(f"plate, 3,3,4, {name}, ε = 1", "NGSolve", "wall", {"wall": theirs["seconds"]}, ours)


def gmsh_meshes() -> None:
    """Print the ratios of time, and then how memory and time go with threads and size."""
    table("Gmsh meshes", "work", "against", "its seconds", "ours", "our iterations", "ratio")
    plate_against_peers()
    plate = [*case(holed_box("plate"), 1), *LOAD]
    robust, usual = interleaved(bilap([*plate, "--recipe", "robust"]), bilap(plate))
    ratio_row("plate, mixed, ε = 1", "`--recipe robust`", "wall", robust, usual)

    growth = ["times the cells", "times the time", "times the memory", "iterations"]
    table("Memory, threads and size", "work", "seconds", "GB", "bytes an unknown", "1 thread over 2", *growth)
    for name, coarsening in (("plate", 3.2), ("solid", 2.24)):
        for formulation in ("mixed", "hybrid"):
            rest = [*LOAD, "--formulation", formulation]
            fine, coarse = ([*case(holed_box(name, factor), 1), *rest] for factor in (1, coarsening))
            two, one, small = interleaved(bilap(fine), bilap(fine, threads=1), bilap(coarse))
            row(
                f"{name}, {formulation}",
                two["wall"],
                two["bytes"] / 1e9,
                two["bytes"] // two["unknowns"]["system"],
                one["wall"] / two["wall"],
                *(two[key] / small[key] for key in ("cells", "wall", "bytes")),
                f"{small['total_iterations']} → {two['total_iterations']}",
            )
