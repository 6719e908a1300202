//! A coarse space written in the unknowns of the space that is solved in: the first prolongator.

use super::coarse::Sample;
use crate::element::Quadrature;
use crate::element::matrix::Matrix;
use crate::linalg::{Layout, Place, SparseMatrix, vector::add_scaled};
use crate::mesh::{Point, Simplex, difference, dot};
use crate::method::{Hybrid, Numbering, Restriction, Spaces};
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

    /// The places of its unknowns in a nested dissection.
    pub fn places(self, spaces: &Spaces) -> Vec<Place> {
        let dissection = spaces.mesh.dissection();
        match self {
            Self::Virtual => spaces.places_of_u(&dissection),
            Self::Hybrid { faces, .. } => faces.places(&dissection),
        }
    }
}

/// How the moments on a cell or a face are taken.
struct MomentRule {
    /// In the barycentric coordinates of the cell.
    points: Vec<Vec<f64>>,
    /// For each point a column: its weight in each moment.
    weights: Matrix,
    /// How many moments of u are unknowns.
    u_moments: usize,
}

/// The cell or the face that a node's unknowns are moments on.
struct Site<'a> {
    cell: usize,
    /// That of the example of the cell's kind.
    simplex: Simplex,
    /// The face's place in the cell.
    face: Option<usize>,
    rule: &'a MomentRule,
}

struct Embedding<'a> {
    coarse: CoarseSpace,
    spaces: &'a Spaces,
    /// The factor on the moments of ∇u, if the coarse functions are to have any.
    gradient_factor: Option<f64>,
    lengths: &'a [f64],
    is_fixed: Vec<bool>,
    /// The number of the fine space's face nodes.
    faces: usize,
    in_cell: MomentRule,
    on_faces: Vec<MomentRule>,
}

impl CoarseSpace {
    /// The matrix whose columns are the fine unknowns of this space's basis functions. A vertex's gradient is
    /// measured in its entry of `lengths`.
    pub(crate) fn embedding(self, spaces: &Spaces, fine: FineSpace, lengths: &[f64]) -> SparseMatrix {
        let (mesh, embedding) = (&spaces.mesh, Embedding::new(self, spaces, fine, lengths));
        let rows = &fine.numbering(spaces).layout;
        let columns = Layout::uniform(mesh.vertex_count(), self.width(mesh.dim()));
        let fill = |(): &mut (), node: usize, indices: &mut Vec<u32>, values: &mut Vec<f64>| {
            let (site, size) = (embedding.site(node), rows.range(node).len());
            for (corner, vertex) in mesh.cell_vertices(site.cell).enumerate() {
                // A vertex's functions vanish on the opposite face.
                if site.face != Some(corner) {
                    let first = values.len();
                    indices.extend(columns.range(vertex).map(|index| index as u32));
                    values.resize(indices.len() * size, 0.0);
                    embedding.add_moments(&site, corner, vertex, &mut values[first..]);
                }
            }
            if matches!(fine, FineSpace::Hybrid { .. }) && spaces.conditions.loose_faces().contains(&node) {
                let whole = Matrix::from_column_slice(size, indices.len(), values);
                values.copy_from_slice(
                    Restriction::of_hybrid(spaces, [node].into_iter()).of_rows(whole).as_slice(),
                );
            }
        };
        SparseMatrix::build_in(spaces.kinds.storage(), rows, &columns, || (), fill)
    }
}

impl<'a> Embedding<'a> {
    fn new(coarse: CoarseSpace, spaces: &'a Spaces, fine: FineSpace, lengths: &'a [f64]) -> Self {
        let (Spaces { reference, u, sigma, .. }, dim) = (spaces, spaces.mesh.dim());
        let face_rule = Quadrature::new(dim - 1, coarse.degree() + reference.element.k - 1);
        let on_face = |face: usize| MomentRule {
            points: face_rule.on_face(face).points,
            weights: face_rule.projection(&reference.face_basis, u.per_face.max(sigma.per_face / dim)),
            u_moments: u.per_face,
        };
        let cell_rule = Quadrature::new(dim, coarse.degree() + reference.element.m.saturating_sub(2));
        let weights = cell_rule.projection(&reference.basis, u.per_cell);
        Self {
            coarse,
            spaces,
            // The linear space, meant for ε ≪ h, leaves u_g at zero.
            gradient_factor: match (fine, coarse) {
                (FineSpace::Hybrid { eps, .. }, CoarseSpace::Hermite) => Some(eps),
                _ => None,
            },
            lengths,
            is_fixed: spaces.is_fixed_vertex(),
            faces: fine.numbering(spaces).faces,
            in_cell: MomentRule { points: cell_rule.points, weights, u_moments: u.per_cell },
            on_faces: (0..=dim).map(on_face).collect(),
        }
    }

    fn site(&self, node: usize) -> Site<'_> {
        let Spaces { mesh, kinds, .. } = self.spaces;
        let simplex = |cell| mesh.simplex(kinds.example(kinds.of_cell(cell)));
        if node < self.faces {
            let side = mesh.first_side(node);
            let rule = &self.on_faces[side.local];
            Site { cell: side.cell, simplex: simplex(side.cell), face: Some(side.local), rule }
        } else {
            let cell = node - self.faces;
            Site { cell, simplex: simplex(cell), face: None, rule: &self.in_cell }
        }
    }

    /// Fills `columns` with the site's unknowns of each function of `vertex`, which is that `corner` of the cell.
    fn add_moments(&self, site: &Site, corner: usize, vertex: usize, columns: &mut [f64]) {
        let (MomentRule { points, weights, u_moments }, dim) = (site.rule, site.simplex.dim);
        let size = columns.len() / self.coarse.width(dim);
        let frame =
            site.face.zip(self.gradient_factor).map(|(face, eps)| (FaceFrame::new(&site.simplex, face), eps));
        for (lambda, weights) in points.iter().zip(weights.as_slice().chunks_exact(weights.nrows())) {
            let samples = self.coarse.sample(&site.simplex, corner, lambda);
            for (function, column) in columns.chunks_exact_mut(size).enumerate() {
                if function == 0 && self.is_fixed[vertex] {
                    continue;
                }
                let unit = if function == 0 { 1.0 } else { 1.0 / self.lengths[vertex] };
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
    tangential: Vec<Point>,
}

impl FaceFrame {
    fn new(simplex: &Simplex, face: usize) -> Self {
        let normal = simplex.unit_normal(face);
        let along_face = |&gradient: &Point| difference(gradient, normal.map(|n| n * dot(gradient, normal)));
        Self { normal, tangential: simplex.gradients[..=simplex.dim].iter().map(along_face).collect() }
    }

    fn gradient(&self, sample: &Sample, normal_slope: f64) -> Point {
        let mut gradient = self.normal.map(|n| n * normal_slope);
        for (partial, direction) in sample.partials.iter().zip(&self.tangential) {
            add_scaled(*partial, direction, &mut gradient);
        }
        gradient
    }
}
