//! From the ranks' solutions to one report.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::draft::share_of;
use super::local::Local;
use crate::amg::{LevelSize, Summary};
use crate::error::{Result, ensure};
use crate::machine;
use crate::method::{ErrorSquares, Fields, Lifted, LoadDoubts, Norms, PointValues};
use crate::options::name_of;
use crate::output::{json, vtu};
use crate::preconditioner::{Blocks, Norm, Preconditioner, PreconditionerKind};
use crate::solver::rounding::{SPOILT, SPOILT_BY_NOISE, hessian_noise, visible_share};
use crate::solver::{
    FurtherIterations, Noise, RIGID, Report, SIGMA_SLACK, Seconds, Unknowns, Withheld, slow_at_corners,
    tolerance_for_errors,
};

/// A rank's share of a solution.
pub struct Partial {
    fields: Fields,
    /// What the other ranks must know of it.
    pub figures: String,
}

/// A rank's terms of what is reported. The sum of all has the same form.
#[derive(Default, Serialize, Deserialize)]
pub struct Totals {
    compliance: f64,
    norms: Norms,
    /// The [noise](hessian_noise) in ε⁻²σ_h.
    noise: f64,
    errors: Option<ErrorSquares>,
    probes: Vec<Option<PointValues>>,
    /// The warnings about the mesh.
    warnings: Vec<String>,
    slow_at_corners: Option<String>,
    breach: Option<String>,
    load_doubts: LoadDoubts,
    withheld: Withheld,
    peak_bytes: Option<u64>,
}

/// What PETSc has done.
#[derive(Deserialize)]
pub struct Progress {
    unknowns: usize,
    iterations: usize,
    /// The main solve's later iterations, before any that were for the errors.
    later_iterations: usize,
    /// The iterations of the solves for σ alone, likewise.
    sigma_iterations: usize,
    /// All iterations that were for the errors.
    error_iterations: usize,
    /// Whether a restart no longer lowered the residual.
    has_stalled: bool,
    history: Vec<f64>,
    /// The last residual's size in the energy norm, about.
    residual: f64,
    /// The size of the right-hand side in the energy norm, about.
    reference: f64,
    /// The last residual of the solve for σ, relative to its right-hand side.
    sigma_residual: f64,
    is_cut_short: bool,
    /// PETSc's reason, if a method has ended before its recurrence reached the tolerance, and a restart has not helped.
    breakdown: Option<i32>,
    /// The unknowns and the entries of each level.
    levels: Vec<[usize; 2]>,
    /// With the degree of the polynomial in M, for the mixed form.
    theta: Option<(f64, usize)>,
    seconds: Seconds,
}

impl Local {
    /// From the system's `solution`, its [`u`](Self::u_of), and the solution with M if that is
    /// [needed](Self::needs_mass).
    pub fn partial(&self, solution: &[f64], u: &[f64], hessian: Option<&[f64]>) -> Result<Partial> {
        let (Self { spaces, forcing, .. }, eps) = (self, self.request.eps());
        let (mesh, data) = (&spaces.mesh, &*spaces.data(&self.problem, eps)?);
        let fields = match hessian {
            Some(hessian) => self.mixed()?.fields(spaces, u, hessian, &forcing.boundary),
            None => self.hybrid.recover(solution, forcing).1,
        };
        let measure =
            |exact| ErrorSquares::measure(spaces, &fields, &Lifted::new(spaces, &fields, eps), exact, eps);
        let (errors, too_sharp) = data.exact.as_ref().map(|it| measure(&it.derivatives)).transpose()?.unzip();
        let probe = |point: &Vec<f64>| {
            let (cell, lambda) = spaces.locator.locate(mesh, point).ok().filter(|at| mesh.owns_cell(at.0))?;
            Some(PointValues { point: point.clone(), ..fields.on_cell(spaces, eps, cell).at(&lambda) })
        };
        let work = self.u_links()?.own.into_iter().map(|at| forcing.load[at as usize] * u[at as usize]);

        let figures = Totals {
            compliance: work.sum::<f64>() + forcing.fixed_work,
            norms: Norms::of(spaces, &fields, eps),
            noise: hessian_noise(spaces, u).map_or(0.0, |it| it.0),
            errors,
            probes: self.probes.iter().map(probe).collect(),
            warnings: spaces.warnings().collect(),
            slow_at_corners: slow_at_corners(spaces, eps),
            breach: self.premises.breach.clone(),
            load_doubts: forcing.doubts.clone(),
            withheld: Withheld::of(spaces, data, eps, too_sharp.flatten()),
            peak_bytes: machine::peak_bytes(),
        };
        let sums = figures.norms.all().into_iter().chain(errors.into_iter().flat_map(|errors| errors.0));
        ensure!(
            sums.chain([figures.compliance, figures.noise]).all(f64::is_finite),
            Numerical,
            "the solution is too large for double precision; rescale the load"
        );
        Ok(Partial { figures: json::text(&figures)?, fields })
    }

    /// The residual, in the energy norm, at which σ is as accurate as a serial solve makes it, and if asked, any errors too.
    pub fn wanted_residual(&self, totals: &Totals, is_for_errors: bool) -> f64 {
        let (eps, options, norms) = (self.request.eps(), self.request.options(), totals.norms);
        let energy = norms.energy();
        let share = visible_share(&self.spaces, eps).max(norms.bending / energy);
        let errors =
            totals.errors.filter(|_| is_for_errors && options.tolerance.is_none()).map(|it| it.errors(eps));
        let for_errors = errors.map_or(1.0, |errors| tolerance_for_errors(&self.spaces, eps, norms, &errors));
        energy * (options.chosen_tolerance() * (SIGMA_SLACK * share).min(1.0)).min(for_errors).max(1e-15)
    }

    fn failure(&self, totals: &Totals, progress: &Progress, residual: f64) -> Option<String> {
        let allowed = SPOILT.max(self.request.options().chosen_tolerance());
        let what = if progress.is_cut_short {
            let limit = self.request.options().max_iterations;
            return Some(format!(
                "the solve did not converge in {limit} iterations; raise --max-iterations or --tol"
            ));
        } else if let Some(reason) = progress.breakdown {
            format!("the Krylov method broke down, with PETSc's reason {reason}")
        } else if totals.noise > SPOILT_BY_NOISE * totals.norms.hessian {
            "the last bit of u changes the fourth digit of sigma".to_owned()
        } else if residual * (1.0 + self.excess_stiffness()).sqrt() > allowed {
            format!("the residual stalled at {residual:.1e}")
        } else if progress.sigma_residual > allowed {
            "sigma cannot be found to four digits".to_owned()
        } else {
            return None;
        };
        Some(format!(
            "rounding spoils this solve: {what}; try `bilap solve`, which can factorize and names the worst cell"
        ))
    }

    /// The report, and the fields at the probes.
    pub fn report(&self, totals: Totals, progress: Progress) -> Result<(Report, Vec<PointValues>)> {
        let (spaces, options, eps) = (&*self.spaces, self.request.options(), self.request.eps());
        let residual = if progress.reference == 0.0 { 0.0 } else { progress.residual / progress.reference };
        let (failure, Norms { gradient: gradient_norm, hessian: hessian_norm, .. }) =
            (self.failure(&totals, &progress, residual), totals.norms);
        let is_rigid = failure.is_none()
            && progress.residual > SPOILT.max(options.chosen_tolerance()) * totals.norms.energy();
        let knows_solution = self.premises.knows_solution && totals.breach.is_none();
        // Only the sums over all ranks show an unresolved load, so it fails the solve afterwards.
        let (of_load, failure) = match totals.load_doubts.verdict(None, totals.errors.is_some()) {
            Ok(warning) => (warning, failure),
            Err(unresolved) => (None, Some(unresolved.to_string())),
        };
        let doubts = [totals.slow_at_corners.filter(|_| !knows_solution), of_load, totals.breach];
        let warnings = totals.warnings.into_iter().chain(doubts.into_iter().flatten());
        let levels = progress.levels.iter().map(|&[unknowns, entries]| LevelSize { unknowns, entries });
        let ([sigma, u], share) = (self.survey.dimensions, share_of(spaces)?);
        let preconditioner = describe(progress.theta);
        let data =
            if spaces.data(&self.problem, eps)?.boundary.is_some() { progress.later_iterations } else { 0 };
        let further = FurtherIterations {
            sigma: progress.sigma_iterations + progress.later_iterations - data,
            data,
            errors: progress.error_iterations,
        };
        let (errors, floor) = (
            totals.errors.map(|squares| squares.errors(eps)),
            f64::from(progress.has_stalled) * progress.residual,
        );
        let noise = Noise::new(spaces, eps, options.formulation, totals.norms, floor);
        let mut report = Report {
            dim: self.dim(),
            cells: share.whole.cells as usize,
            h: spaces.quality.mean_size,
            h_beneath: spaces.mesh.size_beneath(),
            element: spaces.reference.element.degrees(),
            eps,
            problem: self.problem.to_string(),
            model: spaces.model.clone(),
            boundary_parts: self.survey.parts.clone(),
            formulation: options.formulation,
            solver: options.chosen_solver(),
            norm: preconditioner.norm.or(options.norm).unwrap_or(Norm::Lifted),
            blocks: Blocks::Amg,
            preconditioner,
            tolerance: options.chosen_tolerance(),
            unknowns: Unknowns { sigma, u, system: progress.unknowns },
            iterations: progress.iterations,
            further_iterations: Some(further),
            sigma_iterations: further.total(),
            total_iterations: progress.iterations + further.total(),
            converged: failure.is_none(),
            limited_by_rounding: failure.is_none() && residual > options.chosen_tolerance(),
            failure,
            residual,
            residual_history: progress.history,
            compliance: totals.compliance,
            gradient_norm,
            hessian_norm,
            errors,
            estimates: None,
            estimate: None,
            at_rounding_floor: errors
                .iter()
                .flat_map(|it| noise.hidden_among(it))
                .map(str::to_owned)
                .collect(),
            adaptation: Vec::new(),
            eigenvalues: Vec::new(),
            dilution: Vec::new(),
            cycles: None,
            choices: Vec::new(),
            multigrid: Some(Summary::new(levels.collect(), None)),
            mass_steps: progress.theta.map(|(_, steps)| steps),
            spectrum: None,
            convergence_factor: None,
            work_per_digit: None,
            seconds: progress.seconds,
            spread: None,
            peak_bytes: totals.peak_bytes,
            ranks: Some(share.rank.count),
            warnings: warnings.chain(is_rigid.then(|| RIGID.to_owned())).collect(),
        };
        report.derive_rates();
        totals.withheld.apply_to(&mut report, knows_solution);
        Ok((report, totals.probes.into_iter().flatten().collect()))
    }

    /// What `--json` prints for that report.
    pub fn json(&self, report: &Report, probes: &[PointValues]) -> Result<String> {
        json::report(&self.request.case, self.request.options(), report, probes)
    }

    /// Writes the fields on the rank's own cells, unless it has none. Tells whether it has.
    pub fn write_piece(&self, partial: &Partial, path: &Path) -> Result<bool> {
        let has_cells = (0..self.spaces.mesh.cell_count()).any(|cell| self.spaces.mesh.owns_cell(cell));
        if has_cells {
            vtu::write(path, &self.spaces, &partial.fields, self.request.eps())?;
        }
        Ok(has_cells)
    }

    /// Checks before the solve that the fields can be written to this `.pvtu` file.
    pub fn check_pvtu(&self, path: &Path) -> Result<()> {
        vtu::check_dimension(&self.spaces.mesh)?;
        vtu::check_index(path)
    }

    /// Writes that file, given the paths from it to the pieces.
    pub fn write_pvtu(path: &Path, pieces: &[String]) -> Result<()> {
        vtu::write_index(path, pieces)
    }
}

/// It is the same for every problem, so its flags only name what may be named.
fn describe(theta: Option<(f64, usize)>) -> Preconditioner {
    let (norm, theta) = (theta.map(|_| Norm::Schur), theta.map(|(theta, _)| theta));
    let flags = norm.iter().flat_map(|norm| ["--norm".to_owned(), name_of(norm)]);
    let rest = theta
        .map_or(String::new(), |theta| format!(", schur norm, θ = {theta}, Schwarz polynomial for the mass"));
    Preconditioner {
        kind: PreconditionerKind::Multigrid,
        label: format!("distributed multigrid{rest}"),
        flags: ["--blocks", "amg"].map(String::from).into_iter().chain(flags).collect(),
        blocks: Some(Blocks::Amg),
        norm,
        theta,
        ..Preconditioner::default()
    }
}

impl Totals {
    /// From each rank's [figures](Partial::figures).
    pub fn new(figures: &[String]) -> Result<Self> {
        let all = figures.iter().map(|text| json::read(text)).collect::<Result<Vec<Self>>>()?;
        Ok(all.into_iter().reduce(Self::with).unwrap_or_default())
    }

    fn with(mut self, other: Self) -> Self {
        self.probes.iter_mut().zip(other.probes).for_each(|(own, other)| *own = own.take().or(other));
        let add =
            |(a, b): (ErrorSquares, ErrorSquares)| ErrorSquares(std::array::from_fn(|i| a.0[i] + b.0[i]));
        Self {
            compliance: self.compliance + other.compliance,
            norms: self.norms.with(other.norms),
            noise: self.noise.hypot(other.noise),
            errors: self.errors.zip(other.errors).map(add),
            // The ranks word one doubt with their own figures and cells, so the first rank that has it speaks for all.
            slow_at_corners: self.slow_at_corners.or(other.slow_at_corners),
            breach: self.breach.or(other.breach),
            load_doubts: self.load_doubts.with(other.load_doubts),
            withheld: self.withheld.with(other.withheld),
            peak_bytes: self.peak_bytes.max(other.peak_bytes),
            ..self
        }
    }
}

impl Progress {
    /// From an object with its fields.
    pub fn from_json(text: &str) -> Result<Self> {
        json::read(text)
    }
}
