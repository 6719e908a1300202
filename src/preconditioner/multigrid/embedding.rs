//! A coarse space written in the unknowns of the space that is solved in: the first prolongator.

use super::coarse::Sample;
use super::nodes::CoarseNodes;
use crate::element::Quadrature;
use crate::element::matrix::Matrix;
use crate::linalg::{Layout, Place, SparseMatrix, vector::add_scaled};
use crate::mesh::{MAX_DIM, Point, Side, Simplex, difference, dot};
use crate::method::cellwise::corner_of;
use crate::method::{self, Hybrid, Numbering, Restriction, Spaces, ridge_places};
use crate::preconditioner::description::CoarseSpace;

/// The space that a multigrid's finest matrix acts on.
#[derive(Clone, Copy)]
pub enum FineSpace<'a> {
    /// V_h: the moments of u on each face and in each cell.
    Virtual,
    /// The hybrid form's: on each face, the moments of u and then those of ε∇u.
    Hybrid { faces: &'a Numbering, eps: f64 },
}

impl<'a> FineSpace<'a> {
    pub fn of_hybrid(hybrid: &'a Hybrid) -> Self {
        Self::Hybrid { faces: &hybrid.faces, eps: hybrid.eps }
    }

    pub fn numbering(self, spaces: &'a Spaces) -> &'a Numbering {
        match self {
            Self::Virtual => &spaces.u,
            Self::Hybrid { faces, .. } => faces,
        }
    }

    /// A bound on the eigenvalues of the space's matrix after block Jacobi, if one is known. A sum of cells' matrices has none above
    /// the number of nodes in a cell, and a hundredth more allows for rounding to 8 bits.
    pub fn jacobi_radius(self, spaces: &Spaces) -> Option<f64> {
        let is_known = matches!(self, Self::Hybrid { .. }) && spaces.ridges.count() == 0;
        is_known.then_some(1.01 * (spaces.mesh.dim() + 1) as f64)
    }

    /// The places of its unknowns in a nested dissection.
    pub fn places(self, spaces: &Spaces) -> Vec<Place> {
        let dissection = spaces.mesh.dissection();
        match self {
            Self::Virtual => spaces.places_of_u(&dissection),
            Self::Hybrid { faces, .. } => faces.places(&dissection),
        }
    }
}

/// How the moments on a cell, a face or a ridge are taken.
struct MomentRule {
    /// In the barycentric coordinates of the cell.
    points: Vec<Vec<f64>>,
    /// For each point a column: its weight in each moment.
    weights: Matrix,
    /// How many moments of u are unknowns.
    u_moments: usize,
}

/// The cell, the face or the ridge that a node's unknowns are moments on.
struct Site<'a> {
    cell: usize,
    /// The simplex of the example of the cell's kind.
    simplex: Simplex,
    /// The face's place in the cell.
    face: Option<usize>,
    /// For a ridge, the other corner that it lacks.
    beyond_ridge: Option<usize>,
    rule: &'a MomentRule,
}

struct Embedding<'a> {
    coarse: CoarseSpace,
    spaces: &'a Spaces,
    /// The factor on the moments of ∇u, if the coarse functions are to have any.
    gradient_factor: Option<f64>,
    nodes: &'a CoarseNodes<'a>,
    is_fixed: Vec<bool>,
    fine: &'a Numbering,
    in_cell: MomentRule,
    on_faces: Vec<MomentRule>,
    /// For the ridges of each face in turn.
    on_ridges: Vec<MomentRule>,
}

impl CoarseSpace {
    /// The matrix whose columns are the fine unknowns of this space's basis functions. A vertex's gradient is
    /// measured in its [length](CoarseNodes::lengths).
    pub(crate) fn embedding(self, spaces: &Spaces, fine: FineSpace, nodes: &CoarseNodes) -> SparseMatrix {
        let (mesh, embedding) = (&spaces.mesh, Embedding::new(self, spaces, fine, nodes));
        let rows = &fine.numbering(spaces).layout;
        let columns = Layout::uniform(nodes.count(), self.width(mesh.dim()));
        let fill = |corners: &mut Vec<(usize, usize)>,
                    node: usize,
                    indices: &mut Vec<u32>,
                    values: &mut Vec<f64>| {
            let (site, size) = (embedding.site(node), rows.range(node).len());
            corners.extend(nodes.of_cell(site.cell).zip(0..));
            corners.sort_unstable();
            for (coarse, corner) in corners.drain(..) {
                // A vertex's functions vanish on the opposite face.
                if site.face != Some(corner) && site.beyond_ridge != Some(corner) {
                    let first = values.len();
                    indices.extend(columns.range(coarse).map(|index| index as u32));
                    values.resize(indices.len() * size, 0.0);
                    embedding.add_moments(&site, corner, nodes.vertex(coarse), &mut values[first..]);
                }
            }
            if matches!(fine, FineSpace::Hybrid { .. }) && spaces.conditions.loose_faces().contains(&node) {
                let whole = Matrix::from_column_slice(size, indices.len(), values);
                values.copy_from_slice(
                    Restriction::of_hybrid(spaces, [node].into_iter()).of_rows(whole).as_slice(),
                );
            }
        };
        SparseMatrix::build_in(spaces.kinds.storage(), rows, &columns, Vec::new, fill)
    }
}

impl<'a> Embedding<'a> {
    fn new(coarse: CoarseSpace, spaces: &'a Spaces, fine: FineSpace<'a>, nodes: &'a CoarseNodes<'a>) -> Self {
        let (Spaces { reference, u, sigma, .. }, dim) = (spaces, spaces.mesh.dim());
        let face_rule = Quadrature::new(dim - 1, coarse.degree() + reference.element.k - 1);
        let on_face = |face: usize| MomentRule {
            points: face_rule.on_face(face).points,
            weights: face_rule.projection(&reference.face_basis, u.per_face.max(sigma.per_face / dim)),
            u_moments: u.per_face,
        };
        let cell_rule = Quadrature::new(dim, coarse.degree() + reference.element.m.saturating_sub(2));
        let weights = cell_rule.projection(&reference.basis, u.per_cell);
        let ridge_rule = Quadrature::new(dim - 2, coarse.degree() + reference.element.r);
        let on_ridge = |side: usize| {
            let mut weights = ridge_rule.projection(&spaces.surface.ridge_basis, u.per_ridge);
            if let FineSpace::Hybrid { eps, .. } = fine {
                weights = (weights * eps).insert_rows(0, ridge_places(spaces).start, 0.0);
            }
            MomentRule {
                points: ridge_rule.on_face(side % dim).on_face(side / dim).points,
                u_moments: weights.nrows(),
                weights,
            }
        };
        Self {
            coarse,
            spaces,
            // The linear space, meant for ε ≪ h, leaves u_g at zero.
            gradient_factor: match (fine, coarse) {
                (FineSpace::Hybrid { eps, .. }, CoarseSpace::Hermite) => Some(eps),
                _ => None,
            },
            nodes,
            is_fixed: spaces.is_fixed_vertex(),
            fine: fine.numbering(spaces),
            on_ridges: (0..(dim + 1) * dim).map(on_ridge).collect(),
            in_cell: MomentRule { points: cell_rule.points, weights, u_moments: u.per_cell },
            on_faces: (0..=dim).map(on_face).collect(),
        }
    }

    fn site(&self, node: usize) -> Site<'_> {
        let Spaces { mesh, kinds, .. } = self.spaces;
        let simplex = |cell| mesh.simplex(kinds.example(kinds.of_cell(cell)));
        let on_face = |face: usize| {
            let Side { cell, local } = self.nodes.leading_side(face);
            Site {
                cell,
                simplex: simplex(cell),
                face: Some(local),
                beyond_ridge: None,
                rule: &self.on_faces[local],
            }
        };
        match self.fine.site(node) {
            method::Site::Face(face) => on_face(face),
            method::Site::Cell(cell) => {
                Site { cell, simplex: simplex(cell), face: None, beyond_ridge: None, rule: &self.in_cell }
            }
            method::Site::Ridge(ridge) => {
                let ridge = self.spaces.ridges.first_side(ridge);
                let local = mesh.first_side(ridge.face).local;
                let rule = &self.on_ridges[local * mesh.dim() + ridge.place];
                Site { beyond_ridge: Some(corner_of(local, ridge.place)), rule, ..on_face(ridge.face) }
            }
        }
    }

    /// Fills `columns` with the site's unknowns of each function of `vertex`, which is that `corner` of the cell.
    fn add_moments(&self, site: &Site, corner: usize, vertex: usize, columns: &mut [f64]) {
        let (MomentRule { points, weights, u_moments }, dim) = (site.rule, site.simplex.dim);
        let size = columns.len() / self.coarse.width(dim);
        let frame = site
            .face
            .zip(self.gradient_factor)
            .filter(|_| site.beyond_ridge.is_none())
            .map(|(face, eps)| (FaceFrame::new(&site.simplex, face), eps));
        for (lambda, weights) in points.iter().zip(weights.as_slice().chunks_exact(weights.nrows())) {
            let samples = self.coarse.sample(&site.simplex, corner, lambda);
            for (function, column) in columns.chunks_exact_mut(size).enumerate() {
                if function == 0 && self.is_fixed[vertex] {
                    continue;
                }
                let unit = if function == 0 { 1.0 } else { 1.0 / self.nodes.lengths[vertex] };
                let (of_u, of_gradient) = column.split_at_mut(*u_moments);
                add_scaled(unit * samples[function].value, weights, of_u);
                if let Some((frame, eps)) = &frame {
                    // Function 1 + a has the slope eₐ at its vertex, and function 0 has none.
                    let normal_slope =
                        if function == 0 { 0.0 } else { lambda[corner] * frame.normal[function - 1] };
                    let gradient = frame.gradient(&samples[function], normal_slope);
                    for (moment, weight) in of_gradient.chunks_exact_mut(dim).zip(weights) {
                        add_scaled(eps * unit * weight, &gradient, moment);
                    }
                }
            }
        }
    }
}

/// The directions on a face. A coarse function's u_g has the function's own tangential part, and a normal part
/// that is linear between the vertices, so that a face depends on its own vertices only.
struct FaceFrame {
    normal: Point,
    /// The part along the face of each barycentric coordinate's gradient.
    tangential: [Point; MAX_DIM + 1],
}

impl FaceFrame {
    fn new(simplex: &Simplex, face: usize) -> Self {
        let normal = simplex.unit_normal(face);
        let along_face = |&gradient: &Point| difference(gradient, normal.map(|n| n * dot(gradient, normal)));
        Self { normal, tangential: simplex.gradients.each_ref().map(along_face) }
    }

    fn gradient(&self, sample: &Sample, normal_slope: f64) -> Point {
        let mut gradient = self.normal.map(|n| n * normal_slope);
        for (partial, direction) in sample.partials.iter().zip(&self.tangential) {
            add_scaled(*partial, direction, &mut gradient);
        }
        gradient
    }
}
