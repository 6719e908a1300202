//! Parallel vector operations that allocate nothing.

use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::parallel;

/// Below this length a second thread costs more than it gains.
const SERIAL_LENGTH: usize = 1 << 15;

/// The inner product, summed pairwise.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    if x.len() <= SERIAL_LENGTH {
        return serial_dot(x, y);
    }
    let half = x.len() / 2;
    let (mut left, mut right) = (0.0, 0.0);
    parallel::join(&mut || left = dot(&x[..half], &y[..half]), &mut || right = dot(&x[half..], &y[half..]));
    left + right
}

/// The inner product on one thread, in independent lanes that the compiler vectorizes.
#[inline(always)]
pub fn serial_dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x_lanes, x_rest), (y_lanes, y_rest)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        for lane in 0..4 {
            sums[lane] += x[lane] * y[lane];
        }
    }
    let mut rest = 0.0;
    for i in 0..x_rest.len().min(y_rest.len()) {
        rest += x_rest[i] * y_rest[i];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// The largest magnitude of an entry.
pub fn largest(x: &[f64]) -> f64 {
    if x.len() > SERIAL_LENGTH {
        let ((first, second), mut left, mut right) = (x.split_at(x.len() / 2), 0.0, 0.0);
        parallel::join(&mut || left = largest(first), &mut || right = largest(second));
        return left.max(right);
    }
    // Independent lanes, which the compiler vectorizes.
    let ((pieces, rest), mut lanes) = (x.as_chunks::<8>(), [0.0; 8]);
    for piece in pieces {
        for lane in 0..8 {
            lanes[lane] = if piece[lane].abs() > lanes[lane] { piece[lane].abs() } else { lanes[lane] };
        }
    }
    lanes.iter().chain(rest).fold(0.0, |most, entry| entry.abs().max(most))
}

/// `y += factor · x` on one thread.
#[inline(always)]
pub fn add_scaled(factor: f64, x: &[f64], y: &mut [f64]) {
    for i in 0..x.len().min(y.len()) {
        y[i] += factor * x[i];
    }
}

/// Calls `rule(&mut y[i], inputs[..][i])` for every `i`, in one pass over memory.
pub fn update<const N: usize>(
    y: &mut [f64],
    inputs: [&[f64]; N],
    rule: impl Fn(&mut f64, [f64; N]) + Sync + Copy,
) {
    parallel::chunks(y, SERIAL_LENGTH, &|piece, y| {
        let inputs = inputs.map(|x| &x[piece * SERIAL_LENGTH..][..y.len()]);
        for (i, y) in y.iter_mut().enumerate() {
            rule(y, std::array::from_fn(|n| inputs[n][i]));
        }
    });
}

/// `y = factor · x`.
pub fn scale_into(factor: f64, x: &[f64], y: &mut [f64]) {
    update(y, [x], |y, [x]| *y = factor * x);
}

/// `y = 0`.
pub fn clear(y: &mut [f64]) {
    update(y, [], |y, []| *y = 0.0);
}

/// Entries drawn uniformly from (−1, 1), the same for the same seed.
pub fn random(length: usize, seed: u64) -> Vec<f64> {
    let mut generator = StdRng::seed_from_u64(seed);
    (0..length).map(|_| generator.random_range(-1.0..1.0)).collect()
}
