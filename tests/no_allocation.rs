//! An iteration allocates nothing. This test is a program of its own, since it counts the whole process.

use std::alloc::System;

use bilap::linalg::Krylov;
use bilap::{Discretization, Element, Formulation, Mesh, Norm, Options, Problem};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn allocations(work: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    work();
    region.change().allocations + region.change().reallocations
}

#[test]
fn more_iterations_take_no_more_allocations() {
    // One thread, so that the setup splits its work, and allocates, the same way each time.
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let discretization = Discretization::new(Mesh::square(40).unwrap(), Element::default()).unwrap();
        let matrix = discretization.norm_matrix(1.0, Norm::Lifted).unwrap();
        let (multigrid, b) = (discretization.multigrid(&matrix, 1.0).unwrap(), vec![1.0; matrix.nrows()]);
        for mut solver in [Krylov::cg(), Krylov::minres()] {
            let mut x = vec![0.0; b.len()];
            solver.solve(&matrix, &multigrid, &b, &mut x).unwrap();
            x.fill(0.0);
            let count = allocations(|| {
                assert!(solver.solve(&matrix, &multigrid, &b, &mut x).unwrap().iterations > 5)
            });
            assert_eq!(count, 1, "a second solve allocates only its history");
        }

        for formulation in [Formulation::Mixed, Formulation::Hybrid] {
            let [_warm_up, few, more] = [2, 2, 5].map(|limit| {
                let options = Options::default().formulation(formulation).max_iterations(limit);
                allocations(|| {
                    assert_eq!(
                        discretization.solve(&Problem::smooth(), 1.0, &options).unwrap().report().iterations,
                        limit
                    )
                })
            });
            assert_eq!(few, more);
        }
    });
}
