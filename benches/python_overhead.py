"""Time one solve from Python beside the command line, and print the ratios of the medians.

Install the package and build the program in release mode first.
"""

import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import bilap

PROGRAM = Path(__file__).resolve().parent.parent / "target/release/bilap"
MESH, LOAD, ROUNDS = "square:256", "1 + x*exp(y)", 11


def main() -> None:
    """Take turns at the three ways. Each builds the mesh too, and the interpreter's start is not counted."""
    words = [str(PROGRAM), "solve", "--mesh", MESH, "--load", LOAD]
    ways: dict[str, Callable[[], object]] = {
        "command line": lambda: subprocess.run(words, check=True, capture_output=True),
        "Python, a formula": lambda: bilap.solve(MESH, load=LOAD),
        "Python, a function": lambda: bilap.solve(MESH, load=lambda x: 1 + x[0] * np.exp(x[1])),
    }
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(ROUNDS):
        for name, solve in ways.items():
            start = time.perf_counter()
            solve()
            seconds[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    print("| way | seconds | ratio |\n| --- | --: | --: |")
    for name, median in medians.items():
        print(f"| {name} | {median:.2f} | {median / medians['command line']:.2f} |")


if __name__ == "__main__":
    main()
