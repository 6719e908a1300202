"""Swap PyAMG in for bilap's multigrid, and plot both iteration counts against ε.

python pyamg_iterations.py [N] [FILE]
"""

import sys

import matplotlib.pyplot as plt
import pyamg

import bilap

EPSILONS = [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-10]


def iteration_counts(mesh: str) -> dict[str, list[int]]:
    """Return MINRES's iterations for each ε, with either multigrid on the ε-norm."""
    method = bilap.Discretization(mesh, element=(1, 1, 1))
    counts: dict[str, list[int]] = {"bilap": [], "PyAMG, smoothed aggregation": []}
    for eps in EPSILONS:
        theirs = pyamg.smoothed_aggregation_solver(method.norm_matrix(eps)).aspreconditioner()
        # Both go in by the same door, so that neither has the weight that bilap puts on its own block.
        for name, inverse in zip(counts, (method.multigrid(eps), theirs), strict=True):
            solution = method.solve(load="1 + x*exp(y)", eps=eps, norm_inverse=inverse, max_iterations=5000)
            counts[name].append(solution.report["total_iterations"])
    return counts


def main(n: str = "64", file: str = "pyamg-iterations.png") -> None:
    """Print the counts on square:n, and draw them."""
    figure, axis = plt.subplots(figsize=(5.5, 4), layout="constrained")
    for (name, counts), style in zip(iteration_counts(f"square:{n}").items(), ("o-", "s--"), strict=True):
        print(f"{name}: {counts}")
        axis.loglog(EPSILONS, counts, style, label=name)
    axis.set(xlabel="ε", ylabel="MINRES iterations", title=f"Unit square, h = 1/{n}")
    axis.legend()
    figure.savefig(file, dpi=150)


if __name__ == "__main__":
    main(*sys.argv[1:])
