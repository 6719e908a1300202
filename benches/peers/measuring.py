"""Timing commands in turn, and printing the results as Markdown tables."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
BILAP = str(ROOT / "target/release/bilap")
LOAD = ["--load", "1 + x*exp(y)"]
HYBRID = ["--formulation", "hybrid"]
THREADS = 2
ROUNDS = 3

Result = dict[str, Any]
Run = Callable[[], Result]


def command(words: list[str], **environment: str) -> Run:
    """Return a run of a command that prints JSON. It adds its wall time and peak memory to what that says."""

    def run() -> Result:
        start = time.perf_counter()
        with subprocess.Popen(
            words, stdout=subprocess.PIPE, env=os.environ | environment, text=True
        ) as child:
            assert child.stdout is not None
            lines = [line for line in child.stdout if line.startswith("{")]
            usage = os.wait4(child.pid, 0)[2]
        if not lines:
            sys.exit(f"no result from {words}")
        result: Result = json.loads(lines[-1])
        # The system's figure is never below this script's own memory, so the program's is better.
        peak = result.get("peak_bytes", 1024 * usage.ru_maxrss)
        return result | {"wall": time.perf_counter() - start, "bytes": peak}

    return run


def case(mesh: str, eps: float) -> list[str]:
    """Return the arguments that name a mesh and eps."""
    return ["--mesh", mesh, "--eps", str(eps)]


def bilap(arguments: list[str], threads: int = THREADS, program: str = BILAP) -> Run:
    """Return a solve. Its `seconds` are setup plus solve, and `besides` is all but those `with_assembly`."""

    def run() -> Result:
        result = command([program, "solve", "--json", "--threads", str(threads), *arguments])()
        if not result["converged"]:
            sys.exit(f"bilap did not converge with {arguments}")
        stages = result["seconds"]
        solver = stages["setup"] + stages["solve"]
        whole = solver + stages["assemble"]
        return result | {"seconds": solver, "with_assembly": whole, "besides": stages["total"] - whole}

    return run


def ngsolve(arguments: list[str]) -> Run:
    """Return a solve by NGSolve. Its `seconds` are assembly plus solve."""
    return command([sys.executable, str(HERE / "ngsolve_hhj.py"), *arguments])


def interleaved(*runs: Run) -> list[Result]:
    """Take turns at the runs, so that a busy machine slows all alike. Return each one's medians."""
    rounds = [[run() for run in runs] for _ in range(ROUNDS)]
    medians = []
    for results in zip(*rounds, strict=True):
        varying = {"seconds", "with_assembly", "besides", "total", "wall", "bytes"} & {
            key for key, it in results[0].items() if not isinstance(it, dict)
        }
        medians.append(results[0] | {key: statistics.median(one[key] for one in results) for key in varying})
    return medians


def check_agreement(ours: Result, theirs: Result, tolerance: float) -> None:
    """Stop if the two have not solved the same problem."""
    if abs(theirs["compliance"] / ours["compliance"] - 1) > tolerance:
        sys.exit(f"the compliances differ: {ours['compliance']} and {theirs['compliance']}")


def table(title: str, first: str, *columns: str) -> None:
    """Start a table."""
    print(f"\n### {title}\n\n| {first} | {' | '.join(columns)} |\n| --- |{' --: |' * len(columns)}")


def row(*cells: object) -> None:
    """Print a line of a table."""
    print(f"| {' | '.join(f'{c:.2f}' if isinstance(c, float) else str(c) for c in cells)} |", flush=True)
