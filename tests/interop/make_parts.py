"""Write tests/data/parts with Gmsh 5 or later: a square and a cube with groups, in each kind of file."""

from pathlib import Path

import gmsh

OUT = Path(__file__).parent.parent / "data/parts"


def sides(dim: int, axis: int, value: float) -> list[int]:
    """Return the boundary entities on which a coordinate has the value."""
    low, high = [-1.0] * 3, [2.0] * 3
    low[axis], high[axis] = value - 1e-3, value + 1e-3
    return [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(*low, *high, dim - 1)]


def save(name: str, version: float, binary: bool) -> None:
    """Save Gmsh's current mesh."""
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write(str(OUT / f"{name}-v{version * 10:.0f}{'-binary' * binary}.msh"))


def write(dim: int, shape: str, part: str) -> None:
    """The named part is x = 1 and y = 1. Group 8 is y = 0 and has no name, and group 9 overlaps both."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 1)
    occ = gmsh.model.occ
    body = occ.addRectangle(0, 0, 0, 1, 1) if dim == 2 else occ.addBox(0, 0, 0, 1, 1, 1)
    inside = occ.addPoint(0.4, 0.5, 0.5 * (dim - 2))
    occ.synchronize()
    # Version 4.2 lists what is embedded in an entity.
    gmsh.model.mesh.embed(0, [inside], dim, body)
    gmsh.model.addPhysicalGroup(dim, [body], 8, "body")
    gmsh.model.addPhysicalGroup(dim - 1, sides(dim, 0, 1) + sides(dim, 1, 1), 7, part)
    gmsh.model.addPhysicalGroup(dim - 1, sides(dim, 1, 0), 8)
    gmsh.model.addPhysicalGroup(dim - 1, sides(dim, 1, 0) + sides(dim, 0, 1), 9, "both")
    gmsh.option.setNumber("Mesh.MeshSizeMin", dim - 1.5)
    gmsh.model.mesh.generate(dim)
    for version in (2.2, 4.1, 4.2):
        save(shape, version, binary=False)
        save(shape, version, binary=True)
    gmsh.model.mesh.setOrder(2)
    save(f"{shape}-second-order", 4.1, binary=False)
    gmsh.model.mesh.setOrder(1)
    gmsh.model.mesh.partition(2)
    save(f"{shape}-partitioned", 4.1, binary=False)
    gmsh.model.mesh.createEdges()
    save(f"{shape}-partitioned", 4.2, binary=True)
    gmsh.finalize()


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    write(2, "square", "outer wall")
    write(3, "cube", "lid")
