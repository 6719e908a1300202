//! Properties that every combination of a mesh, an element, conditions, a material, data and a formulation has.
//!
//! Each case is drawn from its seed. `BILAP_SEEDS=0..5000` runs those in the place of the first few.

use bilap::{Discretization, Formulation, Layers, Mesh, Model, Options, Problem, Report};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::common::*;

/// bilap promises that rounding leaves four digits.
const DIGITS: f64 = 1e-4;

#[derive(Debug)]
struct Case {
    mesh: String,
    refine: usize,
    perturb: f64,
    layers: Option<Layers>,
    element: String,
    eps: f64,
    boundary: String,
    plate: bool,
    poisson: f64,
    /// The rigidity, the tension and the foundation.
    material: [f64; 3],
    /// The one of those that varies, where the load is given.
    varying: Option<usize>,
    data: Option<&'static str>,
    has_point_load: bool,
    formulation: Formulation,
}

/// The factors by which a problem's numbers change with its units.
#[derive(Clone, Copy)]
struct Units {
    length: f64,
    /// Of the foundation, which the other terms follow.
    stiffness: f64,
    deflection: f64,
    /// Of ε, which the rigidity makes up for.
    eps: f64,
}

const SAME: Units = Units { length: 1.0, stiffness: 1.0, deflection: 1.0, eps: 1.0 };
const OTHER: Units = Units { length: 3e-3, stiffness: 7e5, deflection: 2e-7, eps: 0.04 };

fn pick<T: Copy>(random: &mut StdRng, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

impl Case {
    fn draw(seed: u64) -> Self {
        let random = &mut StdRng::seed_from_u64(seed);
        let (shape, [n, m]) = (random.random_range(0..8), [(); 2].map(|()| random.random_range(2..10)));
        let mesh = match shape {
            0 => format!("cube:{}x2x3", 1 + n / 3),
            1 | 2 => format!("lshape:{}", 1 + n / 3),
            3 => format!("square:{n}x{m}"),
            _ => format!("square:{n}"),
        };
        let degree = if shape == 0 { pick(random, &[1, 1, 2]) } else { pick(random, &[1, 1, 2, 2, 3, 5]) };
        let foundation = pick(random, &[0.0, 0.0, 1.0, 300.0]);
        let [all, one, other] = [(); 3].map(|()| pick(random, &["clamped", "supported", "sliding", "free"]));
        // Without a foundation, a clamped part holds the body.
        let last = if foundation == 0.0 { "clamped" } else { other };
        let boundary = match random.random_bool(0.2) {
            true => "clamped".to_owned(),
            false => format!("{all}; {one}:Y>0.6137; {last}:X<0.2713"),
        };
        let (eps, is_small) = (pick(random, &[1.0, 0.1, 1e-2, 1e-4, 1e-8]), shape > 0 && n * degree < 10);
        let layers = pick(random, &[None, None, None, Some(Layers::Shishkin), Some(Layers::Bakhvalov)]);
        let (plate, data) =
            (eps > 1e-3 && random.random_bool(0.4), pick(random, &[None, Some("1 + X - Y^2*X")]));
        Self {
            mesh,
            refine: usize::from(is_small && random.random_bool(0.3)),
            perturb: pick(random, &[0.0, 0.0, 0.2]),
            layers: layers.filter(|_| shape > 0 && eps > 1e-6),
            element: families(degree)[random.random_range(0..3)].clone(),
            eps,
            boundary,
            plate,
            poisson: pick(random, &[0.0, 0.3, -0.2]),
            material: [pick(random, &[1.0, 1.0, 2.5]), pick(random, &[1.0, 1.0, 0.4]), foundation],
            // Data on a loose edge needs a constant rigidity.
            varying: Some(random.random_range(usize::from(data.is_some())..6)).filter(|&which| which < 3),
            data,
            has_point_load: random.random_bool(0.2),
            formulation: pick(random, &ITERATIVE),
        }
    }

    fn build_mesh(&self) -> Mesh {
        let mut mesh = mesh(&self.mesh);
        if let Some(layers) = self.layers {
            mesh = mesh.with_layers(layers, self.eps, 2.0, 2).unwrap();
        }
        mesh.refined(self.refine).unwrap().perturbed(self.perturb, 1).unwrap()
    }

    fn discretize(&self, mesh: Mesh, units: Units, varying: Option<usize>) -> Discretization {
        let Units { length, stiffness, eps, .. } = units;
        let factors = [length.powi(4) / (eps * eps), length * length, 1.0];
        let [rigidity, tension, foundation] = [0, 1, 2].map(|which| {
            let shape = if varying == Some(which) { "2 + X*Y" } else { "1" };
            units.formula(stiffness * factors[which] * self.material[which], shape).parse().unwrap()
        });
        let model = bounded(&units.coordinates(&self.boundary)).poisson(self.poisson);
        let model: Model = if self.plate { model.plate(true) } else { model.tension(tension) };
        with_model(mesh, &self.element, model.rigidity(rigidity).foundation(foundation))
    }

    /// None if the solve has failed, and says so.
    fn solve(
        &self,
        method: &Discretization,
        problem: &Problem,
        eps: f64,
        form: Formulation,
    ) -> Option<Report> {
        let options = Options::default().formulation(form).estimate(true);
        match method.solve(problem, eps, &options) {
            Err(bilap::Error::Rounding(_)) => None,
            solution => Some(solution.unwrap().report().clone()).filter(|report| report.converged),
        }
    }

    /// The compliance, the two norms and the estimate for a given load, in the case's own units.
    fn figures(&self, mesh: &Mesh, units: Units, form: Formulation) -> Option<[f64; 4]> {
        let (Units { length, stiffness, deflection, eps }, dim) = (units, mesh.dim());
        let (volume, load) = (length.powi(dim as i32), stiffness * deflection);
        let mut problem = Problem::load(&units.formula(load, "1 + X + 3*Y^2")).unwrap();
        if let Some(data) = self.data {
            problem = problem.with_data(&units.formula(deflection, data)).unwrap();
        }
        if self.has_point_load {
            let point = [0.4127, 0.5531, 0.3719].map(|x| x * length);
            problem = problem.with_point_load(&point[..dim], 0.1 * load * volume).unwrap();
        }
        let report =
            self.solve(&self.discretize(mesh.clone(), units, self.varying), &problem, eps * self.eps, form)?;
        let norm = deflection * volume.sqrt();
        Some([
            report.compliance / (stiffness * norm * norm),
            report.gradient_norm * length / norm,
            report.hessian_norm * (eps / length).powi(2) / (stiffness * norm),
            report.estimate.unwrap() / (stiffness.sqrt() * norm),
        ])
    }

    /// A polynomial of the element's degree is found exactly, and has no estimate.
    fn passes_patch_test(&self, mesh: &Mesh) -> Option<Result<(), String>> {
        let degree = self.element.split(',').nth(1).unwrap();
        let last = ["y", "z"][mesh.dim() - 2];
        let exact = Problem::exact(&format!("1 + x - ((x + 2*{last} - y/2)/3)^{degree}")).unwrap();
        let method = self.discretize(mesh.clone(), SAME, None);
        let report = self.solve(&method, &exact.with_exact_data().unwrap(), self.eps, self.formulation)?;
        let errors = report.errors.unwrap();
        let figures = [errors.l2, errors.l2_lifted.unwrap(), errors.err1, report.estimate.unwrap()];
        Some(if figures.iter().all(|&it| it < 0.1 * DIGITS) {
            Ok(())
        } else {
            Err(format!("patch test: {figures:?}"))
        })
    }

    /// What each property has shown, or none where a solve has failed and said so.
    fn check(&self) -> Vec<Option<Result<(), String>>> {
        let mesh = self.build_mesh();
        let moved = |map: &dyn Fn(usize, f64) -> f64| {
            let (coordinates, cells) = arrays(&mesh);
            let moved = coordinates.into_iter().enumerate().map(|(place, x)| map(place, x));
            Mesh::new(mesh.dim(), &Vec::from_iter(moved), &cells).unwrap()
        };
        let own = self.figures(&mesh, SAME, self.formulation);
        let agrees = |what: &str, other: Option<[f64; 4]>| {
            let (own, other) = own.zip(other)?;
            // A small estimate has fewer digits, since the tolerance is relative to the solution's energy.
            let sizes = [own[0].abs(), own[1], own[2], own[3].max(1e-3 * own[0].abs().sqrt())];
            // A figure that is withheld must be so in both.
            let is_near = |at: usize| {
                (own[at] - other[at]).abs() <= DIGITS * sizes[at] || own[at].is_nan() && other[at].is_nan()
            };
            Some(if (0..own.len()).all(is_near) {
                Ok(())
            } else {
                Err(format!("{what}: {own:?}, {other:?}"))
            })
        };
        let other_form = ITERATIVE[usize::from(self.formulation == Formulation::Mixed)];
        let shaken = moved(&|place, x| x + 1e-12 * (place as f64).sin());
        vec![
            self.passes_patch_test(&mesh),
            agrees("the other form", self.figures(&mesh, SAME, other_form)),
            agrees("a shaken mesh", self.figures(&shaken, SAME, self.formulation)),
            agrees("other units", self.figures(&moved(&|_, x| x * OTHER.length), OTHER, self.formulation)),
        ]
    }
}

impl Units {
    /// A text in X and Y, which are the case's own coordinates.
    fn coordinates(self, text: &str) -> String {
        text.replace('X', &format!("(x/{:e})", self.length)).replace('Y', &format!("(y/{:e})", self.length))
    }

    fn formula(self, factor: f64, shape: &str) -> String {
        format!("{factor:e} * ({})", self.coordinates(shape))
    }
}

#[test]
fn patch_tests_hold_and_results_do_not_depend_on_the_form_on_rounding_or_on_the_units() {
    let seeds = std::env::var("BILAP_SEEDS").unwrap_or("0..60".to_owned());
    let (first, end) = seeds.split_once("..").unwrap();
    let outcomes: Vec<_> = (first.parse::<u64>().unwrap()..end.parse().unwrap())
        .into_par_iter()
        .flat_map_iter(|seed| Case::draw(seed).check().into_iter().map(move |outcome| (seed, outcome)))
        .collect();
    let fault = |(seed, outcome): &(u64, Option<Result<(), String>>)| {
        Some(format!("seed {seed}, {}\n  {:?}", outcome.clone()?.err()?, Case::draw(*seed)))
    };
    let faults: Vec<String> = outcomes.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    let unsolved: Vec<u64> = outcomes.iter().filter(|it| it.1.is_none()).map(|it| it.0).collect();
    println!("{} of {} checks met a solve that failed: {unsolved:?}", unsolved.len(), outcomes.len());
    assert!(50 * unsolved.len() <= outcomes.len());
}
