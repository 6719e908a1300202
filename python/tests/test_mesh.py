import meshio
import numpy as np
import pytest

import bilap


def compliance(mesh):
    return bilap.solve(mesh, load="1 + x", eps=0.1).report["compliance"]


@pytest.fixture(scope="module")
def square():
    return bilap.Mesh("square:4")


@pytest.mark.parametrize("real", ["f2", "f4", "f8", ">f8", np.longdouble])
@pytest.mark.parametrize("whole", ["i1", "u2", "i4", ">i8", "u8", "f8"])
def test_every_dtype_gives_the_same_mesh(square, real, whole):
    mesh = bilap.Mesh(square.points.astype(real), square.cells.astype(whole))
    assert compliance(mesh) == pytest.approx(compliance(square), rel=1e-7)


@pytest.mark.parametrize(
    "rearranged",
    [np.asfortranarray, np.ndarray.tolist, np.transpose, lambda array: np.repeat(array, 2, axis=1)[:, ::2]],
)
def test_every_order_gives_the_same_mesh(square, rearranged):
    mesh = bilap.Mesh(rearranged(square.points), rearranged(square.cells[::-1, ::-1]))
    assert compliance(mesh) == pytest.approx(compliance(square), rel=1e-7)


def test_the_smallest_meshes_are_read_by_rows():
    triangle = [[0, 0], [2, 0], [0, 1]]
    tetrahedron = np.vstack([np.zeros(3), np.eye(3)])
    for points, cells in [(triangle, [[0, 1, 2]]), (tetrahedron, [[0, 1, 2, 3]])]:
        for mesh in (bilap.Mesh(points, cells), bilap.Mesh(np.transpose(points), np.transpose(cells))):
            assert sorted(mesh.points.tolist()) == sorted(np.asarray(points).tolist())


def test_arrays_from_meshio_solve_as_the_file_does(root):
    file = root / "tests/data/meshes/two-holes.msh"
    read = meshio.read(file, file_format="gmsh")
    assert read.points.shape[1] == 3
    mesh = bilap.Mesh(read.points, read.cells_dict["triangle"], refine=1)
    assert compliance(mesh) == pytest.approx(compliance(bilap.Mesh(file, refine=1)), rel=1e-7)
    assert bilap.solve(mesh, load=1).at(read.points).u.shape == (len(read.points),)


def test_layers_follow_eps_and_the_degree():
    for degree in (1, 2):
        solution = bilap.solve("square:8", layers="shishkin", eps=1e-3, element=degree, load=1)
        steps = np.diff(np.unique(solution.mesh.points[:, 0]))
        assert steps[0] == pytest.approx((degree + 1) * 1e-3 * np.log(8) / 2)
        assert solution.report["layer_width"] == degree + 1


POINTS = [[0, 0], [1, 0], [0, 1], [1, 1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((POINTS, [[0, 1, 4]]), "cell 0 uses node 4, which is missing"),
        ((POINTS, [[0, 1, 2], [1, -1, 2]]), "cell 1 uses node -1"),
        ((POINTS, [[1, 2, 3], [2, 3, 4]]), "numbered from 1"),
        ((POINTS, [[0, 1, 2.5]]), "node 2.5"),
        ((POINTS, [[0, 1, np.nan]]), "node nan"),
        ((POINTS, [[0, 1, 1]]), "repeats node"),
        ((POINTS, [[0, 1, 3, 2]]), r"d \+ 1 vertices"),
        ((POINTS, [0, 1, 2]), "two axes"),
        ((POINTS, np.empty((0, 3), int)), "no cells"),
        ((POINTS, [[0, 1, 2], [1, 2]]), "the cells must be an array"),
        ((np.array(POINTS) * 1j, [[0, 1, 2]]), "complex"),
        (([[0, 0], [1, 0], [np.inf, 1]], [[0, 1, 2]]), "not finite"),
        (([[0, 0, 0], [1, 0, 0], [0, 1, 1], [1, 1, 1]], [[0, 1, 2]]), "third coordinate must be zero"),
        ((POINTS,), "two arrays"),
        (("square:0",), "positive whole size"),
        (("missing.msh",), "there is no mesh"),
        (("square:1000000",), "would need an estimated"),
    ],
)
def test_a_bad_mesh_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        bilap.Mesh(*arguments)


def test_a_mesh_with_layers_takes_the_degree_of_its_discretization():
    mesh, keywords = bilap.Mesh("square:8", layers="shishkin", eps=1e-3), {"eps": 1e-3, "load": 1}
    expected = bilap.solve("square:8", layers="shishkin", element=2, **keywords)
    for solution in (
        bilap.solve(mesh, element=2, **keywords),
        bilap.Discretization(mesh).solve(element=2, **keywords),
    ):
        assert np.array_equal(solution.mesh.points, expected.mesh.points)
        assert solution.report["layer_width"] == 3
    (row,) = bilap.study(mesh=mesh, element=2, **keywords)
    assert row["compliance"] == pytest.approx(expected.report["compliance"], rel=1e-9)
    with pytest.warns(bilap.BilapWarning, match="layer_width=k"):
        assert not np.array_equal(mesh.points, expected.mesh.points)


@pytest.mark.filterwarnings("ignore:the mesh has cells of second")
@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("parts/square-v41.msh", ["outer wall", "both", "9", "8"]),
        ("parts/square-v22.msh", ["outer wall", "both", "8"]),
        ("parts/cube-second-order-v41.msh", ["lid"]),
        ("faults/numbered-sides.mesh", ["4"]),
        ("meshes/lshape-v22-two-groups.msh", ["x==0"]),
    ],
)
def test_a_meshio_mesh_has_the_parts_of_its_file(root, name, parts):
    file = root / "tests/data" / name
    read = meshio.read(file, file_format="gmsh" if name.endswith(".msh") else None)
    for part in parts:
        own, other = (
            bilap.solve(one, load="1+x", eps=0.001, boundary={part: "sliding"}) for one in (file, read)
        )
        assert other.report["boundary_parts"] == own.report["boundary_parts"]
        assert other.report["compliance"] == pytest.approx(own.report["compliance"], rel=1e-6)


def test_a_meshio_mesh_of_other_cells_is_refused():
    with pytest.raises(ValueError, match="type quad"):
        bilap.Mesh(meshio.Mesh(POINTS, [("triangle", [[0, 1, 2]]), ("quad", [[0, 1, 3, 2]])]))


def test_rounding_in_a_third_coordinate_is_dropped(square):
    points = np.column_stack([square.points, np.linspace(-1e-17, 1e-17, len(square.points))])
    solution = bilap.solve(bilap.Mesh(points, square.cells), load=1)
    assert np.array_equal(solution.at(points).u, solution.at(square.points).u)
