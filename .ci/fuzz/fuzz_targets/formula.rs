#![no_main]

use std::sync::LazyLock;

use bilap::{Discretization, Element, Mesh, Options, Problem};

static SQUARE: LazyLock<Discretization> =
    LazyLock::new(|| Discretization::new(Mesh::square(1).unwrap(), Element::default()).unwrap());

libfuzzer_sys::fuzz_target!(|formula: &str| {
    match Problem::exact(formula).and_then(|problem| SQUARE.solve(&problem, 0.5, &Options::default())) {
        Ok(solution) => assert!(solution.report().residual.is_finite()),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
