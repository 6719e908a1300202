//! The innermost loops: one node's rows times a vector.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Row;
pub use super::panel::{PREFETCH_BYTES, ask_ahead};

/// Evaluates `$fixed` with the constant `$N` equal to `$size` if that is small, and `$other` if not.
macro_rules! with_constant_size {
    ($size:expr, $N:ident => $fixed:expr, _ => $other:expr) => {
        with_constant_size!($size, [1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12], $N => $fixed, _ => $other)
    };
    ($size:expr, [$($value:literal),+], $N:ident => $fixed:expr, _ => $other:expr) => {
        match $size {
            $($value => {
                const $N: usize = $value;
                $fixed
            })+
            _ => $other,
        }
    };
}
pub(crate) use with_constant_size;

/// Whether a product and a sum take one instruction. Without that instruction, `f64::mul_add` would be very slow.
#[derive(Clone, Copy)]
pub struct Arithmetic {
    pub is_fused: bool,
}

/// The [`Arithmetic`] of the `#[multiversion]` function that this stands in.
macro_rules! arithmetic {
    () => {
        $crate::linalg::kernel::Arithmetic {
            is_fused: cfg!(target_arch = "aarch64")
                | multiversion::target::target_cfg_f!(target_feature = "fma"),
        }
    };
}
pub(crate) use arithmetic;

// Plain loops: a closure that is not inlined would lose the caller's instruction set.
impl Arithmetic {
    /// `sums + factor · column`.
    #[inline(always)]
    pub fn add_column<const R: usize>(self, mut sums: [f64; R], column: &[f64; R], factor: f64) -> [f64; R] {
        for i in 0..R {
            let entry = column[i];
            sums[i] = if self.is_fused { entry.mul_add(factor, sums[i]) } else { sums[i] + entry * factor };
        }
        sums
    }

    /// `sums + columns · factors`.
    #[inline(always)]
    pub fn add_columns<const R: usize>(
        self,
        mut sums: [f64; R],
        columns: &[[f64; R]],
        factors: &[f64],
    ) -> [f64; R] {
        for (column, &factor) in columns.iter().zip(factors) {
            sums = self.add_column(sums, column, factor);
        }
        sums
    }
}

/// A type that matrix entries are stored in. Arithmetic is always in double precision.
pub trait Value: Copy + Send + Sync + Into<f64> {}
impl Value for f32 {}
impl Value for f64 {}

/// A vector that several threads read and write, each writing entries that the others leave alone.
///
/// Relaxed atomic accesses compile to plain loads and stores.
#[derive(Clone, Copy)]
pub struct SharedVector<'a>(&'a [AtomicU64]);

impl<'a> SharedVector<'a> {
    pub fn new(vector: &'a mut [f64]) -> Self {
        let atomics: &mut [AtomicU64] = zerocopy::transmute_mut!(vector);
        Self(atomics)
    }

    #[inline(always)]
    pub fn atomics(self) -> &'a [AtomicU64] {
        self.0
    }

    /// Overwrites the entries from `first` on.
    #[inline(always)]
    pub fn set(self, first: usize, values: &[f64]) {
        for (entry, value) in self.0[first..first + values.len()].iter().zip(values) {
            entry.store(value.to_bits(), Relaxed);
        }
    }

    /// Moves the entries from `first` on into `values`, and leaves zeros.
    #[inline(always)]
    pub fn take(self, first: usize, values: &mut [f64]) {
        for (entry, value) in self.0[first..first + values.len()].iter().zip(values) {
            *value = f64::from_bits(entry.load(Relaxed));
            entry.store(0, Relaxed);
        }
    }

    /// Adds `change` to the entries from `first` on.
    #[inline(always)]
    pub fn add(self, first: usize, change: &[f64]) {
        for (entry, change) in self.0[first..first + change.len()].iter().zip(change) {
            entry.store((f64::from_bits(entry.load(Relaxed)) + change).to_bits(), Relaxed);
        }
    }
}

/// A vector that a kernel reads.
pub trait Source: Copy {
    /// The entries from `first` on.
    fn run<const N: usize>(self, first: usize) -> [f64; N];

    #[inline(always)]
    fn get(self, index: usize) -> f64 {
        self.run::<1>(index)[0]
    }
}

impl Source for &[f64] {
    #[inline(always)]
    fn run<const N: usize>(self, first: usize) -> [f64; N] {
        self[first..first + N].as_chunks().0[0]
    }
}

impl Source for SharedVector<'_> {
    #[inline(always)]
    fn run<const N: usize>(self, first: usize) -> [f64; N] {
        let (atomics, mut entries) = (&self.0[first..first + N], [0.0; N]);
        for i in 0..N {
            entries[i] = f64::from_bits(atomics[i].load(Relaxed));
        }
        entries
    }
}

/// One of several interleaved vectors.
#[derive(Clone, Copy)]
pub struct Component<S> {
    pub all: S,
    pub component: usize,
    pub components: usize,
}

impl<S: Source> Source for Component<S> {
    #[inline(always)]
    fn run<const N: usize>(self, first: usize) -> [f64; N] {
        let mut entries = [0.0; N];
        for (i, entry) in entries.iter_mut().enumerate() {
            *entry = self.all.get((first + i) * self.components + self.component);
        }
        entries
    }
}

/// The product of a node of `R` rows with `x`.
#[inline(always)]
pub fn row_product<const R: usize>(arithmetic: Arithmetic, row: Row, x: impl Source) -> [f64; R] {
    if R > 1 && row.has_square_blocks {
        by_blocks(arithmetic, row, x)
    } else {
        by_columns(arithmetic, row, x)
    }
}

/// Reads one index a block. Each block has its own sums, so that the next need not wait for them.
#[inline(always)]
fn by_blocks<const R: usize>(arithmetic: Arithmetic, row: Row, x: impl Source) -> [f64; R] {
    let (mut total, blocks) = ([0.0; R], row.values.as_chunks::<R>().0.as_chunks::<R>().0);
    for (columns, block) in row.columns.as_chunks::<R>().0.iter().zip(blocks) {
        let sums = arithmetic.add_columns([-0.0; R], block, &x.run::<R>(columns[0] as usize));
        for i in 0..R {
            total[i] += sums[i];
        }
    }
    total
}

#[inline(always)]
fn by_columns<const R: usize>(arithmetic: Arithmetic, row: Row, x: impl Source) -> [f64; R] {
    // Even and odd columns have their own sums, so that additions overlap.
    let (mut even, mut odd) = ([0.0; R], [0.0; R]);
    let (column_pairs, last_column) = row.columns.as_chunks::<2>();
    let (value_pairs, last_values) = row.values.as_chunks::<R>().0.as_chunks::<2>();
    for (columns, values) in column_pairs.iter().zip(value_pairs) {
        even = arithmetic.add_column(even, &values[0], x.get(columns[0] as usize));
        odd = arithmetic.add_column(odd, &values[1], x.get(columns[1] as usize));
    }
    if let ([column], [values]) = (last_column, last_values) {
        even = arithmetic.add_column(even, values, x.get(*column as usize));
    }
    std::array::from_fn(|i| even[i] + odd[i])
}

/// Overwrites `y` with the product of a node of any size with `x`.
#[inline(always)]
pub fn any_row_product(arithmetic: Arithmetic, row: Row, x: impl Source, y: &mut [f64]) {
    with_constant_size!(row.size, R => y.copy_from_slice(&row_product::<R>(arithmetic, row, x)), _ => large_row_product(row, x, y));
}

/// Overwrites `y` with the product of `x` and a node that is too large for the registers.
#[inline(always)]
pub fn large_row_product(row: Row, x: impl Source, y: &mut [f64]) {
    y.fill(0.0);
    for (column, values) in row.entries() {
        crate::linalg::vector::add_scaled(x.get(column), values, y);
    }
}
