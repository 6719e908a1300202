"""The default solve against that of another build of bilap, which the variable EARLIER_BILAP names."""

import os

from measuring import HYBRID, LOAD, bilap, case, check_agreement, interleaved, row, table
from meshes import holed_box

SUPPORTED = ["--boundary", "supported"]


def earlier_build() -> None:
    """Print the gains in time and in memory of the whole process at eps = 1."""
    if not (earlier := os.environ.get("EARLIER_BILAP")):
        return
    plate, solid, small = holed_box("plate"), holed_box("solid"), holed_box("solid", 1.9)
    works = {
        "plate, 1,1,1, mixed": (plate, []),
        "plate, 1,1,1, hybrid": (plate, HYBRID),
        "plate, 1,1,1, mixed, supported": (plate, SUPPORTED),
        "plate, 1,1,1, mixed, with a material": (plate, ["--poisson", "0.3", "--rigidity", "1 + x"]),
        "plate, 2,2,3, mixed": (plate, ["--element", "2,2,3"]),
        "plate, 3,3,4, mixed": (plate, ["--element", "3,3,4"]),
        "plate, 3,3,4, hybrid": (plate, ["--element", "3,3,4", *HYBRID]),
        "solid, 1,1,1, mixed": (solid, []),
        "solid, 1,1,1, hybrid, supported": (solid, [*HYBRID, *SUPPORTED]),
        "small solid, 2,2,3, mixed": (small, ["--element", "2,2,3"]),
        "square:256, 1,1,1, mixed": ("square:256", []),
        "cube:16, 1,1,1, mixed": ("cube:16", []),
    }
    table("An earlier build", "work", "iterations", "seconds", "GB", "times as fast", "times less memory")
    for name, (mesh, flags) in works.items():
        arguments = [*case(mesh, 1), *LOAD, *flags]
        theirs, ours = interleaved(bilap(arguments, program=earlier), bilap(arguments))
        check_agreement(ours, theirs, 1e-6)
        counts = f"{theirs['total_iterations']} → {ours['total_iterations']}"
        gains = (theirs[key] / ours[key] for key in ("wall", "bytes"))
        row(name, counts, ours["wall"], ours["bytes"] / 1e9, *gains)
