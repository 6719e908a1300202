"""Write tests/data/converted with the real Gmsh, meshio and VTK, all from PyPI."""

from pathlib import Path

import gmsh
import meshio
import vtk

DATA = Path(__file__).parent.parent / "data"
OUT = DATA / "converted"


def save(name: str, version: float, binary: bool, parametric: bool = False) -> None:
    """Save Gmsh's current mesh."""
    options = {"MshFileVersion": version, "Binary": binary, "SaveParametric": parametric, "SaveAll": 0}
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(str(OUT / name))


def write_gmsh() -> None:
    """Write the L-shape in three partitions and with parametric nodes, and a block of tetrahedra."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 1)
    gmsh.open(str(DATA / "meshes/lshape-v41-parametric.msh"))
    save("lshape-v22-parametric.msh", 2.2, binary=False, parametric=True)
    save("lshape-v22-parametric-binary.msh", 2.2, binary=True, parametric=True)
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
    gmsh.model.mesh.partition(3)
    save("lshape-v41-partitioned.msh", 4.1, binary=False)
    save("lshape-v41-partitioned-binary.msh", 4.1, binary=True)
    save("lshape-v22-partitioned-binary.msh", 2.2, binary=True)

    gmsh.clear()
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", 1)
    gmsh.model.mesh.generate(3)
    save("block-v22.msh", 2.2, binary=False)
    gmsh.model.mesh.setOrder(2)
    save("block-v41-binary-second-order.msh", 4.1, binary=True, parametric=False)
    gmsh.finalize()


def write_meshio() -> None:
    """Convert with meshio, keeping the boundary cells."""
    conversions = [
        (DATA / "meshes/lshape-v41.msh", "lshape-meshio-zlib", {}),
        (DATA / "meshes/lshape-v41.msh", "lshape-meshio-plain", {"compression": None}),
        (DATA / "meshes/lshape-v41.msh", "lshape-meshio-text", {"binary": False}),
        (DATA / "meshes/lshape-v41-second-order.msh", "lshape-meshio-second-order", {"compression": "lzma"}),
        (OUT / "block-v22.msh", "block-meshio", {}),
    ]
    for source, name, options in conversions:
        mesh = meshio.read(source, file_format="gmsh")
        meshio.Mesh(mesh.points, mesh.cells).write(OUT / f"{name}.vtu", **options)


def write_vtk() -> None:
    """Convert with VTK's writer, which is ParaView's."""
    conversions = {
        "lshape-vtk-raw-zlib": ["EncodeAppendedDataOff", "SetHeaderTypeToUInt64"],
        "lshape-vtk-raw-lz4": ["EncodeAppendedDataOff", "SetCompressorTypeToLZ4"],
        "lshape-vtk-raw-plain-big-endian": [
            "EncodeAppendedDataOff",
            "SetCompressorTypeToNone",
            "SetByteOrderToBigEndian",
        ],
        "lshape-vtk-base64-lzma": ["SetCompressorTypeToLZMA"],
        "lshape-vtk-inline": ["SetDataModeToBinary", "SetCompressorTypeToNone"],
        "lshape-vtk-pieces": ["SetDataModeToAscii"],
        "block-vtk": [],
    }
    for name, calls in conversions.items():
        reader, pieces = vtk.vtkXMLUnstructuredGridReader(), vtk.vtkExtractUnstructuredGridPiece()
        reader.SetFileName(
            str(OUT / ("block-meshio.vtu" if name == "block-vtk" else "lshape-meshio-zlib.vtu"))
        )
        reader.Update()
        pieces.SetInputData(reader.GetOutput())
        writer = vtk.vtkXMLUnstructuredGridWriter()
        writer.SetInputConnection(pieces.GetOutputPort())
        writer.SetNumberOfPieces(3 if name.endswith("pieces") else 1)
        writer.SetBlockSize(1024)
        writer.SetFileName(str(OUT / f"{name}.vtu"))
        for call in calls:
            getattr(writer, call)()
        writer.Write()


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    write_gmsh()
    write_meshio()
    write_vtk()
