//! A solution as a VTK unstructured grid.
//!
//! The fields are discontinuous, so each cell has points of its own. A cell of degree m is cut into m^d
//! linear pieces.

use std::io::{self, Write};
use std::path::Path;

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use rayon::prelude::*;

use super::Field;
use super::ownership::{Kind, Target, check_output};
use crate::error::{Result, ensure};
use crate::machine;
use crate::mesh::{Mesh, Plane, Simplex, kuhn_cells};
use crate::method::{Fields, PointValues, Spaces};
use crate::parallel::ParallelLoop;
use crate::solver::{Modes, Solution};

/// The arrays at the points, with their numbers of components. VTK wants three axes in any dimension.
const ARRAYS: [(&str, usize); 7] = [
    ("Points", 3),
    ("u", 1),
    ("gradient", 3),
    ("sigma", 9),
    ("hessian_norm", 1),
    ("flux", 3),
    ("u_lifted", 1),
];
const VALUES_PER_POINT: usize = 18;
const FILE_ATTRIBUTES: &str = r#"version="1.0" byte_order="LittleEndian" header_type="UInt64""#;
const ROLES: &str = r#"Scalars="u" Vectors="gradient" Tensors="sigma""#;

pub fn check_dimension(mesh: &Mesh) -> Result<()> {
    ensure!(mesh.dim() <= 3, Invalid, "VTU holds only 2D and 3D meshes; --plot can draw a slice of a 4D one");
    Ok(())
}

impl Solution {
    /// Writes all fields for ParaView. The file appears whole or not at all.
    ///
    /// # Errors
    /// If the mesh has four dimensions, or the file cannot be written or is not bilap's to replace.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<()> {
        write(path.as_ref(), &self.spaces, &self.fields, self.report().eps)
    }
}

impl Modes {
    /// Writes each mode for ParaView: u* as `mode_1`, `mode_2` and so on, and the size of ε⁻²σ as `hessian_norm_1` and so on.
    /// A [shape's](Self::shapes) own file has all its fields.
    ///
    /// # Errors
    /// If the mesh has four dimensions, or the file cannot be written or is not bilap's to replace.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<()> {
        Self::write_shapes(&Vec::from_iter(self.shapes()), path.as_ref())
    }

    /// For the Python package: the same for shapes that it keeps apart.
    #[doc(hidden)]
    pub fn write_shapes(shapes: &[&Solution], path: &Path) -> Result<()> {
        let fits = |first: &Solution| shapes.iter().all(|shape| shape.fields.fit(&first.spaces));
        ensure!(shapes.first().is_some_and(|first| fits(first)), Invalid, "the modes must be on one mesh");
        let (grid, report, reports) =
            (Grid::new(&shapes[0].spaces)?, shapes[0].report(), || shapes.iter().map(|it| it.report()));
        let eigenvalues: Vec<f64> = reports().flat_map(|own| own.eigenvalues.clone()).collect();
        let dilution: Vec<f64> =
            reports().flat_map(|own| &own.dilution).map(|it| it.unwrap_or(0.0)).collect();
        let numbers = [("eps", &[report.eps][..]), ("eigenvalues", &eigenvalues), ("dilution", &dilution)];
        grid.write(path, &numbers, |out| {
            writeln!(out, r#"<PointData Scalars="mode_1">"#)?;
            for (shape, number) in shapes.iter().zip(1..) {
                let values = grid
                    .sample(&shape.fields, report.eps, |at| [Field::ULifted.of(at), Field::Hessian.of(at)]);
                for (name, place) in ["mode", "hessian_norm"].into_iter().zip(0..) {
                    array(
                        out,
                        "Float64",
                        &format!("{name}_{number}"),
                        1,
                        values.len(),
                        values.iter().map(|at| at[place].to_le_bytes()),
                    )?;
                }
            }
            writeln!(out, "</PointData>")
        })
    }
}

/// Writes the fields on the mesh's own cells.
pub fn write(path: &Path, spaces: &Spaces, fields: &Fields, eps: f64) -> Result<()> {
    let grid = Grid::new(spaces)?;
    let values = grid.sample(fields, eps, |values| flatten(values, spaces.mesh.plane()));
    grid.write(path, &[("eps", &[eps])], |out| {
        writeln!(out, "<PointData {ROLES}>")?;
        let mut first = 0;
        for &(name, width) in &ARRAYS[1..] {
            let numbers =
                values.iter().flat_map(|point| &point[first..first + width]).map(|x| x.to_le_bytes());
            array(out, "Float64", name, width, values.len() * width, numbers)?;
            first += width;
        }
        writeln!(out, "</PointData>")?;
        let Some(indicators) = &fields.indicators else { return Ok(()) };
        let (of_pieces, cells) = (
            || grid.own.iter().flat_map(|&cell| std::iter::repeat_n(cell, grid.pieces.len())),
            grid.sizes()[1],
        );
        writeln!(out, r#"<CellData Scalars="indicator">"#)?;
        array(out, "Float64", "indicator", 1, cells, of_pieces().map(|cell| indicators[cell].to_le_bytes()))?;
        array(out, "Int64", "cell", 1, cells, of_pieces().map(index))?;
        writeln!(out, "</CellData>")
    })
}

fn index(index: usize) -> [u8; 8] {
    (index as i64).to_le_bytes()
}

/// The mesh's own cells, each [subdivided](subdivide).
struct Grid<'a> {
    spaces: &'a Spaces,
    own: Vec<usize>,
    lattice: Vec<Vec<f64>>,
    pieces: Vec<Vec<usize>>,
}

impl<'a> Grid<'a> {
    /// Checks that there is memory for the values.
    fn new(spaces @ Spaces { mesh, .. }: &'a Spaces) -> Result<Self> {
        check_dimension(mesh)?;
        let (lattice, pieces) = subdivide(mesh.dim(), spaces.reference.element.m);
        let grid = Self {
            spaces,
            own: (0..mesh.cell_count()).filter(|&cell| mesh.owns_cell(cell)).collect(),
            lattice,
            pieces,
        };
        machine::ensure_more_memory(
            "the VTU file",
            (grid.sizes()[0] * VALUES_PER_POINT * size_of::<f64>()) as f64,
        )
        .map(|()| grid)
    }

    /// The numbers of points and of pieces.
    fn sizes(&self) -> [usize; 2] {
        [self.lattice.len(), self.pieces.len()].map(|count| count * self.own.len())
    }

    fn sample<const N: usize>(
        &self,
        fields: &Fields,
        eps: f64,
        take: impl Fn(&PointValues) -> [f64; N] + Sync,
    ) -> Vec<[f64; N]> {
        let mut values = vec![[0.0; N]; self.sizes()[0]];
        values.par_chunks_mut(self.lattice.len()).zip(&self.own).par_for_each(|(values, &cell)| {
            let fields = fields.on_cell(self.spaces, eps, cell);
            values
                .iter_mut()
                .zip(&self.lattice)
                .for_each(|(values, lambda)| *values = take(&fields.at(lambda)));
        });
        values
    }

    /// With lists of `numbers` that belong to the whole, and the `data` at the points and the pieces.
    fn write(
        &self,
        path: &Path,
        numbers: &[(&str, &[f64])],
        data: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let (Self { own, lattice, pieces, .. }, [points, cells], mesh) =
            (self, self.sizes(), &self.spaces.mesh);
        let dim = mesh.dim();
        let coordinates = own.iter().flat_map(|&cell| {
            let simplex = mesh.simplex(cell);
            lattice.iter().flat_map(move |lambda| mesh.plane().in_space(&simplex.point(lambda)[..dim]))
        });
        let connectivity = own.iter().enumerate().flat_map(|(place, &cell)| {
            let (is_flipped, first) = (!mesh.simplex(cell).is_right_handed, place * lattice.len());
            let corner =
                move |piece: &[usize], i: usize| first + piece[if is_flipped && i < 2 { 1 - i } else { i }];
            pieces.iter().flat_map(move |piece| (0..=dim).map(move |i| corner(piece, i)))
        });
        Target::new(path, Kind::Fields).write_with(|out| {
            writeln!(out, r#"<?xml version="1.0"?>"#)?;
            writeln!(out, r#"<VTKFile type="UnstructuredGrid" {FILE_ATTRIBUTES}>"#)?;
            writeln!(out, "<UnstructuredGrid>\n<FieldData>")?;
            for (name, values) in numbers {
                let (count, text) =
                    (values.len(), Vec::from_iter(values.iter().map(|value| format!("{value:e}"))).join(" "));
                writeln!(
                    out,
                    r#"<DataArray type="Float64" Name="{name}" NumberOfTuples="{count}" format="ascii">{text}</DataArray>"#
                )?;
            }
            writeln!(
                out,
                "</FieldData>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{cells}\">\n<Points>"
            )?;
            array(out, "Float64", ARRAYS[0].0, 3, 3 * points, coordinates.map(f64::to_le_bytes))?;
            writeln!(out, "</Points>\n<Cells>")?;
            array(out, "Int64", "connectivity", 1, cells * (dim + 1), connectivity.map(index))?;
            array(out, "Int64", "offsets", 1, cells, (1..=cells).map(|cell| index(cell * (dim + 1))))?;
            array(
                out,
                "UInt8",
                "types",
                1,
                cells,
                std::iter::repeat_n([if dim == 2 { 5 } else { 10 }], cells),
            )?;
            writeln!(out, "</Cells>")?;
            data(out)?;
            writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
        })
    }
}

/// Checks that an [index](write_index) can be written there.
pub fn check_index(path: &Path) -> Result<()> {
    let is_index = path.extension().is_some_and(|extension| extension == "pvtu");
    ensure!(is_index, Invalid, "on ranks the fields go to a .pvtu file, which {} is not", path.display());
    let is_file = check_output("vtu", path)?.is_some();
    ensure!(
        is_file,
        Invalid,
        "cannot write {}: it must be a file, with its pieces beside it",
        path.display()
    );
    Ok(())
}

/// Writes the file that lists the pieces of several ranks, by their paths from it.
pub fn write_index(path: &Path, pieces: &[String]) -> Result<()> {
    let array = |&(name, width): &(&str, usize)| {
        format!("<PDataArray type=\"Float64\" Name=\"{name}\" NumberOfComponents=\"{width}\"/>\n")
    };
    let piece = |source: &String| {
        format!("<Piece Source=\"{}\"/>\n", html_escape::encode_double_quoted_attribute(source))
    };
    Target::new(path, Kind::Fields).write_with(|out| {
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        writeln!(out, r#"<VTKFile type="PUnstructuredGrid" {FILE_ATTRIBUTES}>"#)?;
        writeln!(out, "<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n{}</PPoints>", array(&ARRAYS[0]))?;
        writeln!(
            out,
            "<PPointData {ROLES}>\n{}</PPointData>",
            String::from_iter(ARRAYS[1..].iter().map(array))
        )?;
        writeln!(out, "{}</PUnstructuredGrid>\n</VTKFile>", String::from_iter(pieces.iter().map(piece)))
    })
}

/// A point's values in the order of [`ARRAYS`], without its coordinates.
fn flatten(values: &PointValues, plane: Plane) -> [f64; VALUES_PER_POINT] {
    let mut flat = [0.0; VALUES_PER_POINT];
    [flat[0], flat[13], flat[17]] = [values.u, Field::Hessian.of(values), Field::ULifted.of(values)];
    let rows = values.sigma.iter().enumerate().map(|(row, entries)| (4 + 3 * plane.axis_of(row), entries));
    for (first, vector) in [(1, &values.gradient), (14, &values.flux)].into_iter().chain(rows) {
        flat[first..first + 3].copy_from_slice(&plane.in_space(vector));
    }
    flat
}

/// Writes an array of `count` numbers in base64, behind its length in bytes.
fn array<const N: usize>(
    out: &mut dyn Write,
    kind: &str,
    name: &str,
    width: usize,
    count: usize,
    mut numbers: impl Iterator<Item = [u8; N]>,
) -> io::Result<()> {
    let components = if width > 1 { format!(r#" NumberOfComponents="{width}""#) } else { String::new() };
    write!(out, r#"<DataArray type="{kind}" Name="{name}"{components} format="binary">"#)?;
    let mut encoder = io::BufWriter::new(EncoderWriter::new(&mut *out, &STANDARD));
    encoder.write_all(&((count * N) as u64).to_le_bytes())?;
    numbers.try_for_each(|bytes| encoder.write_all(&bytes))?;
    encoder.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
    writeln!(out, "</DataArray>")
}

/// The barycentric lattice with `n` steps an edge, and its simplices, oriented as the cell is.
fn subdivide(dim: usize, n: usize) -> (Vec<Vec<f64>>, Vec<Vec<usize>>) {
    // The part x ≥ y ≥ z of a Kuhn triangulation is a simplex, cut into n^d.
    let (grid, cells) = kuhn_cells(&vec![n; dim]);
    let position = |vertex: usize| &grid[vertex * dim..][..dim];
    let kept: Vec<usize> =
        (0..grid.len() / dim).filter(|&vertex| position(vertex).is_sorted_by(|a, b| a >= b)).collect();
    let weights = |&vertex: &usize| -> Vec<f64> {
        [&[n], position(vertex), &[0]]
            .concat()
            .windows(2)
            .map(|pair| (pair[0] - pair[1]) as f64 / n as f64)
            .collect()
    };
    let lattice: Vec<Vec<f64>> = kept.iter().map(weights).collect();
    let piece = |cell: &[u32]| {
        let mut piece: Vec<usize> =
            cell.iter().map(|&v| kept.binary_search(&(v as usize)).ok()).collect::<Option<_>>()?;
        let corner =
            |&point: &usize| std::array::from_fn(|axis| lattice[point].get(axis + 1).copied().unwrap_or(0.0));
        if !Simplex::new(dim, piece.iter().map(corner)).is_right_handed {
            piece.swap(0, 1);
        }
        Some(piece)
    };
    let pieces = cells.chunks_exact(dim + 1).filter_map(piece).collect();
    (lattice, pieces)
}
