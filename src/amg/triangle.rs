//! Gauss–Seidel on a symmetric matrix that is stored once.
//!
//! In the order of a sweep, A = L + D + Lᵀ. Only L and the diagonal blocks D are kept, and beside x the
//! vector Lᵀx. A node's rows of L give its residual, and then hand its change on to that vector while they
//! are still in cache. So a pass reads half the matrix, and leaves the residual without another.

use std::ops::Range;

use super::schedule::{Direction, Schedule, chunks_by_cost};
use super::summary::LevelSize;
use crate::error::{Error, Result};
use crate::lazy::Lazy;
use crate::linalg::kernel::{PREFETCH_BYTES, SharedVector, Source, ask_ahead, with_constant_size};
use crate::linalg::lanes::{Isa, LANES, Lanes, Quad, Times, dot, each, vectorized};
use crate::linalg::{Layout, SparseMatrix, Storage, dense, vector};
use crate::parallel;

/// Evaluates `$fixed` for a node size that has a kernel: the number of polynomials up to degree 1 or 2. With single
/// unknowns, the whole matrix is faster.
macro_rules! with_node_size {
    ($size:expr, $R:ident => $fixed:expr, _ => $other:expr) => {
        with_constant_size!($size, [3, 4, 6, 10], $R => $fixed, _ => $other)
    };
}

pub struct Triangle {
    layout: Layout,
    /// The size of the whole matrix.
    pub size: LevelSize,
    chunks: Vec<Chunk>,
    schedule: Schedule,
    whole: Lazy<SparseMatrix>,
}

/// The rows of consecutive nodes.
struct Chunk {
    nodes: Range<usize>,
    /// Where each node's columns start, and where the last one's end.
    starts: Vec<u32>,
    /// The column indices of L, in groups of four. A node's last four are filled up with one of its own.
    columns: Vec<[u32; LANES]>,
    /// For each four columns, each of the node's rows.
    values: Vec<Quad>,
    /// For each node, its block of D and that block's inverse.
    blocks: Vec<f64>,
}

/// What a pass works on.
#[derive(Clone, Copy)]
struct Pass<'a> {
    b: &'a [f64],
    x: SharedVector<'a>,
    /// Lᵀx.
    later: SharedVector<'a>,
    /// Gets b − (L + D) x, in a forward pass.
    remainder: Option<SharedVector<'a>>,
    /// Whether `later` starts from zero, and so gets each node's value instead of its change.
    is_restart: bool,
}

impl Triangle {
    /// Whether there is a kernel for the matrix, and a gain: shared rows are in cache already.
    pub fn suits(matrix: &SparseMatrix) -> bool {
        let has_kernel = |size| with_node_size!(size, R => R > 0, _ => false);
        matrix.storage() == Storage::Plain && matrix.row_layout().uniform_size().is_some_and(has_kernel)
    }

    /// For a matrix that [suits](Self::suits).
    pub fn new(matrix: &SparseMatrix) -> Result<Self> {
        let layout = matrix.row_layout();
        let costs: Vec<usize> = (0..layout.nodes()).map(|node| matrix.row(node).values.len()).collect();
        let ranges = chunks_by_cost(&costs);
        let schedule = Schedule::for_scattering(matrix, &ranges);
        let mut places = vec![0; layout.nodes()];
        for (place, node) in schedule.order().flat_map(|chunk| ranges[chunk].clone()).enumerate() {
            places[node] = place as u32;
        }
        let chunks = parallel::try_map(ranges.len(), |at| Chunk::new(matrix, ranges[at].clone(), &places))?;
        Ok(Self {
            layout: layout.clone(),
            size: LevelSize::of(matrix),
            chunks,
            schedule,
            whole: Lazy::default(),
        })
    }

    pub fn node_size(&self) -> usize {
        self.layout.range(0).len()
    }

    /// Improves `x`, and overwrites `remainder` with b − (L + D) x. On entry and on return, `later` is Lᵀx.
    pub fn forwards(&self, passes: usize, b: &[f64], vectors: [&mut [f64]; 3]) {
        let [x, later, remainder] = vectors.map(SharedVector::new);
        let pass = Pass { b, x, later, remainder: Some(remainder), is_restart: false };
        (0..passes).for_each(|_| self.run(pass, Direction::Forward));
    }

    /// The adjoint sweep. It overwrites `later` with Lᵀx.
    pub fn backwards(&self, passes: usize, b: &[f64], [x, later]: [&mut [f64]; 2]) {
        vector::clear(later);
        let (x, later) = (SharedVector::new(x), SharedVector::new(later));
        for pass in 0..passes {
            self.run(Pass { b, x, later, remainder: None, is_restart: pass == 0 }, Direction::Backward);
        }
    }

    fn run(&self, pass: Pass, direction: Direction) {
        self.schedule.run(direction, 1, |chunk, _| {
            let chunk = &self.chunks[chunk];
            with_node_size!(self.node_size(),
                R => vectorized!(isa => relax::<_, R>(isa, chunk, pass, direction)),
                _ => unreachable!("the matrix suited"));
        });
    }

    /// Overwrites `later` with Lᵀx.
    pub fn multiply_later(&self, x: &[f64], later: &mut [f64]) {
        vector::clear(later);
        let later = SharedVector::new(later);
        self.schedule.run(Direction::Forward, 1, |chunk, _| {
            let chunk = &self.chunks[chunk];
            with_node_size!(self.node_size(),
                R => vectorized!(isa => hand_on_all::<_, R>(isa, chunk, x, later)),
                _ => unreachable!("the matrix suited"));
        });
    }

    /// A, which is assembled when it is first asked for.
    pub fn whole(&self) -> &SparseMatrix {
        self.whole.get(|| self.half().plus_transpose())
    }

    /// L + D/2, with each row's columns in order.
    fn half(&self) -> SparseMatrix {
        let (layout, size) = (&self.layout, self.node_size());
        SparseMatrix::build(layout, layout, Vec::new, |entries, node, columns, values| {
            let chunk = &self.chunks[self.chunks.partition_point(|chunk| chunk.nodes.end <= node)];
            let (place, own) = (node - chunk.nodes.start, layout.range(node));
            for (i, column) in own.clone().enumerate() {
                let block = &chunk.blocks[(2 * place * size + i) * size..][..size];
                entries.extend(block.iter().map(|value| (column as u32, value / 2.0)));
            }
            for quad in chunk.quads(place) {
                let lanes = chunk.columns[quad].into_iter().enumerate();
                for (lane, column) in lanes.filter(|&(_, column)| !own.contains(&(column as usize))) {
                    entries.extend(chunk.values[quad * size..][..size].iter().map(|row| (column, row[lane])));
                }
            }
            entries.sort_by_key(|entry| entry.0);
            columns.extend(entries.iter().step_by(size).map(|entry| entry.0));
            values.extend(entries.drain(..).map(|entry| entry.1));
        })
    }
}

impl Chunk {
    /// `places` has each node's place in the sweep.
    fn new(matrix: &SparseMatrix, nodes: Range<usize>, places: &[u32]) -> Result<Self> {
        let layout = matrix.row_layout();
        let earlier = |node: usize| {
            matrix.row(node).node_blocks(layout).filter(move |&(other, _)| places[other] < places[node])
        };
        let (size, mut starts) = (layout.range(nodes.start).len(), vec![0]);
        for (place, node) in nodes.clone().enumerate() {
            starts.push(starts[place] + (earlier(node).count() * size).div_ceil(LANES) as u32);
        }
        let quads = starts[nodes.len()] as usize;
        let (mut columns, mut values) = (vec![[0; LANES]; quads], vec![[0.0; LANES]; quads * size]);
        let mut blocks = vec![0.0; 2 * nodes.len() * size * size];
        for ((place, node), blocks) in nodes.clone().enumerate().zip(blocks.chunks_mut(2 * size * size)) {
            let (own, mut at) = (layout.range(node), LANES * starts[place] as usize);
            columns[starts[place] as usize..starts[place + 1] as usize].fill([own.start as u32; LANES]);
            for (other, block) in earlier(node) {
                for (column, entries) in (other * size..).zip(block.chunks_exact(size)) {
                    columns[at / LANES][at % LANES] = column as u32;
                    let rows = values[at / LANES * size..].iter_mut();
                    rows.zip(entries).for_each(|(row, &entry)| row[at % LANES] = entry);
                    at += 1;
                }
            }
            if let Some(block) = matrix.row(node).node_block(own) {
                blocks.chunks_mut(size * size).for_each(|copy| copy.copy_from_slice(block));
            }
            if !dense::invert_symmetric(&mut blocks[size * size..], size) {
                return Err(Error::NotPositiveDefinite("matrix"));
            }
        }
        Ok(Self { nodes, starts, columns, values, blocks })
    }

    #[inline(always)]
    fn quads(&self, place: usize) -> Range<usize> {
        self.starts[place] as usize..self.starts[place + 1] as usize
    }

    #[inline(always)]
    fn rows<const R: usize>(&self, place: usize) -> impl Iterator<Item = (&[u32; LANES], &[Quad; R])> {
        self.columns[self.quads(place)].iter().zip(&self.values.as_chunks().0[self.quads(place)])
    }
}

#[inline(always)]
fn relax<I: Isa, const R: usize>(isa: I, chunk: &Chunk, pass: Pass, direction: Direction) {
    let Pass { b, x, later, remainder, is_restart } = pass;
    let blocks: &[[[[f64; R]; R]; 2]] = chunk.blocks.as_chunks().0.as_chunks().0.as_chunks().0;
    let is_forward = direction == Direction::Forward;
    for place in direction.along(0..chunk.nodes.len()) {
        let (first, [block, inverse]) = ((chunk.nodes.start + place) * R, &blocks[place]);
        let mut sums = [isa.lanes(0.0); R];
        ask_ahead(blocks[place].as_flattened().as_flattened(), PREFETCH_BYTES / 2, is_forward);
        ask_ahead(&chunk.columns[chunk.quads(place)], PREFETCH_BYTES / 4, is_forward);
        for (columns, rows) in chunk.rows::<R>(place) {
            ask_ahead(rows, PREFETCH_BYTES * R.div_ceil(4), is_forward);
            let earlier = isa.lanes::<Quad>(each!(lane => x.get(columns[lane] as usize)));
            for i in 0..R {
                sums[i] = earlier.times_plus(rows[i], sums[i]);
            }
        }
        let (b, old, of_later) = (b.run::<R>(first), x.run::<R>(first), later.run::<R>(first));
        let rest = less_product(less_totals(b, &sums), block, old);
        let change = less_product([0.0; R], inverse, each!(i => of_later[i] - rest[i]));
        let new: [f64; R] = each!(i => old[i] + change[i]);
        x.set(first, &new);
        if let Some(remainder) = remainder {
            remainder.set(first, &less_product(rest, block, change));
        }
        hand_on(isa, chunk, place, if is_restart { new } else { change }, later);
    }
}

#[inline(always)]
fn hand_on_all<I: Isa, const R: usize>(isa: I, chunk: &Chunk, x: &[f64], later: SharedVector) {
    for (place, &values) in x.as_chunks::<R>().0[chunk.nodes.clone()].iter().enumerate() {
        if values != [0.0; R] {
            hand_on(isa, chunk, place, values, later);
        }
    }
}

/// Adds the transpose of a node's rows, times its `values`, to `later`.
#[inline(always)]
fn hand_on<I: Isa, const R: usize>(
    isa: I,
    chunk: &Chunk,
    place: usize,
    values: [f64; R],
    later: SharedVector,
) {
    let values: [Lanes<I>; R] = each!(i => isa.lanes(values[i]));
    for (columns, rows) in chunk.rows::<R>(place) {
        let terms = dot!(i in R => values[i], rows[i]);
        for (&column, term) in columns.iter().zip(terms.1) {
            later.add(column as usize, &[term]);
        }
    }
}

#[inline(always)]
fn less_totals<I: Isa, const R: usize>(from: [f64; R], sums: &[Lanes<I>; R]) -> [f64; R] {
    each!(i => from[i] - ((sums[i].1[0] + sums[i].1[2]) + (sums[i].1[1] + sums[i].1[3])))
}

/// `from − block · factors`.
#[inline(always)]
fn less_product<const R: usize>(mut from: [f64; R], block: &[[f64; R]; R], factors: [f64; R]) -> [f64; R] {
    for j in 0..R {
        for i in 0..R {
            from[i] -= block[j][i] * factors[j];
        }
    }
    from
}
