"""The distributed solve: its counts, memory, messages and time."""

import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

from measuring import BILAP, LOAD, ROOT, Result, Run, bilap, case, command, interleaved, row, table
from meshes import holed_box

PYTHON = os.environ.get("RANKS_PYTHON", str(ROOT / "target/ranks/bin/python"))
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
FORMS = ("hybrid", "mixed")
IDLE = "import bilap.parallel, re; print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"


def launcher(ranks: int) -> list[str]:
    """Return the words that start Python on so many ranks, however few the cores are."""
    return ["mpiexec", "--oversubscribe", "-n", str(ranks), PYTHON]


def solve_on(ranks: int) -> list[str]:
    """Return those that start a solve there."""
    return [*launcher(ranks), "-m", "bilap.parallel", "solve"]


def printed(words: list[str], **environment: str) -> str:
    """Return the output of a command, which must succeed."""
    settings = os.environ | ONE_THREAD | environment
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, env=settings, text=True).stdout


def reports(program: list[str], arguments: list[str], **environment: str) -> list[Result]:
    """Return one for each ε."""
    found = json.loads(printed([*program, "--json", *LOAD, *arguments], **environment))
    return found if isinstance(found, list) else [found]


def difference(ours: list[Result], serial: list[Result]) -> float:
    """Return the largest relative one in the compliance."""
    return float(max(abs(a["compliance"] / b["compliance"] - 1) for a, b in zip(ours, serial, strict=True)))


def counts() -> None:
    """The worst counts over ε, for each number of ranks."""
    ranks, every_eps = (1, 5, 16), "1,1e-2,1e-4,1e-10"
    meshes = {
        "square:64": ["--mesh", "square:64", "--eps", every_eps],
        "a Gmsh plate": ["--mesh", holed_box("plate", 3.2), "--eps", every_eps],
        "square:64, Shishkin": ["--mesh", "square:64", "--layers", "shishkin", "--eps", "1e-2,1e-4,1e-10"],
        "cube:10": ["--mesh", "cube:10", "--eps", every_eps],
        "a Gmsh solid": ["--mesh", holed_box("solid", 2.24), "--eps", every_eps],
    }
    table(
        "Counts on 1, 5 and 16 ranks", "mesh", "cells", "hybrid CG", "in all", "MINRES in all", "compliance"
    )
    for name, arguments in meshes.items():
        serial = reports([BILAP, "solve"], [*arguments, "--formulation", "hybrid"])
        hybrid, mixed = (
            [reports(solve_on(count), [*arguments, "--formulation", form]) for count in ranks]
            for form in FORMS
        )
        figures = ((hybrid, "iterations"), (hybrid, "total_iterations"), (mixed, "total_iterations"))
        worst = (", ".join(str(max(it[key] for it in each)) for each in runs) for runs, key in figures)
        row(name, serial[0]["cells"], *worst, f"{max(difference(it, serial) for it in hybrid + mixed):.0e}")


def logged(ranks: int, arguments: list[str]) -> tuple[Result, float, float]:
    """Return a report, and the messages and bytes that a rank sends in a cycle, by PETSc's log."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        [report] = reports(solve_on(ranks), arguments, PETSC_OPTIONS=f"-log_view :{log}")
        line = re.findall(r"^BilapCycle(.*)$", log.read_text(), re.MULTILINE)[0].split()
    # After the count, the time and the flops, each with a ratio, come the messages and their length.
    messages = float(line[6]) / int(line[0]) / ranks
    return report, messages, messages * float(line[7])


def size() -> None:
    """Counts, the largest rank's memory less the interpreter's, and a cycle's messages, at ε = 1."""
    idle = 1024 * int(printed([*launcher(1), "-c", IDLE]))
    headings = ("ranks", "levels", "iterations", "compliance", "MB", "messages", "kB")
    table(f"Size, less {idle / 1e6:.0f} MB for the interpreter", "mesh", "form", *headings)
    for mesh, forms, each in (
        ("square:64", FORMS, (1, 8)),
        ("square:512", FORMS, (1, 8)),
        ("square:128", FORMS[:1], (16,)),
        ("square:256", FORMS[:1], (16,)),
    ):
        serial = reports([BILAP, "solve"], ["--mesh", mesh, "--formulation", "hybrid"])
        for form, ranks in ((form, ranks) for form in forms for ranks in each):
            report, messages, sent = logged(ranks, ["--mesh", mesh, "--formulation", form])
            figures = (len(report["multigrid"]["levels"]), report["total_iterations"])
            costs = (round((report["peak_bytes"] - idle) / 1e6), round(messages), round(sent / 1e3))
            row(mesh, form, ranks, *figures, f"{difference([report], serial):.0e}", *costs)


def on_plate(ranks: int, arguments: list[str]) -> Run:
    """Return a timed solve. Its `total` lacks only the start of MPI and Python."""
    run = command([*solve_on(ranks), "--json", *arguments], **ONE_THREAD)

    def with_total() -> Result:
        result = run()
        return {"wall": result["wall"], "total": result["seconds"]["total"]}

    return with_total


def time() -> None:
    """One rank, two ranks and the serial solver's two threads, on the Gmsh plate at ε = 1."""
    ratios = ("1 rank over 2", "the same without the start", "2 ranks over 2 threads")
    table("Time of the whole process", "form", "1 rank", "2 ranks", "2 threads", *ratios)
    for form in FORMS:
        arguments = [*case(holed_box("plate"), 1), *LOAD, "--formulation", form]
        one, two, serial = interleaved(on_plate(1, arguments), on_plate(2, arguments), bilap(arguments))
        walls = [result["wall"] for result in (one, two, serial)]
        row(form, *walls, walls[0] / walls[1], one["total"] / two["total"], walls[1] / walls[2])


def on_ranks() -> None:
    """Print the tables of the manual's page on ranks."""
    time()
    size()
    counts()
