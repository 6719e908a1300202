//! One multigrid cycle.

use super::level::{Level, Sweeps, Transfer};
use crate::linalg::vector;

/// A level's vectors, and those that it passes to the next.
pub struct Workspace {
    pub sweeps: Sweeps,
    coarse_b: Vec<f64>,
    coarse_x: Vec<f64>,
}

impl Workspace {
    pub fn of_each(levels: &[Level]) -> Vec<Self> {
        let of_level = |Level { smoothing, transfer, .. }: &Level| {
            let coarse = || vec![0.0; transfer.as_ref().map_or(0, |transfer| transfer.prolongator.ncols())];
            Self { sweeps: smoothing.vectors(), coarse_b: coarse(), coarse_x: coarse() }
        };
        levels.iter().map(of_level).collect()
    }
}

/// Overwrites `x` with so many cycles from zero, on the first of `levels`.
pub fn cycles(levels: &[Level], work: &mut [Workspace], count: usize, b: &[f64], x: &mut [f64]) {
    let Level { smoothing, passes, transfer } = &levels[0];
    let [Workspace { sweeps, coarse_b, coarse_x }, deeper @ ..] = work else { return };
    vector::clear(x);
    vector::clear(&mut sweeps.later);
    for _ in 0..count {
        smoothing.forwards(*passes, b, x, sweeps);
        if let Some(Transfer { prolongator, restrictor, visits }) = transfer {
            smoothing.find_residual(b, x, sweeps);
            restrictor.apply(prolongator, 1.0, &sweeps.residual, coarse_b);
            cycles(&levels[1..], deeper, *visits, coarse_b, coarse_x);
            prolongator.add_product(1.0, coarse_x, x);
        }
        smoothing.backwards(*passes, b, x, sweeps);
    }
}

/// The multiply-adds of one cycle.
pub fn multiply_adds(levels: &[Level]) -> usize {
    let Level { smoothing, passes, transfer } = &levels[0];
    let [of_sweeps, of_residual] = smoothing.multiply_adds(*passes);
    let of_correction = |transfer: &Transfer| {
        of_residual + 2 * transfer.prolongator.nnz() + transfer.visits * multiply_adds(&levels[1..])
    };
    of_sweeps + transfer.as_ref().map_or(0, of_correction)
}
