//! A rank's share of a problem, before it has heard from the other ranks.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, ensure};
use crate::mesh::{MeshSource, Rank, Share};
use crate::method::{BoundaryPart, Extremes, Restraints, Spaces};
use crate::options::Declared;
use crate::output::json;
use crate::problem::Problem;
use crate::request::Request;
use crate::solver::{Formulation, Options, check_least_size, rounding};

/// The options that only a serial solve has, and the values that say what a distributed one does anyway.
const SERIAL_ONLY: [(&str, &[&str]); 14] = [
    ("perturb", &["0"]),
    ("stress", &["full"]),
    ("space", &["virtual"]),
    ("norm", &["schur"]),
    ("blocks", &["amg"]),
    ("spectrum", &["false"]),
    ("double_mesh", &["false"]),
    ("estimate", &["false"]),
    ("adapt", &[]),
    ("recipe", &[]),
    ("amg", &[]),
    ("mass", &[]),
    ("theta", &[]),
    ("repeats", &["1"]),
];

/// One rank's mesh and spaces.
pub struct Draft {
    pub(super) request: Request,
    pub(super) problem: Problem,
    pub(super) probes: Vec<Vec<f64>>,
    pub(super) spaces: Spaces,
}

/// What all ranks must know of each share. The sum of all is one too.
#[derive(Serialize, Deserialize)]
pub(super) struct Survey {
    smallest_height: f64,
    largest_aspect_ratio: f64,
    /// The [estimate](rounding::false_energy_estimate) of rounding, and its [inner part](rounding::inner_false_energy).
    /// Until all are heard, they are multiplied by the [least energy](rounding::least_energy), which a share cannot know.
    pub false_energy: [f64; 2],
    pub parts: Vec<BoundaryPart>,
    restraints: Restraints,
    extremes: Extremes,
    /// For each probe and then each point load, whether it lies in the mesh.
    is_inside: Vec<bool>,
    /// Its own part of the [dimensions](Spaces::dimensions).
    pub dimensions: [usize; 2],
}

impl Request {
    /// Refuses by name what a distributed solve does not offer, and checks the rest as far as it can without a mesh.
    pub(crate) fn check_for_ranks(&self, folder: &Path) -> Result<()> {
        let Self { case, model, options } = self;
        ensure!(!options.is_for_modes(), Invalid, "modes are not offered on ranks; `bilap modes` has them");
        let usual = Options::default().formulation(options.formulation).chosen_solver();
        let others = [
            ("formulation", options.formulation == Formulation::FirstOrder),
            ("solver", options.chosen_solver() != usual),
        ];
        let text = |name| case.text(name).or_else(|| model.text(name)).or_else(|| options.text(name));
        let is_serial =
            |(name, allowed): (_, &[&str])| (name, text(name).is_some_and(|it| !allowed.contains(&&*it)));
        if let Some((name, _)) = others.into_iter().chain(SERIAL_ONLY.map(is_serial)).find(|pair| pair.1) {
            let value =
                text(name).filter(|value| value != "true").map_or(String::new(), |it| format!(" {it}"));
            let flag = name.replace('_', "-");
            return Err(Error::Invalid(format!(
                "--{flag}{value} is not offered on ranks; `bilap solve` has it"
            )));
        }
        ensure!(
            !model.is_by_cells(),
            Invalid,
            "a value for each cell is not offered on ranks; give a formula or regions"
        );
        case.check(folder, model, options)
    }
}

impl Draft {
    /// Builds the share of the mesh. The solution will be evaluated at the `probes`.
    pub fn new(request: Request, probes: Vec<Vec<f64>>, rank: Rank) -> Result<Self> {
        let (Request { case, model, options }, element) = (&request, request.element());
        request.check_for_ranks(Path::new(""))?;
        let approve = |dim, cells| check_least_size(dim, cells, element, options);
        let source = MeshSource::parse(&case.mesh, Path::new(""))?;
        let mesh = source.build_share(case.layering_of(&source, model)?, case.refine, rank, approve)?;
        element.check_dimension(mesh.dim())?;
        model.check(element, Some(mesh.dim()))?;
        model.check_meant(&mesh)?;
        // What holds the body is known only from all shares.
        let mut spaces = Spaces::new(mesh, element, model)?;
        spaces.restraints = Restraints::default();
        Ok(Self { spaces, problem: request.problem()?, probes, request })
    }

    fn points(&self) -> Result<Vec<Vec<f64>>> {
        let data = self.spaces.data(&self.problem, self.request.eps())?;
        Ok(self.probes.iter().chain(data.point_loads.iter().map(|load| &load.point)).cloned().collect())
    }

    /// What the other ranks must know of this one.
    pub fn survey(&self) -> Result<String> {
        let (spaces @ Spaces { mesh, quality, conditions, locator, .. }, eps) =
            (&self.spaces, self.request.eps());
        let is_inside = |point: Vec<f64>| locator.cells_at(mesh, &point).map(|cells| !cells.is_empty());

        let estimate = rounding::false_energy_estimate(spaces, eps);
        json::text(&Survey {
            smallest_height: quality.smallest_height,
            largest_aspect_ratio: quality.largest_aspect_ratio,
            false_energy: [estimate, rounding::inner_false_energy(spaces, eps).min(estimate)]
                .map(|share| share * rounding::least_energy(spaces, eps)),
            parts: conditions.parts.clone(),
            restraints: Restraints::of(mesh, conditions, &spaces.material, &quality.shapes),
            extremes: spaces.material.extremes,
            is_inside: self.points()?.into_iter().map(is_inside).collect::<Result<_>>()?,
            dimensions: spaces.own_dimensions(),
        })
    }

    /// Makes the checks that need all ranks' surveys, and gives its spaces the figures of the whole mesh.
    pub(super) fn hear(&mut self, surveys: &[String]) -> Result<Survey> {
        let surveys = surveys.iter().map(|text| json::read(text)).collect::<Result<Vec<Survey>>>()?;
        let mut all =
            surveys.into_iter().reduce(Survey::with).ok_or_else(|| Error::Invalid("no survey".into()))?;
        all.parts.iter().try_for_each(|part| part.check(&self.spaces.mesh))?;
        all.restraints.check(&self.spaces.mesh)?;
        (self.spaces.material.extremes, self.spaces.restraints) =
            (all.extremes, std::mem::take(&mut all.restraints));
        let least_energy = rounding::least_energy(&self.spaces, self.request.eps());
        all.false_energy = all.false_energy.map(|energy| energy / least_energy);
        self.spaces.material.check_eps(self.request.eps())?;
        if let Some((point, _)) = self.points()?.into_iter().zip(&all.is_inside).find(|pair| !pair.1) {
            return Err(Error::Invalid(format!("the point {point:?} lies outside the mesh")));
        }
        let quality = &mut self.spaces.quality;
        (quality.smallest_height, quality.largest_aspect_ratio) =
            (all.smallest_height, all.largest_aspect_ratio);
        Ok(all)
    }
}

impl Survey {
    fn with(mut self, other: Self) -> Self {
        for (part, other) in self.parts.iter_mut().zip(other.parts) {
            (part.faces, part.kept) = (part.faces + other.faces, part.kept + other.kept);
        }

        self.is_inside.iter_mut().zip(other.is_inside).for_each(|(own, other)| *own |= other);
        Self {
            smallest_height: self.smallest_height.min(other.smallest_height),
            largest_aspect_ratio: self.largest_aspect_ratio.max(other.largest_aspect_ratio),
            false_energy: [0, 1].map(|i| self.false_energy[i].hypot(other.false_energy[i])),
            dimensions: [0, 1].map(|i| self.dimensions[i] + other.dimensions[i]),
            restraints: self.restraints.with(other.restraints),
            extremes: self.extremes.with(other.extremes),
            ..self
        }
    }
}

pub(super) fn share_of(spaces: &Spaces) -> Result<&Share> {
    spaces.mesh.share().ok_or_else(|| Error::Invalid("the mesh is no rank's share".to_owned()))
}
