//! Each stage of a solve, over mesh sizes and thread counts, on a box and on an unstructured mesh.

use std::time::Duration;

use bilap::linalg::Operator;
use bilap::{Discretization, Element, Formulation, Mesh, Norm, Options, Problem};
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EPS: f64 = 1.0;

fn meshes() -> bilap::Result<Vec<(&'static str, Mesh)>> {
    let holes = Mesh::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/meshes/two-holes.msh"))?;
    Ok(vec![
        ("square:64", Mesh::square(64)?),
        ("square:256", Mesh::square(256)?),
        ("two-holes+3", holes.refined(3)?),
        ("cube:12", Mesh::cube(12)?),
    ])
}

fn on_mesh(criterion: &mut Criterion, name: &str, mesh: &Mesh, threads: usize) -> bilap::Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads can start");
    let discretize = || Discretization::new(mesh.clone(), Element::default());
    let (discretization, problem) = (discretize()?, Problem::load("1 + x*exp(y)")?);
    let matrix = discretization.norm_matrix(EPS, Norm::Lifted)?;
    let multigrid = discretization.multigrid(&matrix, EPS)?;
    let (b, mut x) = (vec![1.0; matrix.nrows()], vec![0.0; matrix.nrows()]);

    let mut measure = |stage: &str, work: &mut (dyn FnMut() + Send)| {
        let mut group = criterion.benchmark_group(stage);
        group.throughput(Throughput::Elements(mesh.cell_count() as u64));
        group.bench_function(BenchmarkId::new(name, format!("{threads} threads")), |bencher| {
            bencher.iter(|| pool.install(&mut *work));
        });
    };
    measure("assembly", &mut || discretize().and_then(|fresh| fresh.assemble()).expect("it assembles"));
    measure("multigrid setup", &mut || drop(discretization.multigrid(&matrix, EPS).expect("it sets up")));
    measure("cycle", &mut || multigrid.apply(&b, &mut x));
    measure("sparse product", &mut || matrix.apply(&b, &mut x));
    for (stage, formulation) in
        [("whole mixed solve", Formulation::Mixed), ("whole hybrid solve", Formulation::Hybrid)]
    {
        let options = Options::default().formulation(formulation);
        measure(stage, &mut || {
            drop(discretize().and_then(|fresh| fresh.solve(&problem, EPS, &options)).expect("it solves"))
        });
    }
    Ok(())
}

fn stages(criterion: &mut Criterion) {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    for (name, mesh) in meshes().expect("the meshes build") {
        for threads in (0..=cores.ilog2()).map(|power| 1 << power) {
            on_mesh(criterion, name, &mesh, threads).expect("the problem sets up");
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = stages
}
criterion_main!(benches);
