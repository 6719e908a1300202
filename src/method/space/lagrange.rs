//! The continuous polynomials of degree k, as a subspace of V_h.
//!
//! The products of k hat functions of one cell's vertices are a basis. Each is known by those vertices.

use std::collections::HashMap;

use super::numbering::Numbering;
use crate::element::matrix::{Matrix, product};
use crate::element::{Quadrature, Reference};
use crate::linalg::{Layout, Operator, Place, SparseMatrix};
use crate::mesh::Mesh;

pub struct Lagrange {
    /// E, whose columns are the basis functions in the unknowns of V_h.
    pub embedding: SparseMatrix,
    transposed: SparseMatrix,
}

impl Lagrange {
    /// The functions vanish on the faces where V_h has no unknowns.
    pub fn new(mesh: &Mesh, reference: &Reference, u: &Numbering) -> Self {
        let products = ascending_lists(mesh.dim(), reference.element.k);
        let key = |cell: usize, corners: &[usize]| -> Vec<usize> {
            corners.iter().filter_map(|&corner| mesh.cell_vertices(cell).nth(corner)).collect()
        };
        let mut numbers: HashMap<Vec<usize>, Option<u32>> = HashMap::new();
        for side in (u.faces..mesh.face_count()).map(|face| mesh.first_side(face)) {
            let on_face = products.iter().filter(|corners| !corners.contains(&side.local));
            numbers.extend(on_face.map(|corners| (key(side.cell, corners), None)));
        }
        let mut count = 0;
        for (cell, corners) in (0..mesh.cell_count()).flat_map(|cell| products.iter().map(move |p| (cell, p)))
        {
            numbers.entry(key(cell, corners)).or_insert_with(|| {
                count += 1;
                Some(count - 1)
            });
        }

        let moments = moments(reference, &products);
        let fill = |(): &mut (), node: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            let side = (node < u.faces).then(|| mesh.first_side(node));
            let (cell, site) =
                side.map_or_else(|| (node - u.faces, mesh.dim() + 1), |side| (side.cell, side.local));
            let present = products.iter().enumerate().filter(|(_, corners)| !corners.contains(&site));
            let mut functions: Vec<(u32, usize)> =
                present.filter_map(|(index, corners)| Some((numbers[&key(cell, corners)]?, index))).collect();
            functions.sort_unstable();
            for (number, index) in functions {
                columns.push(number);
                values.extend(moments[site].column(index).as_slice());
            }
        };
        let embedding = SparseMatrix::build(&u.layout, &Layout::uniform(count as usize, 1), || (), fill);
        Self { transposed: embedding.transpose(), embedding }
    }

    /// Gives each function a place in a nested dissection, from those of V_h's unknowns.
    pub fn places(&self, in_virtual_space: &[Place]) -> Vec<Place> {
        let place = |function| {
            let unknowns =
                self.transposed.row(function).entries().map(|(unknown, _)| in_virtual_space[unknown]);
            unknowns.reduce(Place::above_both).unwrap_or(Place::ROOT)
        };
        (0..self.transposed.nrows()).map(place).collect()
    }

    /// Eᵀ A E.
    pub fn restrict_form(&self, matrix: &SparseMatrix) -> SparseMatrix {
        self.transposed.triple_product(matrix, &self.embedding)
    }

    /// Eᵀ f.
    pub fn restrict_load(&self, load: &[f64]) -> Vec<f64> {
        image(&self.transposed, load)
    }

    /// E x.
    pub fn embed(&self, coefficients: &[f64]) -> Vec<f64> {
        image(&self.embedding, coefficients)
    }
}

fn image(matrix: &SparseMatrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.nrows()];
    matrix.apply(x, &mut y);
    y
}

/// All lists of so many numbers from 0 to `last` that never fall.
fn ascending_lists(last: usize, length: usize) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new()];
    for _ in 0..length {
        let longer = |list: &Vec<usize>| -> Vec<Vec<usize>> {
            (list.last().copied().unwrap_or(0)..=last).map(|next| [list, &[next][..]].concat()).collect()
        };
        lists = lists.iter().flat_map(longer).collect();
    }
    lists
}

/// For each face and then for the cell, the unknowns there of each product, one a column.
fn moments(reference: &Reference, products: &[Vec<usize>]) -> Vec<Matrix> {
    let Reference { dim, sizes, basis, face_basis, element, .. } = reference;
    let values = |rule: &Quadrature| {
        Matrix::from_fn(rule.points.len(), products.len(), |point, index| {
            products[index].iter().map(|&corner| rule.points[point][corner]).product()
        })
    };
    let [on_face, in_cell] = [dim - 1, *dim].map(|dim| Quadrature::new(dim, 2 * element.k));
    let projection = on_face.projection(face_basis, sizes.u_face);
    let faces = (0..=*dim).map(|face| product(&projection, &values(&on_face.on_face(face))));
    faces.chain([in_cell.projection(basis, sizes.u_cell) * values(&in_cell)]).collect()
}
