//! One multigrid cycle.
//!
//! With S for the smoother and B for the cycles on the next level, it is
//!
//! ```text
//! x = S b
//! y = B (Pᵀb − (AP)ᵀx)
//! x = x + Sᵀ(b − (AP) y − Ã x) + P y
//! ```
//!
//! Ã is the matrix that the smoother works on. The cycle is symmetric and positive definite even if Ã is a rounded copy of A,
//! since it equals S + Sᵀ − SᵀÃ S + (P − SᵀAP) B (P − SᵀAP)ᵀ.

use super::level::{Level, Smoothing, Transfer};
use crate::linalg::{Direction, Iteration, Operator, SweepsAround, vector};

/// A level's vectors.
pub struct Workspace {
    iteration: Option<Iteration>,
    /// The right-hand side of the second smoothing.
    rest: Vec<f64>,
    /// P y, on a level that does not keep A P.
    prolonged: Vec<f64>,
    /// On the next level: the right-hand side and y. For further visits, also the residual and its solution.
    coarse: [Vec<f64>; 4],
}

impl Workspace {
    pub fn of(Level { size, smoothing, transfer, .. }: &Level) -> Self {
        let zeros = |is_needed: bool, length: usize| vec![0.0; if is_needed { length } else { 0 }];
        let (visits, coarse) =
            transfer.as_ref().map_or((0, 0), |it| (it.visits, it.prolongator.matrix.ncols()));
        Self {
            iteration: if let Smoothing::Polynomial(rounded, _) = smoothing {
                Some(rounded.iteration(1))
            } else {
                None
            },
            rest: zeros(transfer.is_some(), size.unknowns),
            prolonged: zeros(transfer.as_ref().is_some_and(|it| it.image.is_none()), size.unknowns),
            coarse: [1, 1, 2, 2].map(|least| zeros(visits >= least, coarse)),
        }
    }
}

/// Overwrites `x` with one cycle on the first of `levels`. If that is the only one, the cycle is the smoother alone.
pub fn cycle(levels: &[Level], work: &mut [Workspace], b: &[f64], x: &mut [f64]) {
    let ([level, below @ ..], [own, deeper @ ..]) = (levels, work) else { return };
    let Workspace { iteration, rest, prolonged, coarse } = own;
    SweepsAround::solve(level.sweeps.as_ref(), b, x, &mut |b, x| {
        smooth(level, Direction::Forward, b, x, iteration);
        let Some(Transfer { prolongator, image, visits }) =
            level.transfer.as_ref().filter(|_| !below.is_empty())
        else {
            return smooth(level, Direction::Backward, b, x, iteration);
        };

        vector::clear(&mut coarse[0]);
        if let Some(image) = image {
            prolongator.add_transposed(1.0, b, &mut coarse[0]);
            image.add_transposed(-1.0, x, &mut coarse[0]);
        } else {
            level.residual(b, x, rest);
            prolongator.add_transposed(1.0, rest, &mut coarse[0]);
        }
        let y = visit(below, deeper, *visits, coarse);

        if let Some(image) = image {
            image.matrix.residual(b, y, rest);
            smooth(level, Direction::Backward, rest, x, iteration);
            prolongator.matrix.add_product(1.0, y, x);
        } else {
            prolongator.matrix.apply(y, prolonged);
            level.residual(b, prolonged, rest);
            smooth(level, Direction::Backward, rest, x, iteration);
            vector::update(x, [prolonged], |x, [term]| *x += term);
        }
    });
}

/// The result of `count` cycles on the first of `levels`.
fn visit<'v>(
    levels: &[Level],
    work: &mut [Workspace],
    count: usize,
    [b, y, residual, change]: &'v mut [Vec<f64>; 4],
) -> &'v [f64] {
    cycle(levels, work, b, y);
    for _ in 1..count {
        levels[0].residual(b, y, residual);
        cycle(levels, work, residual, change);
        vector::update(y, [change], |y, [change]| *y += change);
    }
    y
}

/// Runs a level's smoother. The forward run starts from zero, and the backward run goes on from its result.
fn smooth(level: &Level, direction: Direction, b: &[f64], x: &mut [f64], iteration: &mut Option<Iteration>) {
    match (&level.smoothing, direction, iteration) {
        (Smoothing::Polynomial(rounded, steps), Direction::Forward, Some(it)) => {
            rounded.start(*steps, b, x, it)
        }
        (Smoothing::Polynomial(rounded, steps), Direction::Backward, Some(it)) => {
            rounded.resume(*steps, b, x, it)
        }
        (Smoothing::Passes(smoother, passes), ..) => {
            if direction == Direction::Forward {
                vector::clear(x);
            }
            smoother.sweep(level.matrix.whole(), b, x, direction, *passes);
        }
        (Smoothing::Factorized(inverse), Direction::Forward, _) => inverse.apply(b, x),
        _ => {}
    }
}

/// The multiply-adds of one cycle.
pub fn multiply_adds(levels: &[Level]) -> usize {
    let Level { matrix, size, sweeps, smoothing, transfer } = &levels[0];
    let of_smoothing = match smoothing {
        Smoothing::Polynomial(rounded, steps) => {
            (2 * steps.count() - 1) * rounded.entries() + 4 * rounded.basis_entries()
        }
        Smoothing::Passes(smoother, passes) => 2 * smoother.multiply_adds(matrix.whole(), *passes),
        Smoothing::Factorized(inverse) => inverse.multiply_adds - size.entries,
    };
    let of_correction = |Transfer { prolongator, image, visits }: &Transfer| {
        let of_transfers =
            2 * (prolongator.matrix.nnz() + image.as_ref().map_or(size.entries, |it| it.matrix.nnz()));
        of_transfers + visits * multiply_adds(&levels[1..]) + (visits - 1) * levels[1].size.entries
    };
    of_smoothing
        + sweeps.as_ref().map_or(0, SweepsAround::multiply_adds)
        + transfer.as_ref().map_or(0, of_correction)
}
