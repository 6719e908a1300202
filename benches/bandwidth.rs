//! The sparse product and the smoother, out of cache, against a stream triad from the same run.
//!
//! Each kernel is credited only with the bytes that it cannot avoid: the matrix, and each vector once. The meshes
//! are perturbed, so that no two rows are equal and every entry is stored.

use std::time::Instant;

use bilap::linalg::Operator;
use bilap::{Discretization, Element, Mesh, Norm};
use rayon::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROUNDS: usize = 15;
const TRIAD_LENGTH: usize = 30_000_000;
const WORD: usize = size_of::<f64>();

/// Gigabytes a second.
fn rate(bytes: usize, work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    bytes as f64 / start.elapsed().as_secs_f64() / 1e9
}

fn compare(name: &str, mesh: Mesh) -> bilap::Result<()> {
    let discretization = Discretization::new(mesh.perturbed(0.01, 1)?, Element::default())?;
    let matrix = discretization.norm_matrix(1.0, Norm::Lifted)?;
    let (multigrid, n) = (discretization.multigrid(&matrix, 1.0)?, matrix.nrows());
    let (b, mut x) = (vec![1.0; n], vec![0.0; n]);
    let [mut sum, first, second] = [0.5, 1.0, 2.0].map(|value| vec![value; TRIAD_LENGTH]);

    // The kernels take turns, so that a busy machine slows all alike. The best round counts.
    let mut best = [0.0_f64; 3];
    for _ in 0..ROUNDS {
        let triad =
            || sum.par_iter_mut().zip(&first).zip(&second).for_each(|((sum, a), b)| *sum = a + 3.0 * b);
        let rates = [
            rate(3 * WORD * TRIAD_LENGTH, triad),
            rate(matrix.bytes() + 2 * WORD * n, || matrix.apply(&b, &mut x)),
            // Two sweeps, each of which reads b, the inverse diagonal and x, and writes x.
            rate(2 * (matrix.bytes() + 4 * WORD * n), || multigrid.smooth(&b, &mut x)),
        ];
        best = std::array::from_fn(|kernel| best[kernel].max(rates[kernel]));
        std::hint::black_box(&sum);
    }
    let ([triad, ..], [_, product, sweep]) = (best, best.map(|rate| 100.0 * rate / best[0]));
    println!(
        "| {name} | {} MB | {triad:.1} GB/s | {product:.0} % | {sweep:.0} % |",
        matrix.bytes() / 1_000_000
    );
    Ok(())
}

fn main() -> bilap::Result<()> {
    println!("| mesh | matrix | triad | sparse product | smoother sweep |\n| --- | --: | --: | --: | --: |");
    let holes = Mesh::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/meshes/two-holes.msh"))?;
    rayon::scope(|_| {
        compare("square:768", Mesh::square(768)?)?;
        compare("two-holes.msh refined 5×", holes.refined(5)?)
    })
}
