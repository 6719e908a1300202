//! The blocks off the diagonal as small integers, and the step of an iteration that reads them.

use multiversion::multiversion;
use prefetch_index::prefetch_index;

use super::basis::with_node_size;
use crate::linalg::Step;
use crate::linalg::kernel::{PREFETCH_BYTES, arithmetic, ask_ahead, with_constant_size};

/// The most entries that the kernel loads at once. A load may run on into the next column, and past the last one.
const WIDEST_LOAD: usize = 16;

/// A step takes the nodes in groups of up to so many unknowns, whose products stay in the first cache.
const GROUP_UNKNOWNS: usize = 512;

/// How many blocks ahead the kernel asks for their entries of x.
const PREFETCH_BLOCKS: usize = 32;

/// How many bits an entry has.
#[derive(Clone, Copy)]
pub enum Precision {
    /// Enough for a smoother, which needs only the upper part of the spectrum.
    Eight,
    Sixteen,
}

impl Precision {
    /// The largest integer.
    pub(super) fn range(self) -> f64 {
        match self {
            Self::Eight => i8::MAX.into(),
            Self::Sixteen => i16::MAX.into(),
        }
    }
}

/// The square blocks of a panel's nodes.
pub struct Couplings<E = Entries> {
    /// Where each node's blocks start, and where the last one's end.
    pub starts: Vec<u32>,
    pub blocks: Vec<Block>,
    /// The blocks in turn, each by columns.
    pub entries: E,
}

#[derive(Clone, Copy)]
pub struct Block {
    /// The node of its columns.
    pub other: u32,
    /// What the integer 1 stands for. The block's largest entry gets the largest integer.
    pub quantum: f32,
}

pub enum Entries {
    Eight(Vec<i8>),
    Sixteen(Vec<i16>),
}

impl Entries {
    pub fn new(entries: &[i16], precision: Precision) -> Self {
        let padded = entries.iter().copied().chain([0; WIDEST_LOAD]);
        match precision {
            Precision::Eight => Self::Eight(padded.map(|entry| entry as i8).collect()),
            Precision::Sixteen => Self::Sixteen(padded.collect()),
        }
    }
}

/// The vectors of a step. `loads`, `own` and `older` start at the panel's first node, and `own` is a part of `current`.
pub struct Iterates<'a> {
    /// Each node has this many runs of `width` entries, one for each vector.
    pub components: usize,
    pub loads: &'a [f32],
    pub current: &'a [f32],
    pub own: &'a [f32],
    pub older: &'a mut [f32],
}

impl Couplings {
    /// Takes a step for the matrix I + E.
    pub fn advance(&self, width: usize, step: Step, vectors: Iterates) {
        match &self.entries {
            Entries::Eight(entries) => advance(self, entries, width, step, vectors),
            Entries::Sixteen(entries) => advance(self, entries, width, step, vectors),
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl+fma", "x86_64+avx2+fma"))]
fn advance<T: Copy + Into<f32>>(
    couplings: &Couplings,
    entries: &[T],
    width: usize,
    step: Step,
    vectors: Iterates,
) {
    let Iterates { components, loads, current, own, older } = vectors;
    let [keep, weight, damping] = [step.keep, step.weight, step.damping].map(|factor| factor as f32);
    let (stride, image) = (width * components, &mut [0.0; GROUP_UNKNOWNS + WIDEST_LOAD]);
    let group = GROUP_UNKNOWNS / stride;
    for (first, older) in (0..).step_by(group).zip(older.chunks_mut(group * stride)) {
        let count = older.len();
        let (starts, blocks) = (&couplings.starts[first..=first + count / stride], &couplings.blocks[..]);
        let rows = Rows { starts, blocks, entries, is_fused: arithmetic!().is_fused };
        // A short column is converted once for all components. A long one is worth a pass for each.
        with_node_size!(width => match (width, components) {
            (1, 1) => rows.multiply::<1, 1>(width, 1, current, image),
            (..=4, 1) => rows.multiply::<4, 1>(width, 1, current, image),
            (..=4, 2) => rows.multiply::<4, 2>(width, 2, current, image),
            (..=4, 3) => rows.multiply::<4, 3>(width, 3, current, image),
            (5..=8, 1) => rows.multiply::<8, 1>(width, 1, current, image),
            (9.., 1) => rows.multiply::<WIDEST_LOAD, 1>(width, 1, current, image),
            _ => rows.multiply::<8, 1>(width, components, current, image),
        });
        let (loads, own, image) =
            (&loads[first * stride..][..count], &own[first * stride..][..count], &image[..count]);
        for i in 0..count {
            older[i] = keep * older[i] + weight * (own[i] + damping * (loads[i] - own[i] - image[i]));
        }
    }
}

/// The blocks of some consecutive nodes.
struct Rows<'a, T> {
    starts: &'a [u32],
    blocks: &'a [Block],
    entries: &'a [T],
    is_fused: bool,
}

impl<T: Copy + Into<f32>> Rows<'_, T> {
    /// Sets `image` to the blocks times `x`, for `C` of the components at a time.
    ///
    /// Each column is loaded as `L` entries, whatever its length, and multiplied by one entry of `x`. The surplus sums are overwritten by
    /// those that come next.
    #[inline(always)]
    fn multiply<const L: usize, const C: usize>(
        &self,
        width: usize,
        components: usize,
        x: &[f32],
        image: &mut [f32],
    ) {
        let (Self { starts, blocks, entries, .. }, stride) = (self, width * components);
        // If the compiler saw that the stores of the sums overlap, it would trim them and split the registers.
        let spacing = std::hint::black_box(width);
        for place in 0..starts.len() - 1 {
            let own = starts[place] as usize..starts[place + 1] as usize;
            ask_ahead(&entries[own.start * width * width..own.end * width * width], PREFETCH_BYTES, true);
            // Between two uses of a large node's entries of x, the blocks that stream past push them out of the cache.
            if stride > 8 {
                for later in
                    blocks.get(own.start + PREFETCH_BLOCKS..own.end + PREFETCH_BLOCKS).unwrap_or_default()
                {
                    prefetch_index(x, later.other as usize * stride);
                    prefetch_index(x, later.other as usize * stride + stride - 1);
                }
            }
            for part in (0..components).step_by(C) {
                for first_row in (0..width).step_by(L) {
                    let mut totals = [[0.0; L]; C];
                    for (index, &Block { other, quantum }) in own.clone().zip(&blocks[own.clone()]) {
                        let columns =
                            &entries[index * width * width + first_row..][..(width - 1) * width + L];
                        let x = &x[other as usize * stride + part * width..][..C * width];
                        // Each block has its own sums, so that the next need not wait for them.
                        let mut sums = [[-0.0; L]; C];
                        for j in 0..width {
                            let mut column = [0.0; L];
                            for (entry, &integer) in column.iter_mut().zip(&columns[j * width..][..L]) {
                                *entry = integer.into();
                            }
                            for c in 0..C {
                                sums[c] = self.add_scaled(x[c * width + j], column, sums[c]);
                            }
                        }
                        for c in 0..C {
                            totals[c] = self.add_scaled(quantum, sums[c], totals[c]);
                        }
                    }
                    for (c, total) in totals.iter().enumerate() {
                        image[place * stride + (part + c) * spacing + first_row..][..L]
                            .copy_from_slice(total);
                    }
                }
            }
        }
    }

    /// `sums + factor · terms`.
    #[inline(always)]
    fn add_scaled<const L: usize>(&self, factor: f32, terms: [f32; L], mut sums: [f32; L]) -> [f32; L] {
        for i in 0..L {
            sums[i] =
                if self.is_fused { terms[i].mul_add(factor, sums[i]) } else { sums[i] + terms[i] * factor };
        }
        sums
    }
}
