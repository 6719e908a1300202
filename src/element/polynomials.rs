//! Orthonormal polynomials on a simplex of any dimension (Dubiner, 1991).
//!
//! They are ordered by degree, so the first few span each P_n, and the mean of ψₐψ_b is δ_ab. In
//! particular ψ₀ = 1, and a polynomial's first coefficient is its mean.

/// The dimension of the polynomials in `dim` variables of degree below `degree`.
pub fn count_below(dim: usize, degree: usize) -> usize {
    (1..=dim).fold(1, |count, i| count * (degree + i - 1) / i)
}

#[derive(Clone, Debug)]
pub struct Polynomials {
    /// For each polynomial, its degree in each collapsed coordinate.
    degrees: Vec<Vec<usize>>,
}

impl Polynomials {
    pub fn new(dim: usize, degree: usize) -> Self {
        let mut degrees = vec![Vec::new()];
        for _ in 0..dim {
            let extend = |head: Vec<usize>| {
                (0..=degree - head.iter().sum::<usize>()).map(move |n| [&head, &[n][..]].concat())
            };
            degrees = degrees.into_iter().flat_map(extend).collect();
        }
        degrees.sort_by_cached_key(|degrees| degrees.iter().sum::<usize>());
        Self { degrees }
    }

    pub fn len(&self) -> usize {
        self.degrees.len()
    }

    pub fn degree(&self, index: usize) -> usize {
        self.degrees[index].iter().sum()
    }

    /// The values at a point given by its barycentric coordinates.
    pub fn at<'a>(&'a self, lambda: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.degrees.iter().map(move |degrees| {
            let (mut value, mut inverse_mean_square, mut total, mut below) = (1.0, 1.0, 0, lambda[0]);
            for (axis, (&n, &own)) in degrees.iter().zip(&lambda[1..]).enumerate() {
                value *= jacobi(n, (2 * total + axis) as f64, own - below, own + below);
                (total, below) = (total + n, below + own);
                inverse_mean_square *= (2 * total + axis + 1) as f64 / (axis + 1) as f64;
            }
            value * inverse_mean_square.sqrt()
        })
    }
}

/// sⁿ Pₙ(x/s) for the Jacobi polynomial of weight (1 − t)^α, by a recurrence that never divides by s.
fn jacobi(n: usize, alpha: f64, x: f64, s: f64) -> f64 {
    let (mut previous, mut current) = (1.0, ((alpha + 2.0) * x + alpha * s) / 2.0);
    for j in (2..=n).map(|j| j as f64) {
        let c = 2.0 * j + alpha;
        let forward = (c - 1.0) * (c * (c - 2.0) * x + alpha * alpha * s);
        let backward = 2.0 * (j + alpha - 1.0) * (j - 1.0) * c * s * s;
        (previous, current) =
            (current, (forward * current - backward * previous) / (2.0 * j * (j + alpha) * (c - 2.0)));
    }
    if n == 0 { previous } else { current }
}
