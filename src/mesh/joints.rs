//! Parts that touch or overlap without sharing nodes. The boundary then runs through the domain.
//!
//! Every test is in proportion to the face or the cell at hand, so that thin cells raise no false alarm.

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use super::labels::Labels;
use super::simplex::{Point, Simplex, describe_point, difference, dot, norm};
use super::twins::representatives;
use super::{Mesh, Side, Weights};
use crate::error::{Error, Result};
use crate::linalg::Lists;
use crate::parallel;

/// The cosine of the widest gap, 15°, that a hanging node on a curve is taken to leave.
const FOLDED: f64 = 0.966;
/// How many of the boundary faces around a vertex are compared.
const MOST_FACES: usize = 64;
/// Parts overlap if one reaches this share of a cell's height into the other. Less may be the rounding of a slit.
const OVERLAP_DEPTH: f64 = 0.05;

/// Describes a place where parts touch without being joined, if there is one. Fails if parts overlap.
pub fn find_slit(mesh: &Mesh, labels: &Labels) -> Result<Option<String>> {
    let near = |point: Point| describe_point(&point, mesh.dim());

    if let Some((cells, point)) = contact(mesh, &probes_inside(mesh)) {
        return Err(Error::Mesh(format!(
            "cells {} overlap near {}; mesh the parts together as one body (in Gmsh, after BooleanFragments)",
            labels.cells(cells),
            near(point)
        )));
    }
    if let Some(pair) = coincident_vertices(mesh) {
        let (nodes, place) = (labels.vertices(pair), near(mesh.point(pair[0])));
        return Ok(Some(format!(
            "nodes {nodes} are coincident at {place}, so the cells there are not joined"
        )));
    }
    Ok(contact(mesh, &probes_outside(mesh)).or_else(|| thin_gap(mesh)).map(|(cells, point)| {
        format!(
            "cells {} touch near {} without sharing a face, as beside a hanging node",
            labels.cells(cells),
            near(point)
        )
    }))
}

fn boundary_vertices(mesh: &Mesh) -> Vec<usize> {
    let is_boundary = mesh.is_boundary_vertex();
    (0..mesh.vertex_count()).filter(|&vertex| is_boundary[vertex]).collect()
}

fn coincident_vertices(mesh: &Mesh) -> Option<[usize; 2]> {
    let heights =
        mesh.boundary_faces().map(|face| mesh.simplex(mesh.first_side(face).cell).smallest_height());
    let vertices = boundary_vertices(mesh);
    let points: Vec<Point> = vertices.iter().map(|&vertex| mesh.point(vertex)).collect();
    let chosen = representatives(&points, 1e-6 * heights.fold(f64::INFINITY, f64::min));
    let place = (0..points.len()).find(|&place| chosen[place] != place)?;
    Some([vertices[place], vertices[chosen[place]]])
}

/// A point near the boundary, which should lie inside no cell but its own.
struct Probe {
    point: Point,
    /// The cell that it comes from.
    cell: usize,
}

/// A boundary face's centre and a point near each of its corners, each moved by the `step` for its cell and its place there.
fn probes_off(
    mesh: &Mesh,
    face: usize,
    step: impl Fn(&Simplex, usize) -> Point,
) -> impl Iterator<Item = Probe> {
    let (Side { cell, local }, dim) = (mesh.first_side(face), mesh.dim());
    let simplex = mesh.simplex(cell);
    let step = step(&simplex, local);
    (0..=dim).map(move |nearest| {
        let mut weights = Weights::default();
        weights[..=dim].fill(1.0);
        (weights[nearest], weights[local]) = (4.0, 0.0);
        let on_face = simplex.point(&weights.map(|weight| weight / weights.iter().sum::<f64>()));
        Probe { point: std::array::from_fn(|axis| on_face[axis] + step[axis]), cell }
    })
}

/// Points a little way into the cell of each boundary face.
fn probes_inside(mesh: &Mesh) -> Vec<Probe> {
    let off = |face| {
        probes_off(mesh, face, move |simplex, local| {
            difference(simplex.vertices[local], mesh.face_centre(face)).map(|it| OVERLAP_DEPTH * it)
        })
    };
    mesh.boundary_faces().flat_map(off).collect()
}

/// The vertices of the boundary, and points just outside each of its faces.
fn probes_outside(mesh: &Mesh) -> Vec<Probe> {
    let (mut probes, mut has_probe) = (Vec::new(), vec![false; mesh.vertex_count()]);
    for face in mesh.boundary_faces() {
        probes.extend(probes_off(mesh, face, |simplex, local| {
            // Far enough to cross a gap that single precision has opened, and not so far as to cross a sharp notch.
            let width = simplex.face_width(local);
            let length = (2e-6 * norm(mesh.face_centre(face))).clamp(1e-4 * width, 5e-3 * width);
            simplex.unit_normal(local).map(|it| length * it)
        }));
        for vertex in mesh.face_vertices(face) {
            if !std::mem::replace(&mut has_probe[vertex], true) {
                probes.push(Probe { point: mesh.point(vertex), cell: mesh.first_side(face).cell });
            }
        }
    }
    probes
}

/// Two cells of which one holds a probe of the other, and that point.
fn contact(mesh: &Mesh, probes: &[Probe]) -> Option<([usize; 2], Point)> {
    match mesh.dim() {
        2 => contact_in::<2>(mesh, probes),
        3 => contact_in::<3>(mesh, probes),
        _ => contact_in::<4>(mesh, probes),
    }
}

fn contact_in<const D: usize>(mesh: &Mesh, probes: &[Probe]) -> Option<([usize; 2], Point)> {
    let leading = |point: Point| -> [f64; D] { std::array::from_fn(|axis| point[axis]) };
    let entries =
        probes.iter().enumerate().map(|(index, probe)| GeomWithData::new(leading(probe.point), index));
    let tree = RTree::bulk_load(entries.collect());
    let contact_of = |cell| {
        let [low, high] = mesh.bounds_of(mesh.cell_vertices(cell)).map(leading);
        let mut near = tree.locate_in_envelope(AABB::from_corners(low, high)).peekable();
        near.peek()?;
        let simplex = mesh.simplex(cell);
        let margin = 1e-7 + 64.0 * simplex.resolution();
        let is_inside =
            |probe: &&Probe| simplex.barycentric(probe.point)[..=D].iter().all(|&weight| weight > margin);
        let probe =
            near.map(|entry| &probes[entry.data]).filter(|probe| probe.cell != cell).find(is_inside)?;
        Some(([probe.cell, cell], probe.point))
    };
    parallel::concat(mesh.cell_count(), &|mut cells| Vec::from_iter(cells.find_map(contact_of)))
        .first()
        .copied()
}

/// A boundary face against which others fold at every one of its vertices. A notch folds only at its tip.
fn thin_gap(mesh: &Mesh) -> Option<([usize; 2], Point)> {
    let first = mesh.interior_face_count();
    let around = Lists::group(mesh.vertex_count(), || {
        mesh.boundary_faces().flat_map(|face| mesh.face_vertices(face).map(move |vertex| (vertex, face)))
    });
    let describe = |face| (mesh.face_normal(face), mesh.face_centre(face));
    let (normals, centres): (Vec<Point>, Vec<Point>) = mesh.boundary_faces().map(describe).unzip();
    mesh.boundary_faces().find_map(|face| {
        let (normal, centre) = (normals[face - first], centres[face - first]);
        let folded_at = |vertex: usize| {
            around.of(vertex).take(MOST_FACES).find(|&other| {
                let [own, theirs] =
                    [centre, centres[other - first]].map(|to| difference(to, mesh.point(vertex)));
                let is_outside = dot(normal, theirs) > 0.0;
                is_outside && dot(normal, normals[other - first]) < -FOLDED && dot(own, theirs) > 0.0
            })
        };
        let others: Vec<usize> = mesh.face_vertices(face).map(folded_at).collect::<Option<_>>()?;
        Some(([face, others[0]].map(|face| mesh.first_side(face).cell), centre))
    })
}
