//! Evaluates a solution at many points, and writes it for ParaView as a picture and as a profile.

use std::f64::consts::PI;

use bilap::{Discretization, Element, Field, FieldPlot, Mesh, Options, Problem, Profile};

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let method = Discretization::new(Mesh::square(16)?, Element::new(3, 3, 3)?)?;
    let solution = method.solve(&Problem::smooth(), 0.01, &Options::default())?;

    let diagonal: Vec<[f64; 2]> = (0..=10_000).map(|step| [f64::from(step) / 1e4; 2]).collect();
    let errors =
        solution.at_points(&diagonal)?.into_iter().map(|at| (at.u - (PI * at.point[0]).sin().powi(4)).abs());
    let largest = errors.fold(0.0, f64::max);
    println!("the largest error on the diagonal is {largest:.1e}");
    assert!(largest < 2e-4);

    let folder = tempfile::tempdir()?;
    let (vtu, picture) = (folder.path().join("u.vtu"), folder.path().join("hessian.svg"));
    solution.write_vtu(&vtu)?;
    FieldPlot::new(Field::Hessian).title("Curvature").save(&solution, &picture)?;
    assert!(std::fs::read_to_string(vtu)?.contains(r#"NumberOfCells="4608""#));
    assert!(std::fs::read_to_string(picture)?.contains("Curvature"));

    let profile = Profile::new(&solution, &[0.0, 0.3], &[1.0, 0.3])?.beside(&Problem::smooth())?;
    FieldPlot::new(Field::U).size(8.0, 6.0).title("").save_profile(&profile, folder.path().join("u.pdf"))?;
    assert!(profile.samples().all(|(_, at, exact)| exact.is_some_and(|exact| (at.u - exact.u).abs() < 2e-4)));
    Ok(())
}
