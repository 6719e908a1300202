//! The lifted solution u* on one cell.
//!
//! It has degree k + 2, and minimizes ℓ²‖∇²u* − H‖² + ‖∇u* − p‖² for a gradient p and a Hessian H. That least-squares
//! problem is solved by reflections, which thin cells need, for a cell in each lane of a register.

use std::borrow::Cow;
use std::f64::consts::SQRT_2;

use super::family::Element;
use super::matrix::{Matrix, product};
use super::polynomials::{Polynomials, count_below};
use super::quadrature::Quadrature;
use super::reference::Reference;
use crate::linalg::lanes::{Isa, LANES, Lanes, Quad, Times, dot, each, vectorized};
use crate::linalg::vector::serial_dot;
use crate::mesh::{self, Simplex};

/// What a solution knows of u on one cell.
pub struct Known<'a> {
    pub simplex: Simplex,
    pub mean: f64,
    /// ℓ.
    pub length: f64,
    /// The ambient coefficients of p and of H.
    pub gradient: &'a [f64],
    pub hessian: Cow<'a, [f64]>,
}

/// The equations for one coefficient of all first derivatives, or of all second ones.
#[derive(Clone, Copy)]
enum Equations {
    Gradient(usize),
    Hessian(usize),
}

pub struct Lifting {
    dim: usize,
    pub basis: Polynomials,
    pub face_basis: Polynomials,
    /// How many coefficients on a face u* has, and each of its derivatives.
    pub on_face: [usize; 2],
    /// For each face, from u* to its trace, and then to those of its derivatives by λ₁ to λ_d.
    pub traces: Vec<Matrix>,
    /// By rising degree, so that the matrix is a staircase.
    equations: Vec<Equations>,
    /// For each polynomial but the constant, how many of those it enters, and how many rows they have.
    steps: Vec<[usize; 2]>,
    /// The rows of the equations on the reference simplex, column by column.
    entries: Vec<f64>,
    /// The axes i ≤ j of the second derivatives.
    pairs: Vec<[usize; 2]>,
    /// How many coefficients each of those has.
    per_pair: usize,
    /// The mean of each polynomial's face means.
    face_means: Vec<f64>,
    /// The means of the linear polynomials times each λ.
    first_moments: Matrix,
}

impl Lifting {
    pub fn new(dim: usize, element: Element) -> Self {
        let degree = element.k + 2;
        let reference = Reference::new(dim, Element { r: degree, k: degree, m: degree });
        let [all, per_axis, per_pair] =
            [1, 0, -1].map(|more| count_below(dim, degree.saturating_add_signed(more)));
        let corners = (0..=dim).map(|corner| std::array::from_fn(|axis| f64::from(axis + 1 == corner)));
        let slopes = reference.gradient(&Simplex::new(dim, corners), all, all);
        let slopes: Vec<Matrix> = (0..dim).map(|axis| slopes.rows(axis * all, all).into_owned()).collect();
        let pairs: Vec<[usize; 2]> = (0..dim).flat_map(|i| (i..dim).map(move |j| [i, j])).collect();
        let curvatures: Vec<Matrix> = pairs.iter().map(|&[i, j]| product(&slopes[i], &slopes[j])).collect();

        let least_degree = |equations: &Equations| match *equations {
            Equations::Gradient(a) => reference.basis.degree(a) + 1,
            Equations::Hessian(a) => reference.basis.degree(a) + 2,
        };
        let mut equations: Vec<Equations> =
            (0..per_axis).map(Equations::Gradient).chain((0..per_pair).map(Equations::Hessian)).collect();
        equations.sort_by_cached_key(least_degree);
        let (mut steps, mut entries) = (Vec::new(), Vec::new());
        for b in 1..all {
            let count = equations.partition_point(|it| least_degree(it) <= reference.basis.degree(b));
            let first = entries.len();
            for equations in &equations[..count] {
                match *equations {
                    Equations::Gradient(a) => entries.extend(slopes.iter().map(|slope| slope[(a, b)])),
                    Equations::Hessian(a) => entries.extend(curvatures.iter().map(|it| it[(a, b)])),
                }
            }
            steps.push([count, entries.len() - first]);
        }

        let on_face = [degree + 1, degree].map(|below| count_below(dim - 1, below));
        let trace = |face: usize| {
            let of_slopes =
                slopes.iter().map(|slope| product(&reference.trace(face, on_face[1], all), slope));
            let parts: Vec<Matrix> =
                [reference.trace(face, on_face[0], all)].into_iter().chain(of_slopes).collect();
            Matrix::from_rows(&Vec::from_iter(parts.iter().flat_map(Matrix::row_iter)))
        };
        let traces: Vec<Matrix> = (0..=dim).map(trace).collect();
        let face_mean = |b: usize| traces.iter().map(|trace| trace[(0, b)]).sum::<f64>() / (dim + 1) as f64;
        let rule = Quadrature::new(dim, 2);
        let lambdas = Matrix::from_fn(rule.points.len(), dim + 1, |point, corner| rule.points[point][corner]);
        let first_moments = product(&rule.projection(&reference.basis, dim + 1), &lambdas);
        let (face_means, Reference { basis, face_basis, .. }) =
            ((0..all).map(face_mean).collect(), reference);
        Self {
            dim,
            basis,
            face_basis,
            on_face,
            traces,
            equations,
            steps,
            entries,
            pairs,
            per_pair,
            face_means,
            first_moments,
        }
    }

    /// How many numbers a cell gets: the coefficients of u*, and then the minimum.
    pub fn width(&self) -> usize {
        self.basis.len() + 1
    }

    /// Fills `lifted` for as many cells as it holds.
    pub fn lift<'a>(&self, known: &dyn Fn(usize) -> Known<'a>, lifted: &mut [f64]) {
        match self.dim {
            2 => vectorized!(isa => self.lift_in::<_, 2, 3>(isa,  known, lifted)),
            3 => vectorized!(isa => self.lift_in::<_, 3, 6>(isa,  known, lifted)),
            _ => vectorized!(isa => self.lift_in::<_, 4, 10>(isa,  known, lifted)),
        }
    }

    /// There are `D` first derivatives and `S` second ones.
    #[inline(always)]
    fn lift_in<'a, I: Isa, const D: usize, const S: usize>(
        &self,
        isa: I,
        known: &dyn Fn(usize) -> Known<'a>,
        lifted: &mut [f64],
    ) {
        let (width, columns) = (self.width(), self.steps.len());
        let height = self.steps[columns - 1][1];
        let mut system = vec![isa.lanes(0.0); height * (columns + 1)];
        for (batch, lifted) in lifted.chunks_mut(LANES * width).enumerate() {
            let last = lifted.len() / width - 1;
            let cells: [Known; LANES] = std::array::from_fn(|lane| known(batch * LANES + lane.min(last)));
            let (matrix, right) = system.split_at_mut(height * columns);
            self.fill_matrix::<I, D, S>(isa, &cells, matrix, height);
            self.fill_right_hand_side::<I, D>(&cells, right);
            solve_staircase(isa, &mut system, height, &self.steps);

            let (solution, residual) = system[height * columns..].split_at(columns);
            let square = dot!(row in residual.len() => residual[row], residual[row]);
            for (lane, (own, cell)) in lifted.chunks_exact_mut(width).zip(&cells).enumerate() {
                own[1..].iter_mut().zip(solution).for_each(|(own, lanes)| *own = lanes.1[lane]);
                own[0] =
                    self.mean_of_face_means(cell) - serial_dot(&self.face_means[1..], &own[1..width - 1]);
                let out_of_reach = cell.length * cell.length * self.out_of_reach::<D>(&cell.hessian);
                own[width - 1] = cell.simplex.volume * (square.1[lane] + out_of_reach);
            }
        }
    }

    /// By the chain rule. A mixed second derivative stands for two entries of the Hessian, and so has the weight √2.
    #[inline(always)]
    fn fill_matrix<I: Isa, const D: usize, const S: usize>(
        &self,
        isa: I,
        cells: &[Known; LANES],
        matrix: &mut [Lanes<I>],
        height: usize,
    ) {
        let first: [[Lanes<I>; D]; D] =
            each!(i => each!(e => isa.lanes::<Quad>(each!(lane => cells[lane].simplex.gradients[e + 1][i]))));
        let length = isa.lanes::<Quad>(each!(lane => cells[lane].length));
        let second: [[Lanes<I>; S]; S] = each!(row => each!(column => {
            let ([i, j], [e, f]) = (self.pairs[row], self.pairs[column]);
            let weight = length * (if i == j { 1.0 } else { SQRT_2 } * if e == f { 0.5 } else { 1.0 });
            (first[i][e] * first[j][f] + first[i][f] * first[j][e]) * weight
        }));
        let mut entries = &self.entries[..];
        for (column, &[count, rows]) in matrix.chunks_exact_mut(height).zip(&self.steps) {
            let mut row = 0;
            for equations in &self.equations[..count] {
                row += match equations {
                    Equations::Gradient(_) => transform(&first, &entries[row..], &mut column[row..]),
                    Equations::Hessian(_) => transform(&second, &entries[row..], &mut column[row..]),
                };
            }
            entries = &entries[rows..];
        }
    }

    #[inline(always)]
    fn fill_right_hand_side<I, const D: usize>(&self, cells: &[Known; LANES], right: &mut [Lanes<I>]) {
        for (lane, Known { length, gradient, hessian, .. }) in cells.iter().enumerate() {
            let (per_axis, per_entry, mut row) = (gradient.len() / D, hessian.len() / (D * D), 0);
            let mut push = |value: f64| {
                right[row].1[lane] = value;
                row += 1;
            };
            for equations in &self.equations {
                match *equations {
                    Equations::Gradient(a) => {
                        (0..D).for_each(|i| push(if a < per_axis { gradient[i * per_axis + a] } else { 0.0 }))
                    }
                    Equations::Hessian(a) => self.pairs.iter().for_each(|&[i, j]| {
                        let sum = hessian[(i * D + j) * per_entry + a] + hessian[(j * D + i) * per_entry + a];
                        push(length * sum / if i == j { 2.0 } else { SQRT_2 });
                    }),
                }
            }
        }
    }

    /// The mean square of the parts of H that no ∇²u* has: the skew part, and any of a higher degree.
    fn out_of_reach<const D: usize>(&self, hessian: &[f64]) -> f64 {
        let per_entry = hessian.len() / (D * D);
        let entry =
            |i: usize, j: usize| hessian[(i * D + j) * per_entry..][..per_entry].split_at(self.per_pair);
        let mut square = 0.0;
        for (i, j) in (0..D).flat_map(|i| (0..D).map(move |j| (i, j))) {
            let ((low, high), (mirrored, _)) = (entry(i, j), entry(j, i));
            square += low.iter().zip(mirrored).map(|(a, b)| (a - b).powi(2) / 4.0).sum::<f64>();
            square += high.iter().map(|a| a * a).sum::<f64>();
        }
        square
    }

    /// The mean of the face means of u_h. By parts, it is the cell's mean plus that of p·(x − x_c) / d.
    fn mean_of_face_means(&self, Known { simplex, mean, gradient, .. }: &Known) -> f64 {
        let (dim, per_axis) = (self.dim, gradient.len() / self.dim);
        let mut moment = 0.0;
        for a in 1..per_axis.min(dim + 1) {
            let p = std::array::from_fn(|axis| if axis < dim { gradient[axis * per_axis + a] } else { 0.0 });
            let along = |corner| self.first_moments[(a, corner)] * mesh::dot(p, simplex.edge(0, corner));
            moment += (1..=dim).map(along).sum::<f64>();
        }
        mean + moment / dim as f64
    }
}

/// Overwrites the first `N` of `to` with `map` times those of `from`, and returns `N`.
#[inline(always)]
fn transform<I: Isa, const N: usize>(map: &[[Lanes<I>; N]; N], from: &[f64], to: &mut [Lanes<I>]) -> usize {
    let (from, to) = (&from[..N], &mut to[..N]);
    for i in 0..N {
        to[i] = dot!(e in N => map[i][e], from[e]);
    }
    N
}

/// Solves a least-squares problem whose columns end at their `steps`. The last column is the right-hand side. It gets
/// the solution, and below that the residual in another orthonormal basis.
#[inline(always)]
fn solve_staircase<I: Isa>(isa: I, system: &mut [Lanes<I>], height: usize, steps: &[[usize; 2]]) {
    for (j, &[_, end]) in steps.iter().enumerate() {
        let (own, later) = system[j * height..].split_at_mut(height);
        let reflector = &mut own[j..end];
        let (head, square) = (reflector[0].1, inner(reflector, reflector).1);
        let diagonal: Quad = each!(lane => -square[lane].sqrt().copysign(head[lane]));
        let scale: Quad = each!(lane => 1.0 / (diagonal[lane] * head[lane] - square[lane]));
        reflector[0] = reflector[0] - diagonal;
        for column in later.chunks_exact_mut(height) {
            let factor = inner(reflector, &column[j..end]) * scale;
            for (entry, along) in column[j..end].iter_mut().zip(&*reflector) {
                *entry = along.times_plus(factor, *entry);
            }
        }
        reflector[0] = isa.lanes::<Quad>(each!(lane => 1.0 / diagonal[lane]));
    }
    let (triangle, right) = system.split_at_mut(steps.len() * height);
    for (j, column) in triangle.chunks_exact(height).enumerate().rev() {
        let value = right[j] * column[j];
        right[j] = value;
        for (entry, above) in right.iter_mut().zip(&column[..j]) {
            *entry -= *above * value;
        }
    }
}

/// In four sums, which need not wait for each other.
#[inline(always)]
fn inner<I: Isa>(a: &[Lanes<I>], b: &[Lanes<I>]) -> Lanes<I> {
    let mut sums = [a[0] * 0.0; 4];
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    for (a, b) in a_fours.iter().zip(b_fours) {
        sums = each!(i => a[i].times_plus(b[i], sums[i]));
    }
    for (a, b) in a_rest.iter().zip(b_rest) {
        sums[0] = a.times_plus(*b, sums[0]);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}
