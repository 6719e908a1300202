//! Solve, estimate, mark and bisect, until the estimate meets a tolerance.

mod marking;

use std::ops::ControlFlow;
use std::time::Instant;

use super::assembly::Assembly;
use super::iteration::{AdaptationStep, Stage};
use super::memory::check_least_size;
use super::options::Options;
use super::report::{RIGID, SHORT_OF_TOLERANCE};
use super::rounding::hidden_from_estimate;
use super::solution::Solution;
use super::system::System;
use crate::error::{Error, Result, ensure};
use crate::mesh::{Bisection, Depth, Layering, Mesh, Origin};
use crate::method::{Norms, Property, Spaces};
use crate::preconditioner::Own;
use crate::problem::{Jump, Problem};
use marking::{Refinement, mark};

/// Rounding has stopped the estimate if it does not fall in so many steps …
const IDLE_STEPS: usize = 4;
/// … from below this share of the solution.
const NEAR_ROUNDING: f64 = 1e-7;

type Watch<'a> = &'a mut dyn FnMut(Stage) -> ControlFlow<()>;

pub struct Adaptivity<'a> {
    /// The first mesh, with the element and the model.
    pub start: &'a Spaces,
    pub problem: &'a Problem,
    pub eps: f64,
    pub options: &'a Options,
    pub tolerance: f64,
}

/// The mesh that is bisected, the layers that are put on it, and the surfaces along which that is then cut.
struct Meshes {
    bisection: Bisection,
    layering: Option<Layering>,
    /// The jumps of the coefficients. A cell has one value, so bisection alone would make a staircase of each.
    jumps: Vec<Jump>,
    /// For each cell of the last mesh.
    origins: Vec<Origin>,
}

impl Meshes {
    /// The mesh to solve on, from the bisected one.
    fn finish(&mut self, mut mesh: Mesh) -> Result<Mesh> {
        self.origins = (0..mesh.cell_count()).map(|cell| Origin { cell, thickness: None }).collect();
        if let Some(layering) = self.layering {
            (mesh, self.origins) = mesh.layered(layering, Depth::Kept)?;
        }
        for jump in &self.jumps {
            if let Some((cut, parents)) = mesh.cut(|ends| jump.between(ends))? {
                (mesh, self.origins) =
                    (cut, parents.into_iter().map(|parent| self.origins[parent]).collect());
            }
        }
        Ok(mesh)
    }

    fn refine(&mut self, Refinement { cells, layering }: Refinement) -> Result<Mesh> {
        self.layering = layering;
        let beneath = self.bisection.refine(&cells)?;
        self.finish(beneath)
    }
}

impl Adaptivity<'_> {
    /// Only the first step can end in an error. If a later one does, the last solution is returned with that failure.
    pub fn run(&self, watch: Watch) -> Result<Solution> {
        let (clock, given) = (Instant::now(), &self.start.mesh);
        self.options.check(self.start.reference.element)?;
        self.options.check_dimension(given.dim())?;
        let (coarse, layering) = given.beneath().map_or((given, None), |it| (&it.mesh, Some(it.layering)));
        let mut coarse = coarse.clone();
        self.start.model.boundary.name_comparisons(&mut coarse)?;
        let mut jumps = Vec::new();
        for coefficient in Property::STATIC.into_iter().filter_map(|it| self.start.model.coefficient(it)) {
            jumps.extend(coefficient.jumps(given)?);
        }
        let mut meshes =
            Meshes { bisection: Bisection::new(coarse.clone()), layering, jumps, origins: Vec::new() };
        let first = meshes.finish(coarse)?;
        let (mut solution, mut steps) = (self.resolve_and_solve(first, &mut meshes, watch)?, Vec::new());
        let stop = loop {
            steps.push(step_of(&solution, clock));
            match self.next_solution(&solution, &steps, &mut meshes, watch) {
                Ok(Some(next)) => solution = next,
                end => break end.err(),
            }
        };
        Ok(self.conclude(solution, steps, stop, clock))
    }

    /// None if the last one is the result.
    fn next_solution(
        &self,
        last: &Solution,
        steps: &[AdaptationStep],
        meshes: &mut Meshes,
        watch: Watch,
    ) -> Result<Option<Solution>> {
        let step = steps[steps.len() - 1];
        let (flow, share) = (watch(Stage::Adapted(step)), step.relative_estimate());
        if !last.report.converged || share == 0.0 {
            return Ok(None);
        }
        let floor = hidden_from_estimate(&last.spaces, self.eps, self.options.formulation);
        ensure!(
            floor <= self.tolerance.max(share),
            Rounding,
            "rounding in the hybrid matrix may cause an error of {floor:.0e}, which the estimate cannot see; use \
             --formulation mixed"
        );
        if share <= self.tolerance {
            return Ok(None);
        }
        flow.continue_value().ok_or(Error::Stopped)?;
        check_progress(steps, last)?;
        let mesh = meshes.refine(mark(last, &meshes.origins, meshes.layering, share / self.tolerance))?;
        self.check_size(&mesh, || match marking::lacks_layers(last) {
            true => "; most of the error is in boundary layers, which --layers bakhvalov resolves".to_owned(),
            false => String::new(),
        })?;
        let next = self.resolve_and_solve(mesh, meshes, watch)?;
        next.report.failure.clone().map_or(Ok(Some(next)), |cause| Err(Error::Numerical(cause)))
    }

    /// Makes the last solution's report that of the whole.
    fn conclude(
        &self,
        mut last: Solution,
        steps: Vec<AdaptationStep>,
        stop: Option<Error>,
        clock: Instant,
    ) -> Solution {
        let (Solution { spaces, report, .. }, length) = (&mut last, self.start.bending_length(self.eps));
        // The estimate has measured what the corners cost.
        let of_corners = spaces.corners.warning(&spaces.mesh, length);
        report.warnings.retain(|warning| Some(warning) != of_corners.as_ref());
        report.warnings.extend(self.start.corners.warning_after_adaptivity(&self.start.mesh, length));
        if let Some(cause) = stop {
            let (share, tolerance) = (steps[steps.len() - 1].relative_estimate(), self.tolerance);
            report.converged = false;
            report.failure = Some(format!(
                "{SHORT_OF_TOLERANCE}the estimate is {share:.2e} of the energy norm, and {tolerance:e} is asked for; {cause}"
            ));
        }
        let earlier = clock.elapsed().as_secs_f64() - report.seconds.total;
        let ends = report.spread.iter_mut().flat_map(|spread| [&mut spread.least, &mut spread.most]);
        ends.chain([&mut report.seconds]).for_each(|seconds| seconds.total += earlier);
        report.adaptation = steps;
        last.began = Some(clock);
        last
    }

    /// Solves on the mesh, once it has been bisected towards any feature of the load or the material that it does not see.
    fn resolve_and_solve(&self, mut mesh: Mesh, meshes: &mut Meshes, watch: Watch) -> Result<Solution> {
        loop {
            let (message, cells) = match self.solve_on(mesh, watch) {
                Err(Error::Unresolved { message, cells }) => (message, cells),
                outcome => return outcome,
            };
            let mut beneath: Vec<usize> = cells.iter().map(|&cell| meshes.origins[cell].cell).collect();
            beneath.sort_unstable();
            beneath.dedup();
            let finer = meshes.refine(Refinement { cells: beneath, layering: meshes.layering });
            mesh = finer
                .and_then(|finer| self.check_size(&finer, String::new).map(|()| finer))
                .map_err(|cause| Error::Unresolved { message: format!("{message}. But {cause}"), cells })?;
        }
    }

    /// The options' `adapt` is how accurately this one solve must see its data.
    fn solve_on(&self, mesh: Mesh, watch: Watch) -> Result<Solution> {
        let assembly = Assembly::new(self.start.on(mesh)?);
        let options = Options { estimate: true, ..*self.options };
        System::new(&assembly, self.eps, &options, Own::default())?
            .for_one_solve()
            .solve_watched(self.problem, watch)
    }

    fn check_size(&self, mesh: &Mesh, advice: impl Fn() -> String) -> Result<()> {
        let (cells, most) = (mesh.cell_count(), self.options.chosen_max_cells());
        ensure!(
            cells <= most,
            TooLarge,
            "the next mesh has {cells} cells, and --max-cells is {most}{}",
            advice()
        );
        check_least_size(mesh.dim(), cells as f64, self.start.reference.element, self.options)
    }
}

fn step_of(Solution { spaces, fields, report, .. }: &Solution, clock: Instant) -> AdaptationStep {
    AdaptationStep {
        cells: report.cells,
        unknowns: report.unknowns.system,
        layer_count: spaces.mesh.beneath().map(|beneath| beneath.layering.rows()),
        estimate: report.estimate.unwrap_or_default(),
        energy_norm: Norms::of(spaces, fields, report.eps).estimated,
        error: report.errors.and_then(|errors| errors.energy),
        compliance: report.compliance,
        iterations: report.iterations,
        further_iterations: report.further_iterations,
        total_iterations: report.total_iterations,
        seconds: clock.elapsed().as_secs_f64(),
    }
}

/// Far above rounding an estimate may stand still for a while, as until the cells have reached a layer's width.
fn check_progress(steps: &[AdaptationStep], Solution { report, .. }: &Solution) -> Result<()> {
    let least = |steps: &[AdaptationStep]| {
        steps.iter().map(|it| it.relative_estimate()).fold(f64::INFINITY, f64::min)
    };
    let (earlier, recent) = steps.split_at(steps.len().saturating_sub(IDLE_STEPS));
    let is_noisy = least(earlier) < NEAR_ROUNDING.max(100.0 * report.residual)
        || report.warnings.iter().any(|warning| warning == RIGID);
    ensure!(
        !is_noisy || least(recent) < least(earlier),
        Rounding,
        "it has not fallen in {IDLE_STEPS} steps, and is as small as rounding or --tol lets it be"
    );
    Ok(())
}
