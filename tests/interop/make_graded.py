"""Writes the two meshes in tests/data/meshes that are graded down to 1e-6. It needs gmsh and meshio."""

import math
from pathlib import Path

import gmsh
import meshio

FOLDER = Path(__file__).parent.parent / "data" / "meshes"


def towards_the_centre(path: Path) -> None:
    """The unit square, with round cells that shrink towards its centre."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    square, centre = gmsh.model.occ.addRectangle(0, 0, 0, 1, 1), gmsh.model.occ.addPoint(0.5, 0.5, 0)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.embed(0, [centre], 2, square)
    gmsh.model.mesh.setSizeCallback(
        lambda _dim, _tag, x, y, _z, _size: min(0.08, max(1e-6, 0.4 * math.hypot(x - 0.5, y - 0.5)))
    )
    for name, value in [("MeshSizeExtendFromBoundary", 0), ("Algorithm", 5), ("RandomFactor", 1e-13)]:
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(path))
    gmsh.finalize()


def towards_two_sides(path: Path, n: int = 32) -> None:
    """The unit square, cut along the lines (i/n)⁴ in both directions."""
    lines = [(i / n) ** 4 for i in range(n + 1)]
    corners = [row * (n + 1) + column for row in range(n) for column in range(n)]
    cells = [cell for a in corners for cell in ((a, a + 1, a + n + 2), (a, a + n + 2, a + n + 1))]
    mesh = meshio.Mesh([(x, y, 0) for y in lines for x in lines], [("triangle", cells)])
    mesh.write(path, "gmsh22", binary=False)


if __name__ == "__main__":
    towards_the_centre(FOLDER / "point-graded-1e-6.msh")
    towards_two_sides(FOLDER / "side-graded-1e-6.msh")
