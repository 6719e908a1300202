//! The spaces Σ_h and V_h on a mesh.
//!
//! Σ_h has unknowns on every face. V_h has none where u is fixed, which is the whole boundary unless it slides or is free.

use std::sync::Arc;

use rayon::prelude::*;

use super::energy::EnergyNorm;
use super::kinds::Kinds;
use super::lagrange::Lagrange;
use super::numbering::Numbering;
use super::quality::Quality;
use super::ridges::{RidgeSide, Ridges};
use crate::element::matrix::{Matrix, reshape};
use crate::element::{Element, Lifting, Local, Reference, SurfaceGradient, WeakHessian};
use crate::error::Result;
use crate::lazy::Lazy;
use crate::linalg::Place;
use crate::mesh::{Dissection, Locator, MAX_DIM, Mesh, Point, Simplex, VertexGroups, difference, padded};
use crate::method::model::{Conditions, Corners, Material, Model, Restraints};
use crate::parallel::{self, ParallelLoop};
use crate::problem::{Data, Problem};

/// A mesh with an element and a model on it.
pub struct Spaces {
    pub mesh: Mesh,
    pub reference: Reference,
    pub model: Model,
    pub conditions: Conditions,
    pub material: Material,
    pub restraints: Restraints,
    pub corners: Corners,
    pub ridges: Arc<Ridges>,
    pub surface: SurfaceGradient,
    pub sigma: Numbering,
    pub u: Numbering,
    /// The subspace of V_h that u is sought in, if it is not all of it.
    pub lagrange: Option<Lagrange>,
    pub quality: Quality,
    pub kinds: Kinds,
    pub locator: Locator,
    vertex_groups: Lazy<VertexGroups>,
    kind_normals: Lazy<Vec<f64>>,
    lifting: Lazy<Lifting>,
}

impl Spaces {
    pub fn new(mut mesh: Mesh, element: Element, model: &Model) -> Result<Self> {
        let (reference, conditions) =
            (Reference::new(mesh.dim(), element), Conditions::impose(&mut mesh, &model.boundary)?);
        let sizes = reference.sizes;
        let sigma = Numbering::new(&mesh, mesh.face_count(), sizes.sigma_face, sizes.sigma_cell);
        let (ridges, surface) =
            (Arc::new(Ridges::of(&mesh, &conditions)), SurfaceGradient::new(mesh.dim(), element));
        let u = Numbering::new(&mesh, conditions.sliding.end, sizes.u_face, sizes.u_cell).with_ridges(
            &mesh,
            &ridges,
            surface.ridge_basis.len(),
        );
        let lagrange = model.is_lagrange().then(|| Lagrange::new(&mesh, &reference, &u));
        let (quality, locator, model) = (Quality::of(&mesh), Locator::default(), model.clone());
        let material = Material::of(&mesh, &model)?;
        let restraints = Restraints::of(&mesh, &conditions, &material, &quality.shapes);
        let kinds = Kinds::of(&mesh, &conditions, &material, &quality);
        let (corners, vertex_groups) = (Corners::of(&mesh, &conditions, model.poisson), Lazy::default());
        Ok(Self {
            mesh,
            reference,
            model,
            conditions,
            material,
            restraints,
            corners,
            ridges,
            surface,
            sigma,
            u,
            lagrange,
            quality,
            kinds,
            locator,
            vertex_groups,
            kind_normals: Lazy::default(),
            lifting: Lazy::default(),
        })
    }

    /// These spaces, with their element and model, on another mesh of the domain. Values that were given by cells are handed on.
    pub fn on(&self, mesh: Mesh) -> Result<Self> {
        let mut places = vec![0; if self.model.is_by_cells() { mesh.cell_count() } else { 0 }];
        for cell in 0..places.len() {
            let (beneath, _) = self.locator.locate(&self.mesh, &mesh.cell_centre(cell)[..mesh.dim()])?;
            places[mesh.given_place(cell)] = self.mesh.given_place(beneath);
        }
        Self::new(mesh, self.reference.element, &self.model.handed_on(&places))
    }

    /// The vertices that thin cells tie together.
    pub fn vertex_groups(&self) -> &VertexGroups {
        self.vertex_groups.get(|| self.mesh.vertex_groups(&self.quality.shapes))
    }

    /// For each kind of cell, the [scaled normals](Simplex::scaled_normal) of all faces but the first, and the volume.
    pub fn kind_normals(&self) -> &[f64] {
        self.kind_normals.get(|| {
            let (dim, width) = (self.mesh.dim(), self.mesh.dim().pow(2) + 1);
            let mut numbers = vec![0.0; self.kinds.count() * width];
            parallel::chunks(&mut numbers, width, &|kind, own| {
                let simplex = self.mesh.simplex(self.kinds.example(kind));
                for (normal, face) in own.chunks_exact_mut(dim).zip(1..=dim) {
                    normal.copy_from_slice(&simplex.scaled_normal(face)[..dim]);
                }
                own[dim * dim] = simplex.volume;
            });
            numbers
        })
    }

    /// From a cell to its [`Simplex::gradients`], without building the simplex.
    pub fn barycentric_gradients(&self) -> impl Fn(usize) -> [Point; MAX_DIM + 1] + Sync {
        let (normals, dim) = (self.kind_normals(), self.mesh.dim());
        move |cell| {
            let (own, mut gradients) =
                (&normals[self.kinds.of_cell(cell) * (dim * dim + 1)..], [Point::default(); _]);
            for corner in 1..=dim {
                gradients[corner] =
                    padded(&own[(corner - 1) * dim..][..dim]).map(|it| it * (-1.0 / dim as f64));
                gradients[0] = difference(gradients[0], gradients[corner]);
            }
            gradients
        }
    }

    /// About the share of a cell's diameter by which a derivative bounds what the method does not see of a test function.
    /// It is fitted to measured errors.
    pub fn poincare_constant(&self) -> f64 {
        1.0 / (self.reference.element.k + 5) as f64
    }

    pub fn lifting(&self) -> &Lifting {
        self.lifting.get(|| Lifting::new(self.mesh.dim(), self.reference.element))
    }

    pub fn energy_norm(&self, cell: usize, eps: f64) -> EnergyNorm {
        let width = self.quality.diameter / (self.mesh.dim() as f64).sqrt();
        EnergyNorm::new(self.material.at(cell), eps, width)
    }

    /// The groups of a tensor's rows that no cell's law couples.
    pub fn row_groups(&self) -> usize {
        if self.model.poisson == 0.0 { self.reference.row_groups } else { 1 }
    }

    /// The dimensions of the spaces that σ and u are sought in. That of symmetric stress leaves out one for each
    /// singular vertex or edge.
    pub fn dimensions(&self) -> [usize; 2] {
        let (dim, Conditions { free, sliding, supported, .. }) = (self.mesh.dim(), &self.conditions);
        let fixed = (free.len() + supported.len() + (dim - 1) * sliding.len()) * self.sigma.per_face / dim;
        let skew_per_cell = dim * (dim - 1) / 2 * self.reference.stress_space.ambient;
        let skew = if self.model.is_symmetric() { skew_per_cell * self.mesh.cell_count() } else { 0 };
        let u = self.lagrange.as_ref().map_or(self.u.len(), |lagrange| lagrange.embedding.ncols());
        [self.sigma.len() - fixed - skew, u]
    }

    /// A share's terms of them, for the virtual space with full stress.
    pub fn own_dimensions(&self) -> [usize; 2] {
        let (Self { mesh, sigma, u, conditions, .. }, dim) = (self, self.mesh.dim());
        let own = |faces: std::ops::Range<usize>| faces.filter(|&face| mesh.owns_face(face)).count();
        let cells = (0..mesh.cell_count()).filter(|&cell| mesh.owns_cell(cell)).count();
        let [of_sigma, of_u] = [sigma, u].map(|it| own(0..it.faces) * it.per_face + cells * it.per_cell);
        let ridges = (0..self.ridges.count()).filter(|&ridge| self.ridges.is_own(mesh, ridge)).count();
        let fixed = own(conditions.free.clone())
            + own(conditions.supported.clone())
            + (dim - 1) * own(conditions.sliding.clone());
        [of_sigma - fixed * sigma.per_face / dim, of_u + ridges * u.per_ridge]
    }

    /// The places in a nested dissection of the unknowns that u is sought in.
    pub fn places_of_u(&self, dissection: &Dissection) -> Vec<Place> {
        let places = self.u.places(dissection);
        self.lagrange.as_ref().map(|lagrange| lagrange.places(&places)).unwrap_or(places)
    }

    /// The length above which the operator is of second order in every cell. That is ε √(D/T), but a plate is of fourth
    /// order on every scale.
    pub fn bending_length(&self, eps: f64) -> f64 {
        self.length_under(self.material.extremes.tautness[0], eps)
    }

    /// The length below which bending holds most of any function's energy, in every cell.
    pub fn least_bending_length(&self, eps: f64) -> f64 {
        let extremes = &self.material.extremes;
        self.length_under(
            extremes.tautness[1] + extremes.largest_bedding * (self.quality.diameter / 6.0).powi(2),
            eps,
        )
    }

    fn length_under(&self, tautness: f64, eps: f64) -> f64 {
        if tautness > 0.0 { eps / tautness.sqrt() } else { 1e3 * self.quality.diameter }
    }

    /// For each vertex, whether u is fixed there.
    pub fn is_fixed_vertex(&self) -> Vec<bool> {
        self.mesh.is_vertex_of(self.conditions.fixed_faces(&self.mesh))
    }

    /// A cell's [terms of |||·|||₂,h](Reference::seminorm_terms). A boundary face has only those of the directions
    /// in which its condition fixes the gradient.
    pub fn seminorm_terms(&self, cell: usize, simplex: &Simplex, fields: Matrix) -> Matrix {
        let (mut terms, [on_face, _]) = (
            self.reference.seminorm_terms(simplex, &self.signs(cell), fields),
            self.reference.seminorm_sizes(),
        );
        for (place, face) in self.mesh.cell_faces(cell).enumerate() {
            if self.conditions.loose_faces().contains(&face) {
                let free = self.conditions.free_directions(&self.mesh, face);
                for mut traces in terms.rows_mut(place * on_face, on_face).column_iter_mut() {
                    let components =
                        Matrix::from_iterator(on_face / simplex.dim, simplex.dim, traces.iter().copied());
                    traces -= reshape(components * &free, on_face).column(0);
                }
            }
        }
        terms
    }

    /// A problem's data on this mesh, under this material.
    pub fn data(&self, problem: &Problem, eps: f64) -> Result<Arc<Data>> {
        problem.data(self.mesh.axes(), eps, self.model.factors())
    }

    /// What is odd about the mesh, or about this element on it.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let consequence = if self.u.len() == 0 {
            "there is nothing to solve for, and u is zero"
        } else {
            "each stands on its own"
        };
        let apart = (self.mesh.interior_face_count() == 0 && self.mesh.share().is_none())
            .then(|| format!("no two cells share a face, so {consequence}"));
        self.mesh.warnings().iter().cloned().chain(apart)
    }

    /// A cell's local operators, from which all its matrices come. They are those of its kind's example, so that the
    /// assembly, the boundary data and the fields have one basis. Their simplex may lie elsewhere in the mesh.
    pub fn local(&self, cell: usize) -> Local<'_> {
        Local::new(&self.reference, self.mesh.simplex(self.kinds.example(self.kinds.of_cell(cell))))
    }

    /// Under the cell's law.
    pub fn weak_hessian<'a>(&self, cell: usize, local: &'a Local) -> WeakHessian<'a> {
        local.weak_hessian(self.material.at(cell).law)
    }

    /// For a cell with a free face: from its unknowns of u, ridges and all, to the tangential u_g on each face in turn.
    pub fn surface_gradients(&self, cell: usize) -> Option<Matrix> {
        let Self { mesh, conditions, ridges, surface, sigma, u, .. } = self;
        let free_faces =
            || mesh.cell_faces(cell).enumerate().filter(|(_, face)| conditions.free.contains(face));
        free_faces().next()?;
        let (simplex, width) =
            (mesh.simplex(cell), u.local_len(mesh) + ridges.of_cell(cell).len() * u.per_ridge);
        let mut gradients = Matrix::zeros((mesh.dim() + 1) * sigma.per_face, width);
        for (local, face) in free_faces() {
            let mut put = |first, term: Matrix| {
                gradients.view_mut((local * sigma.per_face, first), term.shape()).copy_from(&term)
            };
            put(local * u.per_face, surface.of_face(&simplex, local));
            for place in 0..mesh.dim() {
                if let Some(ridge) = ridges.place_in_cell(mesh, RidgeSide { face, place }) {
                    put(u.local_len(mesh) + ridge * u.per_ridge, surface.of_ridge(&simplex, local, place));
                }
            }
        }
        Some(gradients)
    }

    /// For each face of a cell, +1 if the face's normal points out of the cell and −1 if it points in.
    pub fn signs(&self, cell: usize) -> Vec<f64> {
        let mut signs = Vec::with_capacity(MAX_DIM + 1);
        signs.extend(
            self.mesh
                .cell_faces(cell)
                .map(|face| if self.mesh.first_side(face).cell == cell { 1.0 } else { -1.0 }),
        );
        signs
    }

    /// ε, or for ε = 0 a value whose effect is far below rounding. Unknowns that are scaled by it then still
    /// give the limit of ε⁻²σ.
    pub fn nonzero_eps(&self, eps: f64) -> f64 {
        eps.max(1e-30 * self.quality.diameter * self.material.extremes.tautness[0].sqrt())
    }

    /// The degree of the quadrature for loads and errors.
    pub fn data_degree(&self) -> usize {
        2 * self.reference.element.k + 8
    }

    /// `width` values for each cell, computed in parallel.
    pub fn map_cells(&self, width: usize, fill: impl Fn(usize, &mut [f64]) + Sync) -> Vec<f64> {
        let fill: &(dyn Fn(usize, &mut [f64]) + Sync) = &fill;
        let mut values = vec![0.0; width * self.mesh.cell_count()];
        if width == 0 {
            parallel::map(self.mesh.cell_count(), |cell| fill(cell, &mut []));
        } else {
            parallel::chunks(&mut values, width, fill);
        }
        values
    }

    /// As [`map_cells`](Self::map_cells), with a workspace, and with a note from each cell. It fails as the first
    /// cell that fails does.
    pub fn try_map_cells<W: Default, N: Clone + Default + Send>(
        &self,
        width: usize,
        fill: impl Fn(&mut W, usize, &mut [f64]) -> Result<N> + Sync,
    ) -> Result<(Vec<f64>, Vec<N>)> {
        const CELLS_PER_TASK: usize = 8;
        let count = self.mesh.cell_count();
        let (mut values, mut notes) = (vec![0.0; width * count], vec![N::default(); count]);
        let mut outcomes = Vec::from_iter((0..count.div_ceil(CELLS_PER_TASK)).map(|_| Ok(())));
        let tasks = values.par_chunks_mut(width * CELLS_PER_TASK).zip(notes.par_chunks_mut(CELLS_PER_TASK));
        tasks.zip(&mut outcomes).enumerate().par_for_each(|(task, ((values, notes), outcome))| {
            let (mut workspace, cells) = (W::default(), values.chunks_exact_mut(width).zip(notes));
            *outcome = cells.zip(task * CELLS_PER_TASK..).try_for_each(|((values, note), cell)| {
                fill(&mut workspace, cell, values).map(|own| *note = own)
            });
        });
        outcomes.into_iter().find_map(Result::err).map_or(Ok((values, notes)), Err)
    }
}
