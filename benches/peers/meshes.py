"""The Gmsh meshes that are timed. Each is written once, below `target/peers`."""

import gmsh
from measuring import ROOT

SHAPES = {
    "plate": (2, 0.004, (0.6, 0.55, 0.0), 0.15),
    "solid": (3, 0.04, (0.6, 0.55, 0.5), 0.2),
}
"""The unit box without a ball: its dimension, the cells' size, and the ball's centre and radius."""


def holed_box(name: str, coarsening: float = 1.0) -> str:
    """Return the file of one of the shapes, with cells that are so many times as long."""
    path = ROOT / "target/peers" / (f"{name}.msh" if coarsening == 1 else f"{name}-{coarsening:g}.msh")
    if not path.exists():
        dim, size, centre, radius = SHAPES[name]
        gmsh.initialize()
        gmsh.option.setNumber("General.Terminal", 0)
        for bound in ("Min", "Max"):
            gmsh.option.setNumber(f"Mesh.MeshSize{bound}", size * coarsening)
        shapes = gmsh.model.occ
        box = shapes.addRectangle(0, 0, 0, 1, 1) if dim == 2 else shapes.addBox(0, 0, 0, 1, 1, 1)
        ball = shapes.addDisk(*centre, radius, radius) if dim == 2 else shapes.addSphere(*centre, radius)
        shapes.cut([(dim, box)], [(dim, ball)])
        shapes.synchronize()
        gmsh.model.mesh.generate(dim)
        # Not every peer reads later versions.
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.write(str(path))
        gmsh.finalize()
    return str(path)
