//! A rank's operators.
//!
//! Each acts on vectors over the whole share. If its operand is right on the cells around the rank's
//! vertices, its result is right on the entries that the rank owns.

use std::sync::Arc;

use super::blocks::{Blocks, Graph};
use super::draft::{Draft, Survey, share_of};
use super::links::Links;
use crate::amg::{ROUNDING_MARGIN, galerkin};
use crate::error::Result;
use crate::lazy::Lazy;
use crate::linalg::{Lists, Operator, Patches, Pointer, vector};
use crate::method::{Forcing, Hybrid, Mixed, Numbering, Property, Spaces, Testing, check_coefficients};
use crate::preconditioner::{
    CoarseNodes, CoarseSpace, FineSpace, mass_on_patches, star_centres, star_patches,
};
use crate::problem::Problem;
use crate::request::Request;
use crate::solver::{ExactOnConstants, Premises, SaddlePoint, is_mixed_cellwise, rounding};

/// A cell's vertices get patches above this aspect ratio, in 2, 3 and 4 dimensions.
const PATCH_RATIOS: [f64; 3] = [2.6, 4.0, 5.0];
/// Above this one, M is kept as FᵀF.
const FACTORED_RATIO: f64 = 8.0;

/// An operator that needs no other rank.
pub type LocalOperator = Arc<dyn Operator + Send>;

/// A rank's share of a problem.
pub struct Local {
    pub(super) request: Request,
    pub(super) problem: Problem,
    pub(super) probes: Vec<Vec<f64>>,
    pub(super) spaces: Arc<Spaces>,
    pub(super) survey: Survey,
    pub(super) premises: Premises,
    pub(super) forcing: Forcing,
    pub(super) hybrid: Arc<Hybrid>,
    mixed: Lazy<Arc<Mixed>>,
    /// The rank's own vertices that have patches, alone or in groups.
    centres: Lists,
}

/// A rank's part of the first coarse level. Columns and neighbours are vertices of the share, and groups
/// count its own vertices.
pub struct FirstLevel {
    /// The rows of its own faces.
    pub prolongator: Blocks,
    /// The rows of its own vertices.
    pub matrix: Blocks,
    /// The neighbours of the rank's own vertices.
    pub neighbours: Graph,
    /// The vertices that thin cells tie together.
    pub groups: Graph,
    /// The coordinates of the rank's own vertices.
    pub points: Vec<f64>,
    /// The quadratics, by unknowns.
    pub near_null: Vec<f64>,
}

impl Local {
    /// Assembles the load and the hybrid form, given all ranks' [surveys](Draft::survey).
    pub fn new(mut draft: Draft, surveys: &[String]) -> Result<Self> {
        let survey = draft.hear(surveys)?;
        let Draft { request, problem, probes, spaces } = draft;
        let (spaces, eps) = (Arc::new(spaces), request.eps());
        let mesh = &spaces.mesh;
        let data = spaces.data(&problem, eps)?;
        check_coefficients(&spaces, eps, &Property::STATIC, None)?;
        let (premises, forcing) =
            (Premises::check(&spaces, &data, eps)?, Forcing::new(&spaces, &data, eps, Testing::Usual, None)?);
        let margin =
            if rounding::is_trusted(&spaces, eps, survey.false_energy[0]) { 0.0 } else { ROUNDING_MARGIN };
        let hybrid = Arc::new(Hybrid::assemble(&spaces, eps, margin));
        // The smoother needs it, and its time belongs to the assembly.
        hybrid.matrix();
        let mut centres = star_centres(&spaces, PATCH_RATIOS[mesh.dim() - 2]);
        // With the ridges in patches, no cell touches more blocks than it has vertices.
        let (is_centre, is_free) =
            (centres.members(mesh.vertex_count()), mesh.is_vertex_of(spaces.conditions.free.clone()));
        (0..mesh.vertex_count())
            .filter(|&at| is_free[at] && !is_centre[at])
            .for_each(|vertex| centres.push([vertex as u32]));
        let centres = own_parts(&spaces, &centres, 1);
        Ok(Self {
            request,
            problem,
            probes,
            spaces,
            survey,
            premises,
            forcing,
            hybrid,
            mixed: Lazy::default(),
            centres,
        })
    }

    /// The dimension of the domain.
    pub fn dim(&self) -> usize {
        self.spaces.mesh.dim()
    }

    /// Whether the request is for the saddle-point system.
    pub fn is_mixed(&self) -> bool {
        self.request.options.is_mixed()
    }

    /// Whether σ needs a solve with M: the hybrid form's residual sees it only if ε is not below the cells' size.
    pub fn needs_mass(&self) -> bool {
        self.is_mixed() || rounding::hides_gradients(&self.spaces, self.hybrid.eps)
    }

    /// Whether the same holds of the unknowns on the ridges of free faces, which that solve takes as given.
    pub fn needs_ridges(&self) -> bool {
        self.spaces.conditions.has_free && rounding::hides_gradients(&self.spaces, self.hybrid.eps)
    }

    /// For the solve that finds them from the rest of u: the hybrid form's right-hand side, a start, and 1 for each
    /// unknown that may change.
    pub fn for_ridges(&self, u: &[f64]) -> [Vec<f64>; 3] {
        let faces = &self.hybrid.faces;
        let mask = (0..faces.len()).map(|index| f64::from(index % faces.per_face >= self.spaces.u.per_face));
        [self.hybrid.right_hand_side(&self.forcing), self.hybrid.without_gradients(u), mask.collect()]
    }

    /// Overwrites them in `u` with those of that solve.
    pub fn copy_ridges(&self, solution: &[f64], u: &mut [f64]) {
        self.hybrid.copy_ridges(solution, u);
    }

    /// About how many times too stiff rounding makes the preconditioner, if that shows.
    pub(super) fn excess_stiffness(&self) -> f64 {
        rounding::excess_stiffness(self.survey.false_energy[1])
    }

    pub(super) fn mixed(&self) -> Result<&Arc<Mixed>> {
        let is_factored = self.spaces.quality.largest_aspect_ratio > FACTORED_RATIO;
        self.mixed.try_get(|| {
            Mixed::assemble(&self.spaces, is_mixed_cellwise(&self.spaces), is_factored).map(Arc::new)
        })
    }

    fn links(&self, spaces: &[&Numbering]) -> Result<Links> {
        Ok(Links::of_spaces(&self.spaces, share_of(&self.spaces)?, spaces))
    }

    /// For the hybrid form's unknowns.
    pub fn face_links(&self) -> Result<Links> {
        self.links(&[&self.hybrid.faces])
    }

    /// For those of V_h.
    pub fn u_links(&self) -> Result<Links> {
        self.links(&[&self.spaces.u])
    }

    /// For those of Σ_h on the faces.
    pub fn mass_links(&self) -> Result<Links> {
        self.links(&[&self.on_faces(self.spaces.sigma.per_face)])
    }

    /// For those of Σ_h and then of V_h.
    pub fn system_links(&self) -> Result<Links> {
        self.links(&[&self.spaces.sigma, &self.spaces.u])
    }

    /// For the vertices.
    pub fn vertex_links(&self) -> Result<Links> {
        Ok(Links::of_vertices(&self.spaces.mesh, share_of(&self.spaces)?))
    }

    fn on_faces(&self, width: usize) -> Numbering {
        Numbering::new(&self.spaces.mesh, self.spaces.mesh.face_count(), width, 0)
    }

    /// The matrix of the requested system, and its right-hand side.
    pub fn system(&self) -> Result<(LocalOperator, Vec<f64>)> {
        let (Self { spaces, hybrid, forcing, .. }, eps) = (self, self.request.eps());
        if self.is_mixed() {
            let matrices = self.mixed()?.clone();
            let right = matrices.right_hand_side(spaces, forcing, eps);
            return Ok((Arc::new(MixedSystem { matrices, eps }), right));
        }
        let matrix: LocalOperator = match &hybrid.cellwise {
            Some(cellwise) => Arc::new(Pointer(cellwise.clone())),
            None if rounding::is_trusted(spaces, eps, self.survey.false_energy[0]) => {
                Arc::new(ExactOnConstants::new(hybrid.matrix().clone(), spaces))
            }
            None => Arc::new(hybrid.factored()),
        };
        Ok((matrix, hybrid.right_hand_side(forcing)))
    }

    /// The hybrid matrix as the multigrid has it.
    pub fn finest(&self) -> LocalOperator {
        match self.hybrid.cellwise.as_ref().filter(|_| self.excess_stiffness() == 0.0) {
            Some(cellwise) => Arc::new(Pointer(cellwise.clone())),
            None => self.hybrid.matrix().clone(),
        }
    }

    /// The hybrid form's nodes that the rank owns.
    fn own_faces(&self) -> Vec<usize> {
        let (Spaces { mesh, ridges, .. }, faces) = (&*self.spaces, &self.hybrid.faces);
        let is_own = |&node: &usize| {
            node.checked_sub(faces.faces)
                .map_or_else(|| mesh.owns_face(node), |ridge| ridges.is_own(mesh, ridge))
        };
        (0..faces.layout.nodes()).filter(is_own).collect()
    }

    /// The entries in its own rows of that matrix.
    pub fn finest_entries(&self) -> usize {
        self.own_faces().into_iter().map(|face| self.hybrid.matrix().row(face).values.len()).sum()
    }

    /// The inverses of its diagonal blocks, for vectors on the rank's own faces alone.
    pub fn finest_blocks(&self) -> Result<LocalOperator> {
        Ok(Arc::new(self.hybrid.matrix().inverses_on(
            &self.own_faces(),
            self.hybrid.faces.per_face,
            |_| true,
        )?))
    }

    /// The sum of its inverses on the rank's patches, and 1 for each entry in a patch. Both reach other
    /// ranks' entries too.
    pub fn finest_patches(&self) -> Result<(LocalOperator, Vec<f64>)> {
        let faces = &self.hybrid.faces;
        let patches = star_patches(&self.spaces, faces, &self.centres);
        Ok((Arc::new(Patches::exact(&**self.hybrid.matrix(), 1, &patches)?), covered(&patches, faces)))
    }

    /// M on the faces, whose diagonal blocks are the identity.
    pub fn mass(&self) -> Result<LocalOperator> {
        Ok(Arc::new(FaceMass(self.mixed()?.clone(), self.spaces.sigma.face_len())))
    }

    /// As for the [hybrid matrix](Self::finest_patches).
    pub fn mass_patches(&self) -> Result<(LocalOperator, Vec<f64>)> {
        let faces = self.on_faces(self.spaces.sigma.per_face);
        let patches = star_patches(&self.spaces, &faces, &self.centres);
        let inverses = self.mixed()?.with_face_mass(|mass| mass_on_patches(mass, &patches))?;
        Ok((Arc::new(inverses), covered(&patches, &faces)))
    }

    /// Overwrites `right` with the hybrid form's right-hand side for a `load` on V_h.
    pub fn condense_load(&self, load: &[f64], right: &mut [f64]) {
        self.hybrid.condense_load(load, right);
    }

    /// Overwrites `u`, given the hybrid form's `solution` for that load.
    pub fn recover_u(&self, solution: &[f64], load: &[f64], u: &mut [f64]) {
        self.hybrid.recover_u(solution, load, u);
    }

    /// From a solution of the system: u, as a vector of V_h. It is right on the cells around the rank's vertices.
    pub fn u_of(&self, solution: &[f64]) -> Vec<f64> {
        match self.is_mixed() {
            true => solution[self.spaces.sigma.len()..].to_vec(),
            false => self.hybrid.u_with_data(solution, &self.forcing),
        }
    }

    /// The right-hand side of M (ε⁻²σ) = −Bᵀu on the faces, with any boundary data.
    pub fn right_for_hessian(&self, u: &[f64]) -> Result<Vec<f64>> {
        let matrices = self.mixed()?;
        let mut right = matrices.data_on_stresses(&self.spaces, &self.forcing.boundary);
        vector::update(&mut right, [&matrices.moments_of(u)], |right, [moment]| *right -= moment);
        right.truncate(self.spaces.sigma.face_len());
        Ok(right)
    }

    /// The first coarse level, whose space is Zienkiewicz's cubic.
    pub fn first_level(&self) -> FirstLevel {
        let (Self { spaces, hybrid, .. }, cubic) = (self, CoarseSpace::Hermite);
        let (mesh, width, nodes) = (&spaces.mesh, self.dim() + 1, CoarseNodes::of_vertices(spaces));
        let prolongator = cubic.embedding(spaces, FineSpace::of_hybrid(hybrid), &nodes);
        let factor = (self.excess_stiffness() > 0.0).then(|| hybrid.factored().factor);
        let matrix = galerkin(hybrid.matrix(), factor, &prolongator);

        let own: Vec<usize> = (0..mesh.vertex_count()).filter(|&vertex| mesh.owns_vertex(vertex)).collect();
        let place = |&vertex: &u32| own.partition_point(|&other| other < vertex as usize) as u32;
        let quadratics = cubic.polynomials(spaces, &nodes, 2);
        let unknowns = own.iter().flat_map(|vertex| vertex * width..(vertex + 1) * width);
        let groups = own_parts(spaces, &spaces.vertex_groups().tied, 2);
        FirstLevel {
            prolongator: Blocks::of(
                &prolongator,
                self.own_faces().into_iter(),
                [hybrid.faces.per_face, width],
            ),
            matrix: Blocks::of(&matrix, own.iter().copied(), [width; 2]),
            neighbours: Graph::of_lists(&nodes.neighbours, own.iter().copied()),
            groups: Graph::of(groups.iter().map(|group| group.iter().map(place))),
            points: own.iter().flat_map(|&vertex| mesh.vertex(vertex)).copied().collect(),
            near_null: unknowns.flat_map(|at| quadratics.iter().map(move |vector| vector[at])).collect(),
        }
    }
}

/// The rank's own vertices of each group, if they are at least so many.
fn own_parts(spaces: &Spaces, groups: &Lists, fewest: usize) -> Lists {
    let own = |group: &[u32]| -> Vec<u32> {
        group.iter().copied().filter(|&vertex| spaces.mesh.owns_vertex(vertex as usize)).collect()
    };
    groups.iter().map(own).filter(|group| group.len() >= fewest).collect()
}

fn covered(patches: &Lists, faces: &Numbering) -> Vec<f64> {
    let is_covered = patches.members(faces.layout.nodes()).into_iter();
    is_covered.flat_map(|is_covered| std::iter::repeat_n(f64::from(is_covered), faces.per_face)).collect()
}

struct MixedSystem {
    matrices: Arc<Mixed>,
    eps: f64,
}

impl Operator for MixedSystem {
    fn dim(&self) -> usize {
        self.matrices.sizes().iter().sum()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        SaddlePoint { matrices: &self.matrices, eps: self.eps }.apply(x, y);
    }
}

/// With its size.
struct FaceMass(Arc<Mixed>, usize);

impl Operator for FaceMass {
    fn dim(&self) -> usize {
        self.1
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.apply_mass(x, y);
    }
}
