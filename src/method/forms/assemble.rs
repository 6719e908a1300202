//! Summing the cells' local matrices into global ones.

use crate::element::matrix::Matrix;
use crate::linalg::vector::add_scaled;
use crate::linalg::{Assembler, SparseMatrix, Storage};
use crate::method::space::{Numbering, Spaces};
use crate::parallel;

/// The spaces of a matrix's rows and of its columns.
pub type Shape<'a> = [&'a Numbering; 2];

/// The sums of what `local` gives for each cell. It is called for one cell of each [kind](super::kinds), and also
/// fills `width` values, which are returned for one kind after another.
pub fn assemble<const N: usize>(
    spaces: &Spaces,
    shapes: [Shape; N],
    width: usize,
    local: impl Fn(usize, &mut [f64]) -> [Matrix; N] + Sync,
) -> ([SparseMatrix; N], Vec<f64>) {
    let Spaces { mesh, kinds, .. } = spaces;
    if kinds.storage() == Storage::Shared {
        let of_kind = |kind| {
            let mut kept = vec![0.0; width];
            (local(kinds.example(kind), &mut kept), kept)
        };
        let (locals, kept): (Vec<[Matrix; N]>, Vec<Vec<f64>>) =
            parallel::map(kinds.count(), of_kind).into_iter().unzip();
        let sum = |index: usize| gather(spaces, shapes[index], &|cell| &locals[kinds.of_cell(cell)][index]);
        return (std::array::from_fn(sum), kept.concat());
    }

    let assemblers = shapes.map(|[rows, columns]| rows.assembler(mesh, columns));
    let kept = spaces.map_cells(width, |cell, kept| {
        for ((assembler, shape), matrix) in assemblers.iter().zip(shapes).zip(local(cell, kept)) {
            let [rows, columns] = shape.map(|space| space.all_nodes(mesh, cell).collect::<Vec<_>>());
            assembler.add(&rows, &columns, matrix.as_slice(), matrix.nrows());
        }
    });
    (assemblers.map(Assembler::finish), kept)
}

/// Forms each node's rows from the local matrices of its cells, so that equal rows are stored once from the start.
fn gather<'a>(
    spaces: &Spaces,
    [rows, columns]: Shape,
    local: &(dyn Fn(usize) -> &'a Matrix + Sync),
) -> SparseMatrix {
    // A block's column node, its cell, and its first row and column in that cell's matrix.
    type Block = [usize; 4];
    let mesh = &spaces.mesh;
    let fill = |blocks: &mut Vec<Block>, node: usize, indices: &mut Vec<u32>, values: &mut Vec<f64>| {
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
    SparseMatrix::build_in(Storage::Shared, &rows.layout, &columns.layout, Vec::new, fill)
}
