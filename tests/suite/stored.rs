//! Meshes and solutions through `serde`.

use bilap::{Formulation, Layers, Mesh, Problem, Solution};
use serde_json::{Value, json};

use crate::common::*;

#[test]
fn a_mesh_comes_back_with_its_numbers_and_its_parts() {
    let sorted = with_model(mesh("meshes/named-parts.msh"), "1", bounded("sliding:mirror")).mesh().clone();
    for mesh in [sorted, layer_mesh(&[8, 8], Layers::Bakhvalov, 1e-12, "1"), mesh("box4:1")] {
        let copy: Mesh = serde_json::from_value(json!(mesh)).unwrap();
        assert_eq!(format!("{copy:?}"), format!("{mesh:?}"));
    }
}

#[test]
fn a_solution_comes_back_whole_or_is_refused() {
    let (method, problem) =
        (with_model(mesh("square:2"), "2", bounded("sliding:top")), Problem::load(LOAD).unwrap());
    let solution = method.solve(&problem.with_data("x*y").unwrap(), 0.1, &tight(Formulation::Mixed)).unwrap();
    let copy: Solution = serde_json::from_value(json!(solution)).unwrap();
    assert_eq!(
        (copy.report(), copy.sigma_coefficients()),
        (solution.report(), solution.sigma_coefficients())
    );
    assert_eq!(json!(copy.at(&[0.3, 0.9]).unwrap()), json!(solution.at(&[0.3, 0.9]).unwrap()));
    let [own, other] =
        [&solution, &copy].map(|one| one.weak_function().unwrap().weak_gradient(&[0.1, 0.9]).unwrap());
    assert_eq!(own, other);

    for (place, value) in [
        ("/format", json!(2)),
        ("/mesh/cells/0", json!(99)),
        ("/mesh/boundary/0/0", json!(99)),
        ("/mesh/parts/0/faces/0", json!(0)),
        ("/report/element", json!([1, 1, 1])),
        ("/unknowns", json!([])),
    ] {
        let mut stored: Value = json!(solution);
        *stored.pointer_mut(place).unwrap() = value;
        assert!(serde_json::from_value::<Solution>(stored).is_err(), "{place}");
    }
}

#[test]
fn a_solution_of_the_first_format_opens_whole() {
    let stored: Value = serde_json::from_slice(&std::fs::read(data("solution-1.json")).unwrap()).unwrap();
    let solution: Solution = serde_json::from_value(stored.clone()).unwrap();
    assert_close(&[solution.at(&[-0.3, 0.4]).unwrap().u], &[-0.106_711_517_667_645_6], 1e-12, "u");
    let again = json!(solution);
    for (key, value) in stored["report"].as_object().unwrap().iter().filter(|(key, _)| *key != "spectrum") {
        assert_eq!(&again["report"][key], value, "{key}");
    }
    assert_eq!(again["report"]["spectrum"]["positive"], stored["report"]["spectrum"]["positive"]);
}
