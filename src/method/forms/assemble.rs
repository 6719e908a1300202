//! Summing the cells' local matrices into global ones.

use std::ops::Range;
use std::sync::OnceLock;

use crate::element::matrix::Matrix;
use crate::linalg::vector::add_scaled;
use crate::linalg::{Assembler, SparseMatrix, Storage};
use crate::method::space::{Numbering, Spaces};
use crate::parallel;

/// The spaces of a matrix's rows and of its columns.
pub type Shape<'a> = [&'a Numbering; 2];

/// The sums of what `local` gives for each cell. It is called for one cell of each kind.
pub fn assemble<const N: usize>(
    spaces: &Spaces,
    shapes: [Shape; N],
    local: impl Fn(usize) -> [Matrix; N] + Sync,
) -> [SparseMatrix; N] {
    let nodes = shapes.map(|[rows, _]| 0..rows.layout.nodes());
    sums(spaces, &shapes, &nodes, &Vec::from_iter(0..spaces.mesh.cell_count()), &|cell| local(cell).into())
        .try_into()
        .unwrap_or_else(|_| unreachable!("each shape has a sum"))
}

/// The rows of some consecutive nodes in such a sum, for a square matrix whose nodes have one size.
pub fn assemble_rows(
    spaces: &Spaces,
    space: &Numbering,
    nodes: Range<usize>,
    local: impl Fn(usize) -> Matrix + Sync,
) -> SparseMatrix {
    let mut is_needed = vec![nodes.len() == space.layout.nodes(); spaces.mesh.cell_count()];
    for node in nodes.clone().filter(|_| nodes.len() < space.layout.nodes()) {
        space.for_cells_of(&spaces.mesh, node, |cell, _| is_needed[cell] = true);
    }
    let cells: Vec<usize> = (0..is_needed.len()).filter(|&cell| is_needed[cell]).collect();
    sums(spaces, &[[space; 2]], &[nodes], &cells, &|cell| vec![local(cell)]).remove(0)
}

/// For each shape, the rows of its `nodes`. The `cells` include all that have one of those nodes.
fn sums(
    spaces @ Spaces { mesh, kinds, .. }: &Spaces,
    shapes: &[Shape],
    nodes: &[Range<usize>],
    cells: &[usize],
    local: &(dyn Fn(usize) -> Vec<Matrix> + Sync),
) -> Vec<SparseMatrix> {
    if kinds.storage() == Storage::Shared {
        let locals = vec![OnceLock::new(); kinds.count()];
        let of_cell =
            |cell| locals[kinds.of_cell(cell)].get_or_init(|| local(kinds.example(kinds.of_cell(cell))));
        let sum = |index: usize| gather(spaces, shapes[index], &nodes[index], &|cell| &of_cell(cell)[index]);
        return (0..shapes.len()).map(sum).collect();
    }

    let assembler = |(&[rows, columns], nodes): (&Shape, &Range<usize>)| {
        Assembler::new(rows.layout.part(nodes), columns.layout.clone(), &|place, list| {
            rows.for_cells_of(mesh, nodes.start + place, |cell, _| {
                list.extend(columns.all_nodes(mesh, cell).map(|(node, _)| node))
            });
        })
    };
    let assemblers: Vec<Assembler> = shapes.iter().zip(nodes).map(assembler).collect();
    parallel::concat(cells.len(), &|places| {
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for &cell in &cells[places] {
            for (index, matrix) in local(cell).iter().enumerate() {
                let wanted =
                    shapes[index][0].all_nodes(mesh, cell).filter(|(node, _)| nodes[index].contains(node));
                rows.splice(.., wanted.map(|(node, first)| (node - nodes[index].start, first)));
                columns.splice(.., shapes[index][1].all_nodes(mesh, cell));
                assemblers[index].add(&rows, &columns, matrix.as_slice(), matrix.nrows());
            }
        }
        Vec::<()>::new()
    });
    assemblers.into_iter().map(Assembler::finish).collect()
}

/// Forms each node's rows from the local matrices of its cells, so that equal rows are stored once from the start.
fn gather<'a>(
    spaces: &Spaces,
    [rows, columns]: Shape,
    nodes: &Range<usize>,
    local: &(dyn Fn(usize) -> &'a Matrix + Sync),
) -> SparseMatrix {
    // A block's column node, its cell, and its first row and column in that cell's matrix.
    type Block = [usize; 4];
    let mesh = &spaces.mesh;
    let fill = |blocks: &mut Vec<Block>, place: usize, indices: &mut Vec<u32>, values: &mut Vec<f64>| {
        let node = nodes.start + place;
        blocks.clear();
        rows.for_cells_of(mesh, node, |cell, first_row| {
            blocks
                .extend(columns.all_nodes(mesh, cell).map(|(other, first)| [other, cell, first_row, first]));
        });
        blocks.sort_unstable_by_key(|block| block[0]);
        let size = rows.layout.range(node).len();
        for terms in blocks.chunk_by(|a, b| a[0] == b[0]) {
            let start = values.len();
            indices.extend(columns.layout.range(terms[0][0]).map(|index| index as u32));
            values.resize(indices.len() * size, 0.0);
            for &[_, cell, first_row, first_column] in terms {
                let (entries, height) = (local(cell).as_slice(), local(cell).nrows());
                for (target, column) in values[start..].chunks_exact_mut(size).zip(first_column..) {
                    add_scaled(1.0, &entries[column * height + first_row..][..size], target);
                }
            }
        }
    };
    SparseMatrix::build_in(Storage::Shared, &rows.layout.part(nodes), &columns.layout, Vec::new, fill)
}
