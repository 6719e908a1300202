//! Scaling and rounding a matrix, one slab after another.

use super::Rounded;
use super::basis::{into_basis_transposed, packed_len, push_basis};
use super::couplings::{Block, Couplings, Entries, Precision};
use crate::error::{Error, Result};
use crate::linalg::layout::PANEL_NODES;
use crate::linalg::{Layout, Lists, Slab, vector};
use crate::parallel;

/// A [`Rounded`] matrix in the making. Only the blocks below the diagonal are computed, and the others are copied from them, so
/// that rounding leaves the matrix exactly symmetric.
pub struct Rounding {
    layout: Layout,
    width: usize,
    precision: Precision,
    /// For each panel so far, its nodes' bases and their blocks with earlier nodes.
    bases: Vec<Vec<f64>>,
    lower: Vec<Couplings<Vec<i16>>>,
}

impl Rounding {
    pub fn new(layout: &Layout, precision: Precision) -> Self {
        let width = layout.runs().map(|(_, size)| size).fold(1, usize::max);
        Self { layout: layout.clone(), width, precision, bases: Vec::new(), lower: Vec::new() }
    }

    /// Takes in the next slab. The first `held` unknowns of every node are to stay zero.
    pub fn push(&mut self, slab: Slab, held: usize) -> Result<()> {
        let panels = slab.panels();
        let bases = parallel::try_map(panels.len(), |at| self.bases_of(slab, panels.start + at, held))?;
        self.bases.extend(bases);
        let lower = parallel::map(panels.len(), |at| self.lower_blocks(slab, panels.start + at));
        self.lower.extend(lower);
        Ok(())
    }

    fn bases_of(&self, slab: Slab, panel: usize, held: usize) -> Result<Vec<f64>> {
        let nodes = self.layout.panel_nodes(panel);
        let size = self.layout.range(nodes.start).len();
        let (mut bases, mut block) =
            (Vec::with_capacity(nodes.len() * packed_len(size)), vec![0.0; size * size]);
        for node in nodes {
            match slab.diagonal_block(node) {
                Some(stored) => block.copy_from_slice(stored),
                None => block.fill(0.0),
            }
            if !push_basis(&mut block, size, held, &mut bases) {
                return Err(Error::NotPositiveDefinite("matrix"));
            }
        }
        Ok(bases)
    }

    /// A node's place in the iteration's vectors, its size and its basis.
    fn node(&self, node: usize) -> (u32, usize, &[f64]) {
        let ((panel, place), size) = (self.layout.locate(node), self.layout.range(node).len());
        ((panel * PANEL_NODES + place) as u32, size, &self.bases[panel][place * packed_len(size)..])
    }

    /// T_iᵀ A_ij T_j for j < i, padded to the width. A block whose entries are all below the precision is left out.
    fn lower_blocks(&self, slab: Slab, panel: usize) -> Couplings<Vec<i16>> {
        let mut lower = Couplings { starts: vec![0], blocks: Vec::new(), entries: Vec::new() };
        let (width, range) = (self.width, self.precision.range());
        let (mut half, mut scaled) = (Vec::new(), Vec::new());
        for node in self.layout.panel_nodes(panel) {
            let (_, size, basis) = self.node(node);
            for (other, block) in slab.row(node).node_blocks(&self.layout).take_while(|it| it.0 < node) {
                let ((slot, other_size, other_basis), first) = (self.node(other), lower.entries.len());
                into_basis_transposed(size, basis, block, &mut half);
                into_basis_transposed(other_size, other_basis, &half, &mut scaled);
                let largest = scaled
                    .iter()
                    .fold(0.0, |most: f64, entry| if entry.abs() > most { entry.abs() } else { most });
                if largest * range < 0.1 {
                    continue;
                }
                lower.blocks.push(Block { other: slot, quantum: (largest / range) as f32 });
                lower.entries.resize(first + width * width, 0);
                let factor = range / largest;
                for (to, from) in
                    lower.entries[first..].chunks_exact_mut(width).zip(scaled.chunks_exact(size))
                {
                    for (to, from) in to.iter_mut().zip(from) {
                        *to = (from * factor + 0.5_f64.copysign(*from)) as i16;
                    }
                }
            }
            lower.starts.push(lower.blocks.len() as u32);
        }
        lower.entries.shrink_to_fit();
        lower
    }

    /// The matrix, once every slab is in.
    pub fn finish(self) -> Rounded {
        let Self { layout, width, precision, bases, lower } = self;
        // The places among its panel's blocks of those that a node has with earlier ones.
        let own_blocks = |slot: usize| {
            let starts = &lower[slot / PANEL_NODES].starts[..];
            starts
                .get(slot % PANEL_NODES..slot % PANEL_NODES + 2)
                .map_or(0..0, |ends| ends[0] as usize..ends[1] as usize)
        };
        let earlier = |slot: usize| &lower[slot / PANEL_NODES].blocks[own_blocks(slot)];
        let block = |slot: usize, index: usize| {
            &lower[slot / PANEL_NODES].entries[(own_blocks(slot).start + index) * width * width..]
                [..width * width]
        };
        let slots = lower.len() * PANEL_NODES;
        let later = Lists::group(slots, || {
            (0..slots).flat_map(|slot| earlier(slot).iter().map(move |block| (block.other as usize, slot)))
        });

        let panels = parallel::map(lower.len(), |panel| {
            let (mut starts, mut blocks, mut entries) = (vec![0], Vec::new(), Vec::new());
            for slot in (panel * PANEL_NODES..).take(layout.panel_nodes(panel).len()) {
                blocks.extend(earlier(slot));
                (0..earlier(slot).len()).for_each(|index| entries.extend(block(slot, index)));
                for other in later.of(slot) {
                    let index = earlier(other).partition_point(|it| (it.other as usize) < slot);
                    blocks.push(Block { other: other as u32, ..earlier(other)[index] });
                    let mirrored = block(other, index);
                    (0..width).for_each(|row| {
                        entries.extend((0..width).map(|column| mirrored[column * width + row]))
                    });
                }
                starts.push(blocks.len() as u32);
            }
            blocks.shrink_to_fit();
            Couplings { starts, blocks, entries: Entries::new(&entries, precision) }
        });
        let largest = parallel::map(bases.len(), |panel| vector::largest(&bases[panel]));
        let largest_in_bases = largest.into_iter().fold(0.0, f64::max);
        Rounded { layout, width, bases, largest_in_bases, panels }
    }
}
