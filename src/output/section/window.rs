//! The rectangle of the domain that a field plot shows, and the polygon in which each cell meets it.

use std::str::FromStr;

use crate::error::{Error, Result, ensure};
use crate::mesh::{AXES, Mesh, Point, Weights};

/// A plane on which one coordinate is fixed, written `z=0.5`.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub axis: usize,
    pub value: f64,
}

impl FromStr for Slice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = |(axis, value): (&str, &str)| {
            Some(Self {
                axis: AXES.iter().position(|name| name.eq_ignore_ascii_case(axis.trim()))?,
                value: value.trim().parse().ok()?,
            })
        };
        text.split_once('=')
            .and_then(parse)
            .ok_or_else(|| Error::Invalid(format!("`{text}` is not a slice such as z=0.5")))
    }
}

/// The ranges across and up a picture, written `0:0.01,0.4:0.6`.
#[derive(Clone, Copy, Debug)]
pub struct Zoom(pub [[f64; 2]; 2]);

impl FromStr for Zoom {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let range = |text: &str| {
            let (low, high) = text.split_once(':')?;
            Some([low.trim().parse().ok()?, high.trim().parse().ok()?])
        };
        text.split_once(',')
            .and_then(|(across, up)| Some(Self([range(across)?, range(up)?])))
            .ok_or_else(|| Error::Invalid(format!("`{text}` is not a pair of ranges such as 0:0.01,0.4:0.6")))
    }
}

pub struct Window {
    /// The axes that run across and up the picture.
    pub(super) axes: [usize; 2],
    /// Two opposite corners. They agree along the other axes.
    pub(super) bounds: [Point; 2],
}

/// A point of a cell, with its barycentric coordinates.
#[derive(Clone, Copy)]
pub struct Corner {
    pub point: Point,
    pub lambda: Weights,
}

impl Corner {
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        let mix = |from: f64, to: f64| from + share * (to - from);
        Self {
            point: std::array::from_fn(|axis| mix(self.point[axis], other.point[axis])),
            lambda: std::array::from_fn(|vertex| mix(self.lambda[vertex], other.lambda[vertex])),
        }
    }

    /// Where the edge to `other` crosses a plane, if its ends lie on either side.
    fn crossing(&self, other: &Self, axis: usize, value: f64) -> Option<Self> {
        let [from, to] = [self, other].map(|end| end.point[axis] - value);
        let mut crossing =
            (from.min(to) < 0.0 && from.max(to) > 0.0).then(|| self.towards(other, from / (from - to)))?;
        crossing.point[axis] = value;
        Some(crossing)
    }
}

impl Window {
    /// Beyond two dimensions, the last axes that `slice` leaves over are fixed at the middle of the mesh.
    pub fn new(mesh: &Mesh, slice: Option<Slice>, zoom: Option<Zoom>) -> Result<Self> {
        let [mut low, mut high] = mesh.bounds();
        if let Some(Slice { axis, value }) = slice {
            ensure!(
                mesh.dim() > axis.max(2),
                Invalid,
                "a {}D mesh has no slice at a fixed {}",
                mesh.dim(),
                AXES.get(axis).map_or(format!("axis {axis}"), |&name| name.to_owned())
            );
            ensure!(
                (low[axis]..=high[axis]).contains(&value),
                Invalid,
                "the slice misses the mesh, where {} runs from {} to {}",
                AXES[axis],
                low[axis],
                high[axis]
            );
            (low[axis], high[axis]) = (value, value);
        }
        let free: Vec<usize> =
            (0..mesh.dim()).filter(|&axis| slice.is_none_or(|slice| slice.axis != axis)).collect();
        for &axis in &free[2..] {
            low[axis] = low[axis].midpoint(high[axis]);
            high[axis] = low[axis];
        }
        for (&axis, [from, to]) in free.iter().zip(zoom.into_iter().flat_map(|zoom| zoom.0)) {
            let name = mesh.axes()[axis];
            ensure!(
                to - from > 1e-12 * from.abs().max(to.abs()).max(1e-15) && (to - from).is_finite(),
                Invalid,
                "the zoom's range in {name} must rise, by more than rounding, but is {from} to {to}"
            );
            ensure!(
                from < high[axis] && to > low[axis],
                Invalid,
                "the zoom misses the mesh, where {name} runs from {} to {}",
                low[axis],
                high[axis]
            );
            (low[axis], high[axis]) = (from.max(low[axis]), to.min(high[axis]));
        }
        let window = Self { axes: [free[0], free[1]], bounds: [low, high] };
        ensure!(
            window.outlines(mesh).next().is_some(),
            Invalid,
            "no cell of the mesh lies in the plot's window"
        );
        Ok(window)
    }

    /// The ends of the coordinates that run across and up.
    pub fn ranges(&self) -> [[f64; 2]; 2] {
        self.axes.map(|axis| self.bounds.map(|corner| corner[axis]))
    }

    /// Each other coordinate's name and value.
    pub fn plane(&self, dim: usize) -> impl Iterator<Item = (&'static str, f64)> {
        self.fixed_axes(dim).map(|axis| (AXES[axis], self.bounds[0][axis]))
    }

    /// The polygons in which the cells meet it.
    pub fn outlines(&self, mesh: &Mesh) -> impl Iterator<Item = Vec<[f64; 2]>> {
        let flat = |corner: &Corner| self.axes.map(|axis| corner.point[axis]);
        (0..mesh.cell_count())
            .filter_map(move |cell| Some(self.section(mesh, cell)?.iter().map(flat).collect()))
    }

    fn fixed_axes(&self, dim: usize) -> impl Iterator<Item = usize> {
        (0..dim).filter(|axis| !self.axes.contains(axis))
    }

    /// Where a point lies, from 0 to 1 across and up.
    pub(super) fn fractions(&self, point: &Point) -> [f64; 2] {
        let [low, high] = &self.bounds;
        self.axes.map(|axis| (point[axis] - low[axis]) / (high[axis] - low[axis]))
    }

    /// The corners of the cell's part in the window, in order around it, if that has any area.
    pub(super) fn section(&self, mesh: &Mesh, cell: usize) -> Option<Vec<Corner>> {
        let ([low, high], [least, most]) = (self.bounds, mesh.bounds_of(mesh.cell_vertices(cell)));
        if (0..mesh.dim()).any(|axis| least[axis] > high[axis] || most[axis] < low[axis]) {
            return None;
        }
        let corner = |(place, vertex)| Corner {
            point: mesh.point(vertex),
            lambda: std::array::from_fn(|other| f64::from(other == place)),
        };
        let mut corners: Vec<Corner> = mesh.cell_vertices(cell).enumerate().map(corner).collect();
        for axis in self.fixed_axes(mesh.dim()) {
            corners = cut(&corners, axis, low[axis]);
        }
        corners = self.convex_hull(corners);
        for axis in self.axes {
            corners = clip(&clip(&corners, axis, low[axis], 1.0), axis, high[axis], -1.0);
        }
        (self.area(&corners) > 0.0).then_some(corners)
    }

    /// The signed area of a polygon, as a share of the window's.
    pub(super) fn area(&self, corners: &[Corner]) -> f64 {
        let ([across, up], [low, high]) = (self.axes, &self.bounds);
        let triangle = |pair: &[Corner]| {
            let edge = |end: usize, axis: usize| {
                (pair[end].point[axis] - corners[0].point[axis]) / (high[axis] - low[axis])
            };
            (edge(0, across) * edge(1, up) - edge(0, up) * edge(1, across)) / 2.0
        };
        corners.windows(2).map(triangle).sum()
    }

    /// Anticlockwise, by Andrew's monotone chain.
    fn convex_hull(&self, mut points: Vec<Corner>) -> Vec<Corner> {
        let [across, up] = self.axes;
        points.sort_by(|a, b| {
            (a.point[across].total_cmp(&b.point[across])).then(a.point[up].total_cmp(&b.point[up]))
        });
        let mut hull = Vec::new();
        for _half in 0..2 {
            let mut chain: Vec<Corner> = Vec::new();
            for &point in &points {
                while chain.last_chunk().is_some_and(|&[a, b]| self.area(&[a, b, point]) <= 0.0) {
                    chain.pop();
                }
                chain.push(point);
            }
            chain.pop();
            hull.extend(chain);
            points.reverse();
        }
        hull
    }
}

/// Points whose convex hull is where that of the given ones meets a plane.
fn cut(points: &[Corner], axis: usize, value: f64) -> Vec<Corner> {
    let mut on_plane: Vec<Corner> =
        points.iter().filter(|corner| corner.point[axis] == value).copied().collect();
    for (place, from) in points.iter().enumerate() {
        on_plane.extend(points[..place].iter().filter_map(|to| from.crossing(to, axis, value)));
    }
    on_plane
}

/// The part of a polygon above a plane, or below it if `side` is negative.
fn clip(corners: &[Corner], axis: usize, value: f64, side: f64) -> Vec<Corner> {
    let mut kept = Vec::new();
    for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        kept.extend((side * (from.point[axis] - value) >= 0.0).then_some(*from));
        kept.extend(from.crossing(to, axis, value));
    }
    kept
}
