//! A step of the finest smoother and the product with the mixed system, against a stream triad and against the machine's peak rate of
//! multiply-adds.
//!
//! Each kernel is credited only with the bytes that it cannot avoid: its matrices, and each vector once. The meshes are perturbed, so
//! that no two rows are equal and every entry is stored.

use std::hint::black_box;
use std::time::Instant;

use bilap::amg::LevelSize;
use bilap::{Discretization, Element, Formulation, Matrices, Mesh, Options};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROUNDS: usize = 15;
const FEW_STEPS: usize = 2;
const MORE_STEPS: usize = 16;
const TRIAD_LENGTH: usize = 30_000_000;
const WORD: usize = size_of::<f64>();

/// Independent chains of multiply-adds in the widest registers. It returns their number.
struct Chains;

impl WithSimd for Chains {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const STEPS: usize = 2_000_000;
        let factor = simd.splat_f64s(black_box(0.5));
        let mut chains = black_box([factor; 12]);
        for _ in 0..STEPS {
            for chain in &mut chains {
                *chain = simd.mul_add_e_f64s(*chain, factor, factor);
            }
        }
        STEPS * size_of_val(&black_box(chains)) / WORD
    }
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

fn compare(name: &str, mesh: Mesh, element: &str) -> bilap::Result<()> {
    let (d, cells) = (mesh.dim(), mesh.cell_count());
    let discretization = Discretization::new(mesh.perturbed(0.01, 1)?, element.parse()?)?;
    let mixed = discretization.system(1.0, &Options::default())?;
    let [product, _] = mixed.operators()?;
    // Two smoothings that differ only in their number of steps give the time of a step.
    let with_passes = |passes: usize| {
        let options =
            Options::default().formulation(Formulation::Hybrid).amg(format!("fine_passes={passes}").parse()?);
        discretization.system(1.0, &options)
    };
    let (short, long) = (with_passes(FEW_STEPS)?, with_passes(FEW_STEPS + MORE_STEPS)?);
    let [short, long] = [short.multigrid()?, long.multigrid()?].map(|it| it.expect("the default has one"));
    let LevelSize { unknowns, entries, .. } = short.summary().levels[0];
    let (b, mut x) = (vec![1.0; product.dim()], vec![0.0; product.dim()]);
    let (load, mut iterate) = (vec![1.0; unknowns], vec![0.0; unknowns]);
    let [mut sum, first, second] = [0.5, 1.0, 2.0].map(|value| vec![value; TRIAD_LENGTH]);

    // The kernels take turns, so that a busy machine slows all alike. The best round counts.
    let (mut best, mut peak_count) = ([f64::INFINITY; 5], 0);
    for _ in 0..ROUNDS {
        let times = [
            seconds(|| peak_count = rayon::broadcast(|_| Arch::new().dispatch(Chains)).into_iter().sum()),
            seconds(|| {
                sum.par_iter_mut().zip(&first).zip(&second).for_each(|((sum, a), b)| *sum = a + 3.0 * b)
            }),
            seconds(|| product.apply(&b, &mut x)),
            seconds(|| short.smooth(&load, &mut iterate)),
            seconds(|| long.smooth(&load, &mut iterate)),
        ];
        best = std::array::from_fn(|kernel| best[kernel].min(times[kernel]));
        black_box(&sum);
    }
    let (peak, triad) = (peak_count as f64 / best[0], (3 * WORD * TRIAD_LENGTH) as f64 / best[1]);

    // A step reads a byte for each entry off the diagonal blocks. It reads three vectors in single precision, and writes one.
    let rounded = entries * 2 * d / (2 * d + 1);
    let step =
        ("smoother step", (best[4] - best[3]) / (2 * MORE_STEPS) as f64, rounded, rounded + 16 * unknowns);
    let Matrices { m, b: coupling, c, .. } = discretization.matrices()?;
    let multiply_adds = m.nnz() + 2 * coupling.nnz() + c.nnz();
    // The formulas of the default element read the cells' corners and normals, and no matrix.
    let is_by_formulas = element.parse::<Element>()? == Element::default();
    let read = if is_by_formulas { 2 * d * d * cells } else { m.nnz() + coupling.nnz() + c.nnz() };
    for (kernel, time, multiply_adds, bytes) in
        [step, ("system product", best[2], multiply_adds, WORD * (read + 2 * b.len()))]
    {
        println!(
            "| {name}, {element} | {kernel} | {:.0} | {:.0} % of {:.0} G/s | {:.0} % of {:.0} GB/s |",
            1e9 * time / cells as f64,
            100.0 * multiply_adds as f64 / time / peak,
            peak / 1e9,
            100.0 * bytes as f64 / time / triad,
            triad / 1e9
        );
    }
    Ok(())
}

fn main() -> bilap::Result<()> {
    println!(
        "| mesh, element | kernel | ns a cell | multiply-adds | bytes |\n| --- | --- | --: | --: | --: |"
    );
    rayon::scope(|_| {
        compare("square:512", Mesh::square(512)?, "1,1,1")?;
        compare("square:192", Mesh::square(192)?, "3,3,4")?;
        compare("cube:24", Mesh::cube(24)?, "1,1,1")?;
        compare("cube:12", Mesh::cube(12)?, "2,2,3")
    })
}
