//! The rays along which the boundary's vertices move inwards to make room for layers.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::linalg::vector::add_scaled;
use crate::mesh::{Mesh, Partition, Point, Side, Simplex, describe_point, difference, dot, norm};

/// A vertex may change its cells' barycentric coordinates by this much in all. Below 1, no cell can turn over, however
/// its other vertices move. Beside a flat boundary it allows a third of the cell's height.
const MOST_STRAIN: f64 = 2.0 / 3.0;
/// A cell of a layer keeps this share of the volume that parallel rays would give it.
const LEAST_VOLUME: f64 = 0.25;
/// A corner within this angle of a full turn is the tip of a slit.
const SLIT_ANGLE: f64 = 1e-3;
/// A direction that is this long for a unit depth no longer leads away from all faces.
const LONGEST_DIRECTION: f64 = 1e7;

pub struct Ray {
    pub vertex: usize,
    /// A step along it gains the depth 1, or more, under each face at the vertex.
    pub direction: Point,
    /// It is zero where the layers taper off: at the tip of a slit, and where any move would change a region.
    pub depth: f64,
}

/// A vertex has one ray, unless parts of the domain only touch there.
pub struct Rays {
    pub all: Vec<Ray>,
    /// By cell and corner.
    of_corners: FxHashMap<[usize; 2], usize>,
}

impl Rays {
    /// Each has this depth, or as much as its cells allow.
    pub fn new(mesh: &Mesh, depth: f64) -> Result<Self> {
        let mut rays = Self::without_directions(mesh, depth);
        let (mut faces, mut interfaces) =
            (vec![Vec::new(); rays.all.len()], vec![Vec::new(); rays.all.len()]);
        for face in mesh.boundary_faces() {
            rays.of_face(mesh, face).into_iter().for_each(|ray| faces[ray].push(face));
        }
        for face in mesh.interfaces() {
            rays.of_face(mesh, face).into_iter().for_each(|ray| interfaces[ray].push(mesh.face_normal(face)));
        }
        for ((ray, faces), interfaces) in rays.all.iter_mut().zip(&faces).zip(&interfaces) {
            ray.aim(mesh, faces, interfaces)?;
        }
        for (&[cell, _], &ray) in &rays.of_corners {
            let ray = &mut rays.all[ray];
            let strain: f64 =
                mesh.simplex(cell).gradients.iter().map(|&it| dot(it, ray.direction).abs()).sum();
            ray.depth = ray.depth.min(MOST_STRAIN / strain);
        }
        loop {
            let crossing: Vec<usize> =
                mesh.boundary_faces().flat_map(|face| rays.crossing(mesh, face)).collect();
            if crossing.is_empty() {
                return Ok(rays);
            }
            crossing.into_iter().for_each(|ray| rays.all[ray].depth *= 0.75);
        }
    }

    fn without_directions(mesh: &Mesh, depth: f64) -> Self {
        let (corners, is_boundary) = (mesh.dim() + 1, mesh.is_boundary_vertex());
        let mut fans = Partition::new(mesh.cell_count() * corners, usize::MAX);
        for face in 0..mesh.interior_face_count() {
            let slots = |Side { cell, local }| {
                (0..corners).filter(move |&corner| corner != local).map(move |corner| cell * corners + corner)
            };
            for side in mesh.sides(face).skip(1) {
                slots(mesh.first_side(face)).zip(slots(side)).for_each(|(a, b)| fans.join(a, b));
            }
        }
        let (mut all, mut of_corners, mut of_fans) = (Vec::new(), FxHashMap::default(), FxHashMap::default());
        for cell in 0..mesh.cell_count() {
            for (corner, vertex) in mesh.cell_vertices(cell).enumerate().filter(|it| is_boundary[it.1]) {
                let ray = *of_fans.entry(fans.root(cell * corners + corner)).or_insert_with(|| {
                    all.push(Ray { vertex, direction: Point::default(), depth });
                    all.len() - 1
                });
                of_corners.insert([cell, corner], ray);
            }
        }
        Self { all, of_corners }
    }

    pub fn of_corner(&self, cell: usize, corner: usize) -> Option<usize> {
        self.of_corners.get(&[cell, corner]).copied()
    }

    /// The rays of a boundary face's vertices.
    pub fn of_face(&self, mesh: &Mesh, face: usize) -> Vec<usize> {
        let Side { cell, local } = mesh.first_side(face);
        let corners = (0..=mesh.dim()).filter(|&corner| corner != local);
        corners.filter_map(|corner| self.of_corner(cell, corner)).collect()
    }

    /// The rays of a face that reach so far that a cell of its layers would be flat or turn over.
    ///
    /// Such a cell has an edge on one ray, and a vertex on each other. Its volume is linear in each of those, so it is
    /// least with all of them at the ends of their rays.
    pub fn crossing(&self, mesh: &Mesh, face: usize) -> Vec<usize> {
        let (rays, mut crossing) = (self.of_face(mesh, face), Vec::new());
        for &own in rays.iter().filter(|&&ray| self.all[ray].depth > 0.0) {
            let Ray { vertex, direction, .. } = self.all[own];
            let others = || rays.iter().copied().filter(|&ray| ray != own).enumerate();
            let volume = |raised: usize| {
                let corner = |(place, ray): (usize, usize)| {
                    let Ray { vertex: other, direction, depth, .. } = self.all[ray];
                    let foot = difference(mesh.point(other), mesh.point(vertex));
                    std::array::from_fn(|axis| {
                        foot[axis] + (raised >> place & 1) as f64 * depth * direction[axis]
                    })
                };
                let cell = Simplex::new(
                    mesh.dim(),
                    [Point::default(), direction].into_iter().chain(others().map(corner)),
                );
                if cell.is_right_handed { cell.volume } else { -cell.volume }
            };
            for raised in
                (1..1 << (rays.len() - 1)).filter(|&raised| volume(raised) / volume(0) < LEAST_VOLUME)
            {
                crossing.extend(others().filter(|(place, _)| raised >> place & 1 == 1).map(|(_, ray)| ray));
            }
        }
        crossing
    }
}

impl Ray {
    /// From its start to its end.
    pub fn shift(&self) -> Point {
        self.direction.map(|component| self.depth * component)
    }

    /// Gives it the direction that suits its boundary faces, and that lies in all `interfaces`, which are normals.
    fn aim(&mut self, mesh: &Mesh, faces: &[usize], interfaces: &[Point]) -> Result<()> {
        let here = mesh.point(self.vertex);
        let behind = faces
            .first()
            .and_then(|&face| Some((face, mesh.face_vertices(face).find(|&it| it != self.vertex)?)));
        if let Some((face, other)) = behind.filter(|_| mesh.dim() == 2)
            && mesh.ridge(face, other).angle > TAU - SLIT_ANGLE
        {
            self.depth = 0.0;
            return Ok(());
        }
        let inward: Vec<Point> = faces.iter().map(|&face| mesh.face_normal(face).map(|it| -it)).collect();
        self.direction = mitre(&inward, mesh.dim()).ok_or_else(|| {
            Error::Invalid(format!(
                "the corner at {} admits no layer: no direction leads from it into the domain under all of its {} \
                 faces; blunt that corner, or leave out the layers",
                describe_point(&here, mesh.dim()),
                faces.len()
            ))
        })?;
        if !interfaces.is_empty() {
            let within = mitre(&along_all(interfaces, inward), mesh.dim());
            (self.direction, self.depth) =
                within.map_or((Point::default(), 0.0), |direction| (direction, self.depth));
        }
        Ok(())
    }
}

/// The parts of some vectors that lie in all planes with these normals.
fn along_all(normals: &[Point], mut vectors: Vec<Point>) -> Vec<Point> {
    const PARALLEL: f64 = 1e-6;
    let mut normals = normals.to_vec();
    while let Some(&across) = normals.iter().find(|&&normal| norm(normal) > PARALLEL) {
        for vector in normals.iter_mut().chain(&mut vectors) {
            add_scaled(-dot(*vector, across) / dot(across, across), &across, vector);
        }
    }
    vectors
}

/// The shortest d with d·n ≥ 1 for all these normals. For two of length 1 it is (n₁ + n₂)/(1 + n₁·n₂).
///
/// At most `dim` normals bind. Each step takes in the one that is met worst, and makes d longer.
fn mitre(normals: &[Point], dim: usize) -> Option<Point> {
    const SLACK: f64 = 1e-6;
    let (mut binding, mut direction) = (Vec::new(), Point::default());
    loop {
        let worst = *normals.iter().min_by(|a, b| dot(**a, direction).total_cmp(&dot(**b, direction)))?;
        if dot(worst, direction) > 1.0 - 10.0 * SLACK {
            return Some(direction);
        }
        let with_worst = |kept: usize| {
            let others = binding.iter().enumerate().filter(|(place, _)| kept >> place & 1 == 1);
            let set: Vec<Point> = others.map(|(_, normal)| *normal).chain([worst]).collect();
            let next = at_unit_depth(&set, dim)?;
            binding
                .iter()
                .chain([&worst])
                .all(|&normal| dot(normal, next) > 1.0 - SLACK)
                .then_some((set, next))
        };
        let (set, next) =
            (0..1 << binding.len()).filter_map(with_worst).min_by(|a, b| norm(a.1).total_cmp(&norm(b.1)))?;
        if norm(next) > LONGEST_DIRECTION || norm(next) <= norm(direction) {
            return normals.iter().all(|&normal| dot(normal, direction) > 0.5).then_some(direction);
        }
        (binding, direction) = (set, next);
    }
}

/// The shortest d with d·n = 1 for independent normals.
fn at_unit_depth(normals: &[Point], dim: usize) -> Option<Point> {
    if normals.len() > dim {
        return None;
    }
    let (q, r) = DMatrix::from_fn(dim, normals.len(), |axis, place| normals[place][axis]).qr().unpack();
    let direction = q * r.tr_solve_upper_triangular(&DVector::repeat(normals.len(), 1.0))?;
    Some(crate::mesh::padded(direction.as_slice()))
}
