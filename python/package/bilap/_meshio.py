"""The arrays and the boundary's parts of a ``meshio.Mesh``. meshio itself is not needed."""

import re
import warnings
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._doubts import BilapWarning

Indices = NDArray[np.int64]

SIMPLICES = {"vertex": 0, "line": 1, "triangle": 2, "tetra": 3}
NUMBERED = ("gmsh:physical", "medit:ref", "netgen:index")
"""The cell data that numbers the groups of a format."""


def is_meshio(value: Any) -> bool:
    """Whether it has the attributes of a ``meshio.Mesh``."""
    return all(hasattr(value, name) for name in ("cell_data", "cell_sets", "field_data", "points", "cells"))


def unpack(mesh: Any) -> tuple[Any, Indices, dict[str, Indices]]:
    """Return the points, the cells of the highest dimension, and the faces of each named or numbered part."""
    dim = max((block.dim for block in mesh.cells if len(block.data)), default=0)
    if dim < 2:
        raise ValueError("the meshio mesh has no triangles or tetrahedra")
    blocks = [block for block in mesh.cells if block.dim == dim and len(block.data)]
    for block in blocks:
        if not _is_simplex(block, dim):
            raise ValueError(
                f"the mesh has cells of the type {block.type}; each must be a triangle or a tetrahedron"
            )
    if any(block.data.shape[1] > dim + 1 for block in blocks):
        high_order = "the mesh has cells of second or higher order; only their corners are used"
        warnings.warn(high_order, BilapWarning, stacklevel=3)
    cells = np.concatenate([block.data[:, : dim + 1] for block in blocks])
    # Gmsh 2.2 lists a cell once for each physical group that it is in.
    _, firsts = np.unique(np.sort(cells, axis=1), axis=0, return_index=True)
    return mesh.points, cells[np.sort(firsts)], _parts(mesh, dim)


def _is_simplex(block: Any, dim: int) -> bool:
    return SIMPLICES.get(re.sub(r"\d+$", "", block.type)) == dim


def _parts(mesh: Any, dim: int) -> dict[str, Indices]:
    faces = {
        place: block.data[:, :dim] for place, block in enumerate(mesh.cells) if _is_simplex(block, dim - 1)
    }
    numbered: dict[str, list[Indices]] = defaultdict(list)
    for key in NUMBERED:
        for place, block in faces.items() if key in mesh.cell_data else ():
            numbers = np.ravel(mesh.cell_data[key][place]).astype(np.int64)
            for number in np.unique(numbers[numbers != 0] if key == "gmsh:physical" else numbers):
                numbered[str(number)].append(block[numbers == number])

    names = {
        name: str(int(value[0]))
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and value[1] == dim - 1
    }
    # Where Netgen gives one name to several numbers, meshio keeps only the last.
    if "netgen:index" in mesh.cell_data and set(numbered) - set(names.values()):
        names = {}
    parts = {name: numbered[number] for name, number in names.items()} | numbered
    # A set has all of a group's faces, and the numbers only each face's first group.
    for name, members in mesh.cell_sets.items():
        if not name.startswith("gmsh:"):
            listed = [(block, members[place]) for place, block in faces.items() if members[place] is not None]
            whole = [block[np.asarray(rows, np.int64)] for block, rows in listed]
            parts |= {label: whole for label in (name, names.get(name)) if label is not None}
    return {name: np.concatenate(pieces) for name, pieces in parts.items() if sum(map(len, pieces))}
