"""Write tests/data/converted with the real Gmsh, meshio, Netgen and VTK, all from PyPI."""

import gzip
from pathlib import Path

import gmsh
import meshio
import netgen.meshing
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


def write_other_formats() -> None:
    """Write the L-shape and the block as legacy VTK, Medit and Netgen files, each with two writers."""
    for name, source in {"lshape": DATA / "meshes/lshape-v41.msh", "block": OUT / "block-v22.msh"}.items():
        read = meshio.read(source, file_format="gmsh")
        mesh = meshio.Mesh(read.points, read.cells)
        mesh.write(OUT / f"{name}-meshio.mesh")
        mesh.write(OUT / f"{name}-meshio.vol")
        meshio.vtk.write(OUT / f"{name}-meshio-42-binary.vtk", mesh, fmt_version="4.2")
        meshio.vtk.write(OUT / f"{name}-meshio-51-text.vtk", mesh, binary=False)
        again = netgen.meshing.Mesh()
        again.Load(str(OUT / f"{name}-meshio.vol"))
        again.Save(str(OUT / f"{name}-netgen.vol.gz"))
        gmsh.initialize()
        gmsh.option.setNumber("General.Verbosity", 1)
        gmsh.open(str(source))
        for extension in ("mesh", "vtk"):
            gmsh.write(str(OUT / f"{name}-gmsh.{extension}"))
        gmsh.finalize()
    (OUT / "lshape-v41.msh.gz").write_bytes(
        gzip.compress((DATA / "meshes/lshape-v41.msh").read_bytes(), mtime=0)
    )

    reader, surface = vtk.vtkXMLUnstructuredGridReader(), vtk.vtkGeometryFilter()
    reader.SetFileName(str(OUT / "lshape-meshio-zlib.vtu"))
    surface.SetInputConnection(reader.GetOutputPort())
    strips = vtk.vtkStripper()
    strips.SetInputConnection(surface.GetOutputPort())
    write_legacy(reader, "lshape-vtk-51-binary.vtk", 51)
    write_legacy(strips, "lshape-vtk-42-strips.vtk", 42)
    reader.SetFileName(str(DATA / "faults/hidden.vtu"))
    write_legacy(reader, "hidden-42.vtk", 42)
    write_legacy(reader, "hidden-51.vtk", 51)


def write_legacy(source: vtk.vtkAlgorithm, name: str, version: int) -> None:
    """Write version 4.2 as text, or 5.1 as binary. The range of the points makes a METADATA block."""
    source.Update()
    source.GetOutput().GetPoints().GetData().GetRange(-1)
    writer = vtk.vtkDataSetWriter()
    writer.SetInputData(source.GetOutput())
    writer.SetFileVersion(version)
    writer.SetFileType(vtk.VTK_BINARY if version == 51 else vtk.VTK_ASCII)
    writer.SetFileName(str(OUT / name))
    writer.Write()


def write_split_meshes() -> None:
    """Keep one file of a square that Gmsh splits into three, in each format."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 1)
    gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.5)
    gmsh.model.mesh.generate(2)
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
    gmsh.model.mesh.partition(3)
    gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 1)
    save("split-v22.msh", 2.2, binary=False)
    save("split-v41-binary.msh", 4.1, binary=True)
    gmsh.finalize()
    for other in OUT.glob("split-*_[23].msh"):
        other.unlink()


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    write_gmsh()
    write_meshio()
    write_vtk()
    write_other_formats()
    write_split_meshes()
