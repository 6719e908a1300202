//! A share of a built-in mesh, made without the whole.

use std::ops::Range;

use super::{Rank, Share, Whole};
use crate::error::{Result, ensure};
use crate::mesh::builtin::{box_cell_count, kuhn_cells};
use crate::mesh::labels::Labels;
use crate::mesh::{Layering, MeshSource};
use crate::mesh::{Mesh, ensure_fits, mean_size};

/// With this multiple of the fewest steps, an axis runs along the lines of thin cells.
const LINE_RATIO: usize = 3;
const MOST_STEPS: usize = 1 << 26;

/// The indices of some vertices along each axis.
type Block = Vec<Range<usize>>;

pub struct Grid {
    /// The coordinates along each axis.
    axes: Vec<Vec<f64>>,
    /// Whether its lower right quarter is missing.
    is_lshape: bool,
    has_layers: bool,
}

impl Grid {
    /// None for a file, or if layers are inserted.
    pub fn of(source: &MeshSource, layering: Option<Layering>) -> Result<Option<Self>> {
        let check = |n: usize| {
            ensure!(n <= MOST_STEPS, TooLarge, "a mesh may have at most {MOST_STEPS} steps along an axis");
            Ok(n)
        };
        let axes = match source {
            MeshSource::File(_) => return Ok(None),
            MeshSource::LShape(_) if layering.is_some() => return Ok(None),
            &MeshSource::LShape(n) => {
                vec![(0..=2 * check(n)?).map(|i| (i as f64 - n as f64) / n as f64).collect(); 2]
            }
            MeshSource::Box(divisions) => {
                let axis = |&n: &usize| match layering {
                    Some(layering) => layering.layers.checked_axis(check(n)?, layering.scale()),
                    None => Ok((0..=check(n)?).map(|i| i as f64 / n as f64).collect()),
                };
                divisions.iter().map(axis).collect::<Result<_>>()?
            }
        };
        let is_lshape = matches!(source, MeshSource::LShape(_));
        Ok(Some(Self { axes, is_lshape, has_layers: layering.is_some() }))
    }

    pub fn dim(&self) -> usize {
        self.axes.len()
    }

    fn steps(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.len() - 1).collect()
    }

    pub fn cells(&self) -> f64 {
        box_cell_count(&self.steps()) * if self.is_lshape { 0.75 } else { 1.0 }
    }

    pub fn share(&self, rank: Rank) -> Result<Mesh> {
        let mut blocks = Vec::with_capacity(rank.count);
        self.divide(self.axes.iter().map(|axis| 0..axis.len()).collect(), rank.count, &mut blocks);
        let widened = |(own, axis): (&Range<usize>, &Vec<f64>)| {
            own.start.saturating_sub(2)..axis.len().min(own.end + 2)
        };
        let window: Block = blocks[rank.index].iter().zip(&self.axes).map(widened).collect();
        let steps: Vec<usize> = window.iter().map(|range| range.len() - 1).collect();
        ensure_fits(box_cell_count(&steps), self.dim())?;

        let (mut indices, cells) = kuhn_cells(&steps);
        indices.iter_mut().zip(window.iter().cycle()).for_each(|(index, range)| *index += range.start);
        let middle = self.axes[0].len() / 2;
        let is_kept = |cell: &&[u32]| {
            let corner = &indices[self.dim() * cell[0] as usize..];
            !self.is_lshape || corner[0] < middle || corner[1] >= middle
        };
        let cells: Vec<u32> = cells.chunks_exact(self.dim() + 1).filter(is_kept).flatten().copied().collect();
        let coordinates = indices.iter().zip(self.axes.iter().cycle()).map(|(&i, axis)| axis[i]).collect();
        let mesh = Mesh::connect(self.dim(), coordinates, cells, &Labels::default())?;

        let meets =
            |block: &Block| block.iter().zip(&window).all(|(a, b)| a.start < b.end && b.start < a.end);
        let near: Vec<usize> = (0..rank.count).filter(|&other| meets(&blocks[other])).collect();
        let owner = |vertex: &[usize]| {
            let holds = |&&other: &&usize| blocks[other].iter().zip(vertex).all(|(own, i)| own.contains(i));
            near.iter().find(holds).map_or(0, |&owner| owner as u32)
        };
        let end = |pick: fn(&[f64]) -> Option<&f64>| {
            std::array::from_fn(|axis| {
                self.axes.get(axis).and_then(|axis| pick(axis)).copied().unwrap_or(0.0)
            })
        };
        let share = Share {
            rank,
            owners: indices.chunks_exact(self.dim()).map(owner).collect(),
            components: vec![0; mesh.cell_count()],
            cut_faces: 0,
            whole: Whole {
                bounds: [end(<[f64]>::first), end(<[f64]>::last)],
                volume: if self.is_lshape { 3.0 } else { 1.0 },
                cells: self.cells(),
                // The layers of a box only move its vertices.
                size_beneath: self.has_layers.then(|| mean_size(self.dim(), 1.0, self.cells())),
            },
        };
        if self.is_lshape { mesh } else { mesh.with_sides() }.cut_to(share)
    }

    /// The mesh's vertices in a block.
    fn weight(&self, block: &Block) -> f64 {
        let (all, middle) = (block.iter().map(|range| range.len() as f64).product(), self.axes[0].len() / 2);
        let missing = (block[0].start.max(middle + 1)..block[0].end).len() as f64
            * (block[1].start..block[1].end.min(middle)).len() as f64;
        if self.is_lshape { all - missing } else { all }
    }

    /// Appends a block for each of so many ranks. If there are too few vertices, some are empty.
    fn divide(&self, block: Block, ranks: usize, blocks: &mut Vec<Block>) {
        let share = (ranks / 2) as f64 / ranks as f64;
        let halves =
            (ranks > 1).then(|| self.halves(&block, share, true).or(self.halves(&block, share, false)));
        let Some([lower, upper]) = halves.flatten() else {
            blocks.push(block);
            return blocks.extend((1..ranks).map(|_| vec![0..0; self.dim()]));
        };
        let first = (ranks as f64 * self.weight(&lower) / self.weight(&block)).round() as usize;
        let first = first.clamp(1, ranks - 1);
        self.divide(lower, first, blocks);
        self.divide(upper, ranks - first, blocks);
    }

    /// Cuts across the longest axis that allows it, with about this `share` of the vertices below.
    fn halves(&self, block: &Block, share: f64, spares_lines: bool) -> Option<[Block; 2]> {
        let (steps, wanted) = (self.steps(), share * self.weight(block));
        let fewest = steps.iter().copied().min()?;
        let across = |axis: usize| {
            let allowed = match steps[axis] {
                n if spares_lines && n > LINE_RATIO * fewest => 0..0,
                n if spares_lines && self.has_layers => n / 4 + 1..3 * n / 4 + 1,
                n => 0..n + 1,
            };
            let at = |cut: usize| {
                let mut halves = [block.clone(), block.clone()];
                (halves[0][axis].end, halves[1][axis].start) = (cut, cut);
                halves
            };
            let cuts = allowed.start.max(block[axis].start + 1)..allowed.end.min(block[axis].end);
            let miss = |[lower, _]: &[Block; 2]| (self.weight(lower) - wanted).abs();
            let have_vertices = |halves: &[Block; 2]| halves.iter().all(|half| self.weight(half) > 0.0);
            cuts.map(at).filter(have_vertices).min_by(|a, b| miss(a).total_cmp(&miss(b)))
        };
        let mut axes: Vec<usize> = (0..self.dim()).collect();
        axes.sort_by_cached_key(|&axis| block[axis].len());
        axes.into_iter().rev().find_map(across)
    }
}
