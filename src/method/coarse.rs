//! Vertex-based spaces written in the unknowns of V_h: where multigrid goes first.

use super::Spaces;
use super::spaces::Numbering;
use crate::element::Quadrature;
use crate::element::matrix::Matrix;
use crate::linalg::{Layout, Lists, SparseMatrix, vector::add_scaled};
use crate::mesh::{MAX_DIM, Point, Simplex, difference, dot, norm};

/// Continuous functions that vanish at boundary vertices. There is a node for every vertex, so the value
/// at a boundary vertex is a zero column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CoarseSpace {
    /// Piecewise linear: a value a vertex.
    Linear,
    /// Zienkiewicz's cubic: a value and a gradient a vertex. It holds the quadratics, so smooth functions
    /// cost no energy in kinks.
    Hermite,
}

/// The unknowns to write a coarse space in.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub numbering: &'a Numbering,
    /// For the hybrid form, the factor on u_g, whose coefficients follow those of u_b.
    pub gradient_scale: Option<f64>,
}

/// A function's value at a point, and its derivatives by the barycentric coordinates.
#[derive(Clone, Copy, Default)]
struct Shape {
    value: f64,
    partials: [f64; MAX_DIM + 1],
}

impl CoarseSpace {
    /// The unknowns at each vertex.
    fn width(self, dim: usize) -> usize {
        if self == Self::Linear { 1 } else { dim + 1 }
    }

    /// The functions of vertex `i` at a point: for its value, then for each component of its gradient.
    fn shapes(self, simplex: &Simplex, i: usize, lambda: &[f64]) -> [Shape; MAX_DIM + 1] {
        let mut shapes = [Shape::default(); MAX_DIM + 1];
        (shapes[0].value, shapes[0].partials[i]) = (lambda[i], 1.0);
        for j in (0..=simplex.dim).filter(|&j| j != i && self == Self::Hermite) {
            let (a, b) = (lambda[i], lambda[j]);
            // Along the edge ij, ab(a − b) turns the hat flat at both ends, and ab(1 + a − b)/2 has unit slope at i.
            let flatten = [a * b * (a - b), b * (2.0 * a - b), a * (a - 2.0 * b)];
            let slope = [(a * b + flatten[0]) / 2.0, (b + flatten[1]) / 2.0, (a + flatten[2]) / 2.0];
            let terms = simplex.edge(i, j).map(|component| slope.map(|term| component * term));
            for (shape, [value, by_i, by_j]) in
                shapes.iter_mut().zip([flatten].into_iter().chain(terms)).take(simplex.dim + 1)
            {
                shape.value += value;
                shape.partials[i] += by_i;
                shape.partials[j] += by_j;
            }
        }
        shapes
    }

    /// The matrix from this space to the target's unknowns. A vertex's gradient is measured in its `length`.
    ///
    /// For the cubic, u_g has the function's own tangential part and a linear normal part, so that a face
    /// depends on its own vertices only. The linear space, meant for ε ≪ h, leaves u_g at zero.
    pub fn embedding(self, spaces: &Spaces, target: Target, lengths: &[f64]) -> SparseMatrix {
        let Spaces { mesh, reference, u, .. } = spaces;
        let (dim, width, is_boundary) = (mesh.dim(), self.width(mesh.dim()), mesh.is_boundary_vertex());
        let gradient_scale = target.gradient_scale.filter(|_| self == Self::Hermite);
        let (degree, gradient_count) =
            (if self == Self::Linear { 1 } else { 3 }, reference.sizes.sigma_face / dim);
        let face_rule = Quadrature::new(dim - 1, degree + reference.element.k - 1);
        let face_projection = face_rule.projection(&reference.face_basis, u.per_face.max(gradient_count));
        let face_rules: Vec<Quadrature> = (0..=dim).map(|face| face_rule.on_face(face)).collect();
        let cell_rule = Quadrature::new(dim, degree + reference.element.m.saturating_sub(2));
        let cell_projection = cell_rule.projection(&reference.basis, u.per_cell);

        let (rows, columns) = (&target.numbering.layout, Layout::uniform(mesh.vertex_count(), width));
        SparseMatrix::build(
            rows,
            &columns,
            || (),
            |(), node, indices, values| {
                let (cell, face, rule, projection, count): (_, _, _, &Matrix, _) = match node
                    .checked_sub(u.faces)
                {
                    Some(cell) => (cell, None, &cell_rule, &cell_projection, u.per_cell),
                    None => {
                        let side = mesh.first_side(node);
                        (side.cell, Some(side.local), &face_rules[side.local], &face_projection, u.per_face)
                    }
                };
                let (simplex, size) = (mesh.simplex(cell), rows.range(node).len());
                let normal = face.map_or(Point::default(), |face| simplex.unit_normal(face));
                let tangential = simplex.gradients.map(|g| difference(g, normal.map(|n| n * dot(g, normal))));
                for (i, vertex) in mesh.cell_vertices(cell).enumerate().filter(|&(i, _)| Some(i) != face) {
                    indices.extend(columns.range(vertex).map(|index| index as u32));
                    let first = values.len();
                    values.resize(first + width * size, 0.0);
                    for (lambda, weights) in
                        rule.points.iter().zip(projection.as_slice().chunks_exact(projection.nrows()))
                    {
                        let shapes = self.shapes(&simplex, i, lambda);
                        let targets = values[first..].chunks_exact_mut(size).zip(shapes).enumerate();
                        for (function, (column, shape)) in targets.skip(usize::from(is_boundary[vertex])) {
                            let unit = if function == 0 { 1.0 } else { 1.0 / lengths[vertex] };
                            let (of_value, of_gradient) = column.split_at_mut(count);
                            add_scaled(unit * shape.value, weights, of_value);
                            let Some(scale) = gradient_scale else { continue };
                            let normal_slope =
                                function.checked_sub(1).map_or(0.0, |axis| lambda[i] * normal[axis]);
                            let mut gradient = normal.map(|n| n * normal_slope);
                            for (partial, direction) in shape.partials.iter().zip(&tangential).take(dim + 1) {
                                add_scaled(*partial, direction, &mut gradient);
                            }
                            for (coefficient, weight) in of_gradient.chunks_exact_mut(dim).zip(weights) {
                                add_scaled(scale * unit * weight, &gradient, coefficient);
                            }
                        }
                    }
                }
            },
        )
    }

    /// The monomials up to a degree of at most 2 in this space, centred and scaled to the mesh.
    pub fn polynomials(self, spaces: &Spaces, lengths: &[f64], degree: usize) -> Vec<Vec<f64>> {
        let (mesh, diameter) = (&spaces.mesh, spaces.quality.diameter);
        let ([low, high], is_boundary, width) =
            (mesh.bounds(), mesh.is_boundary_vertex(), self.width(mesh.dim()));
        // Each monomial is the product of two factors, which are coordinates or 1.
        let factors = || std::iter::once(None).chain((0..mesh.dim()).map(Some));
        let pairs = factors().flat_map(|a| factors().filter(move |&b| b >= a).map(move |b| [a, b]));
        let monomial = |[a, b]: [Option<usize>; 2]| {
            let entry = |vertex: usize, unknown: usize| {
                let coordinate =
                    |axis: usize| (mesh.vertex(vertex)[axis] - low[axis].midpoint(high[axis])) / diameter;
                let [value_a, value_b] = [a, b].map(|factor| factor.map_or(1.0, coordinate));
                match unknown.checked_sub(1) {
                    None if is_boundary[vertex] => 0.0,
                    None => value_a * value_b,
                    axis => {
                        (f64::from(a == axis) * value_b + value_a * f64::from(b == axis)) * lengths[vertex]
                            / diameter
                    }
                }
            };
            (0..mesh.vertex_count() * width).map(|index| entry(index / width, index % width)).collect()
        };
        pairs.filter(|pair| pair.iter().flatten().count() <= degree).map(monomial).collect()
    }

    /// The mean length of the edges at each vertex.
    pub fn lengths(spaces: &Spaces, vertex_graph: &Lists) -> Vec<f64> {
        let length = |a, b| norm(difference(spaces.mesh.point(a), spaces.mesh.point(b)));
        let total = |vertex| vertex_graph.of(vertex).map(|other| length(vertex, other)).sum::<f64>();
        (0..vertex_graph.len())
            .map(|vertex| total(vertex) / (vertex_graph[vertex].len() - 1) as f64)
            .collect()
    }
}
