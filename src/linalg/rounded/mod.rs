//! The Chebyshev iteration on a matrix that is rounded to small integers.
//!
//! A change of basis on each node turns a positive definite A into TᵀA T = I + E, where E has no diagonal blocks and all its
//! entries lie in [−1, 1]. Block Jacobi is then the identity. E is stored in 8 or 16 bits and the iterates in single precision, so
//! a step moves about a sixth of the bytes of a product with A.
//!
//! The rounded matrix has lost A's smallest eigenvalues. It serves as a smoother for any A, and as an inverse if I + E is well
//! conditioned.

mod basis;
mod build;
mod couplings;

use rayon::prelude::*;

use super::kernel::SharedVector;
use super::layout::PANEL_NODES;
use super::{Diagonal, Lanczos, Layout, Operator, Scratch, Step, Steps, vector};
use crate::parallel::{self, ParallelLoop};
use basis::Shape;
pub use build::Rounding;
pub use couplings::Precision;
use couplings::{Couplings, Iterates};

/// Below this many entries a second thread costs more than it gains.
const SERIAL_ENTRIES: usize = 1 << 16;
/// The loads are scaled to below 2 to this power, which leaves the iterates room to grow and to shrink.
const LOAD_EXPONENT: f64 = 60.0;

/// A matrix as T and the rounded E. It comes from a [`Rounding`].
pub struct Rounded {
    layout: Layout,
    /// The size of the largest node. In the iteration's vectors, every node is padded to it and every panel is full.
    width: usize,
    /// For each panel, its nodes' T.
    bases: Vec<Vec<f64>>,
    largest_in_bases: f64,
    panels: Vec<Couplings>,
}

/// The vectors of one iteration, in the basis T and times `scale`.
pub struct Iteration {
    /// The number of interleaved vectors that the matrix acts on.
    components: usize,
    loads: Vec<f32>,
    current: Vec<f32>,
    older: Vec<f32>,
    scale: f64,
}

impl Rounded {
    /// The vectors for an iteration on `components` interleaved right-hand sides.
    pub fn iteration(&self, components: usize) -> Iteration {
        let zeros = || vec![0.0; self.panels.len() * PANEL_NODES * self.width * components];
        Iteration { components, loads: zeros(), current: zeros(), older: zeros(), scale: 1.0 }
    }

    pub fn dim(&self) -> usize {
        self.layout.len()
    }

    /// The number of entries that a step reads.
    pub fn entries(&self) -> usize {
        self.panels.iter().map(|panel| panel.blocks.len()).sum::<usize>() * self.width.pow(2)
    }

    /// The multiply-adds of a change of basis.
    pub fn basis_entries(&self) -> usize {
        self.bases.iter().map(Vec::len).sum()
    }

    /// Overwrites `x` with the result of the steps from zero.
    pub fn start(&self, steps: Steps, b: &[f64], x: &mut [f64], iteration: &mut Iteration) {
        // A power of two changes no digit, so loads of any size take the same course.
        let largest = vector::largest(b) * self.largest_in_bases;
        iteration.scale =
            if largest > 0.0 { (LOAD_EXPONENT - largest.log2().ceil()).min(1000.0).exp2() } else { 1.0 };
        self.set_loads(b, iteration);
        let mut steps = steps.each();
        let damping = steps.next().map_or(0.0, |step| step.damping as f32);
        let Iteration { loads, current, .. } = iteration;
        self.on_panels(current, &|_, first, piece| {
            piece.iter_mut().zip(&loads[first..]).for_each(|(x, load)| *x = damping * load)
        });
        // The iterate before the first was zero.
        steps.next().inspect(|&step| self.advance(Step { keep: 0.0, ..step }, iteration));
        steps.for_each(|step| self.advance(step, iteration));
        self.write_iterate(iteration, x);
    }

    /// Overwrites `x` with the result of the steps from where [`start`](Self::start) has ended, for another right-hand side.
    pub fn resume(&self, steps: Steps, b: &[f64], x: &mut [f64], iteration: &mut Iteration) {
        self.set_loads(b, iteration);
        steps.each().for_each(|step| self.advance(step, iteration));
        self.write_iterate(iteration, x);
    }

    /// Runs `work` on each panel's number, on its first place in an iteration's vector, and on the piece that its nodes fill there.
    fn on_panels(&self, vector: &mut [f32], work: &(dyn Fn(usize, usize, &mut [f32]) + Sync)) {
        let stride = vector.len().checked_div(self.panels.len() * PANEL_NODES).unwrap_or(1);
        let pieces = vector.par_chunks_mut(PANEL_NODES * stride).zip(&self.panels).enumerate();
        let typical_entries = 4 * PANEL_NODES * stride * (self.width + 8);
        pieces.with_min_len(SERIAL_ENTRIES.div_ceil(typical_entries)).par_for_each(
            |(panel, (piece, couplings))| {
                work(panel, panel * PANEL_NODES * stride, &mut piece[..(couplings.starts.len() - 1) * stride])
            },
        );
    }

    /// The first unknown of a panel, and the shape of its nodes.
    fn first_and_shape(&self, panel: usize, components: usize) -> (usize, Shape) {
        let first = self.layout.range(self.layout.panel_nodes(panel).start);
        (first.start, Shape { size: first.len(), width: self.width, components })
    }

    fn set_loads(&self, b: &[f64], &mut Iteration { components, ref mut loads, scale, .. }: &mut Iteration) {
        self.on_panels(loads, &|panel, _, loads| {
            let (first, shape) = self.first_and_shape(panel, components);
            basis::loads_in_basis(shape, &self.bases[panel], scale, &b[first * components..], loads);
        });
    }

    fn write_iterate(
        &self,
        &mut Iteration { components, ref mut current, scale, .. }: &mut Iteration,
        x: &mut [f64],
    ) {
        let x = SharedVector::new(x);
        self.on_panels(current, &|panel, _, coefficients| {
            let (first, shape) = self.first_and_shape(panel, components);
            basis::combine(shape, &self.bases[panel], scale.recip(), coefficients, x, first);
        });
    }

    fn advance(&self, step: Step, Iteration { components, loads, current, older, .. }: &mut Iteration) {
        self.on_panels(older, &|panel, first, older| {
            let vectors = Iterates {
                components: *components,
                loads: &loads[first..],
                current,
                own: &current[first..],
                older,
            };
            self.panels[panel].advance(self.width, step, vectors);
        });
        std::mem::swap(current, older);
    }

    /// The smallest and the largest eigenvalue of I + E on some nodes, as far as Lanczos steps show them. `is_enough` gets the number
    /// of steps and those two ends.
    pub fn spectrum(
        &self,
        is_included: impl Fn(usize) -> bool,
        is_enough: impl Fn(usize, [f64; 2]) -> bool,
    ) -> [f64; 2] {
        let scaled = Scaled(self, Scratch::new());
        let mut mask = vec![0.0; scaled.dim()];
        for node in (0..self.layout.nodes()).filter(|&node| is_included(node)) {
            let (panel, place) = self.layout.locate(node);
            mask[(panel * PANEL_NODES + place) * self.width..][..self.width].fill(1.0);
        }
        Lanczos::ends_when(&scaled, &Diagonal(mask), is_enough)
    }
}

/// I + E as an operator on the padded vectors.
struct Scaled<'a>(&'a Rounded, Scratch<Iteration>);

impl Operator for Scaled<'_> {
    fn dim(&self) -> usize {
        self.0.panels.len() * PANEL_NODES * self.0.width
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.1.with(
            || self.0.iteration(1),
            |iteration| {
                let length = PANEL_NODES * self.0.width;
                self.0.on_panels(&mut iteration.current, &|_, first, piece| {
                    piece.iter_mut().zip(&x[first..]).for_each(|(to, from)| *to = *from as f32)
                });
                // Without loads, this step gives −E x.
                self.0.advance(Step { keep: 0.0, weight: 1.0, damping: 1.0 }, iteration);
                parallel::chunks(y, length, &|panel, piece| {
                    let terms = x[panel * length..].iter().zip(&iteration.current[panel * length..]);
                    piece.iter_mut().zip(terms).for_each(|(y, (x, term))| *y = x - f64::from(*term));
                });
            },
        );
    }
}

#[cfg(test)]
mod tests;
