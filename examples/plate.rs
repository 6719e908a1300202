//! A simply supported plate under a point load, from one quarter of it.

use bilap::{Discretization, Element, Mesh, Model, Options, Problem};

pub fn main() -> bilap::Result<()> {
    // The unit square is a quarter of a plate of side 2. It slides on the two lines of symmetry.
    let model = Model::default().plate(true).boundary("supported sliding:right sliding:top".parse()?);
    let method = Discretization::with_model(Mesh::square(16)?, Element::new(2, 2, 2)?, &model)?;
    let problem = Problem::load("0")?.with_point_load(&[1.0, 1.0], 0.25)?;
    let deflection = method.solve(&problem, 1.0, &Options::default())?.at(&[1.0, 1.0])?.u;

    // Navier's series gives 0.0116008 times the side squared.
    println!("the centre sinks by {deflection:.5}");
    assert!((deflection / (4.0 * 0.011_600_8) - 1.0).abs() < 0.01);
    Ok(())
}
