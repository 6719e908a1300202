//! The factor of FᵀF from F alone, by multifrontal QR (George and Heath, 1980; Liu, 1986).
//!
//! It costs several times Cholesky's elimination, and is right up to the square of that one's condition number.

use super::{Cholesky, Pattern};
use crate::linalg::{Gram, householder};

/// Rows of F, or what is left of them, that wait for the node of their first column.
#[derive(Clone)]
struct Rows {
    /// In the patch's numbering.
    columns: Vec<u32>,
    /// Column by column.
    values: Vec<f64>,
}

impl Rows {
    fn height(&self) -> usize {
        self.values.len() / self.columns.len()
    }

    fn entries(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.columns.iter().map(|&column| column as usize).zip(self.values.chunks_exact(self.height()))
    }
}

impl Cholesky {
    /// Factorizes one component of FᵀF ⊗ I, cut to the pattern's nodes.
    pub fn of_gram(gram: &Gram, pattern: &Pattern) -> Self {
        let mut factor = Self::zeros(pattern, gram.layout());
        let (mut waiting, mut positions) = (vec![Vec::new(); pattern.nodes.len()], vec![0; factor.len()]);
        for place in 0..pattern.nodes.len() {
            let mut blocks = std::mem::take(&mut waiting[place]);
            blocks.extend(factor.rows_starting_at(place, gram, pattern));
            let (size, later) = (factor.unknowns(place).len(), factor.columns(place).to_vec());
            let columns = factor.unknowns(place).chain(later.iter().map(|&column| column as usize));
            columns.enumerate().for_each(|(position, column)| positions[column] = position);

            let width = size + later.len();
            let (mut front, height) = stack_as_staircase(&blocks, &positions, size, width);
            householder::triangularize(&mut front, height, width, |_| ());
            for (j, column) in front.chunks_exact_mut(height).enumerate() {
                column.iter_mut().skip(j + 1).for_each(|reflector| *reflector = 0.0);
            }

            // The first rows are this node's, and the rest of the triangle goes on to its parent.
            let range = factor.value_range(place);
            let own = factor.values[range].chunks_exact_mut(size).zip(front.chunks_exact(height));
            for (j, (own, column)) in own.enumerate() {
                own.copy_from_slice(&column[..size]);
                if j < size && own[j] != 0.0 {
                    own[j] = own[j].recip();
                }
            }
            let rest = size..height.min(width);
            if let Some(parent) = pattern.later.of(place).next().filter(|_| !rest.is_empty()) {
                let mut values = Vec::with_capacity(rest.len() * later.len());
                front.chunks_exact(height).skip(size).for_each(|column| values.extend(&column[rest.clone()]));
                waiting[parent].push(Rows { columns: later, values });
            }
        }
        factor
    }

    /// The rows of F, cut to the patch, whose first node in the order is the one at `place`.
    fn rows_starting_at(&self, place: usize, gram: &Gram, pattern: &Pattern) -> Vec<Rows> {
        let mut found = Vec::new();
        for source in gram.sources.of(pattern.nodes[place] as usize) {
            let blocks = || {
                let all = gram.factor.row(source).node_blocks(gram.layout());
                all.filter_map(|(node, block)| Some((pattern.place_of(node)?, block)))
            };
            if blocks().all(|(other, _)| other >= place) {
                let columns =
                    blocks().flat_map(|(other, _)| self.unknowns(other)).map(|column| column as u32);
                let values = blocks().flat_map(|(_, block)| block).copied();
                found.push(Rows { columns: columns.collect(), values: values.collect() });
            }
        }
        found
    }
}

/// A dense matrix of all the rows, sorted by their first entry that is not zero, and its height. Rows of zeros
/// bring that up to `least_height`.
fn stack_as_staircase(
    blocks: &[Rows],
    positions: &[usize],
    least_height: usize,
    width: usize,
) -> (Vec<f64>, usize) {
    let mut leads = Vec::new();
    for block in blocks {
        let first = leads.len();
        leads.resize(first + block.height(), width);
        for (column, values) in block.entries() {
            for (lead, _) in leads[first..].iter_mut().zip(values).filter(|(_, value)| **value != 0.0) {
                *lead = positions[column].min(*lead);
            }
        }
    }
    let (mut order, mut targets): (Vec<usize>, _) = ((0..leads.len()).collect(), vec![0; leads.len()]);
    order.sort_by_cached_key(|&row| leads[row]);
    order.iter().enumerate().for_each(|(target, &row)| targets[row] = target);

    let height = leads.len().max(least_height);
    let (mut front, mut first) = (vec![0.0; height * width], 0);
    for block in blocks {
        for (column, values) in block.entries() {
            let column = &mut front[positions[column] * height..][..height];
            targets[first..].iter().zip(values).for_each(|(&target, &value)| column[target] = value);
        }
        first += block.height();
    }
    (front, height)
}
