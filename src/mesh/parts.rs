//! The named parts of a mesh's boundary.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::Mesh;
use super::labels::{Labels, labelled};
use super::ordering::Ordered;
use super::regions::inherited;
use super::simplex::MAX_DIM;
use crate::error::Result;

/// The sides of a box: the low and the high end of each axis.
const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["front", "back"]];

/// A group of faces in a file, or a side of a box.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Part {
    pub name: Option<String>,
    pub number: Option<i64>,
    /// The part's faces that lie on the boundary.
    pub faces: Vec<usize>,
    /// Whether the file gives it others too.
    pub reaches_inside: bool,
}

impl Part {
    /// Its name and its number, as far as it has them.
    pub fn describe(&self) -> String {
        match (&self.name, self.number) {
            (Some(name), Some(number)) => format!("{name} ({number})"),
            (Some(name), None) => name.clone(),
            (None, number) => number.unwrap_or_default().to_string(),
        }
    }
}

/// A part as a file gives it.
#[derive(Default)]
pub struct Marked {
    pub part: Part,
    /// The vertices of one face after another.
    pub vertices: Vec<usize>,
}

/// A face's vertices in ascending order, padded.
pub type FaceKey = [usize; MAX_DIM];

/// Repeated vertices count once, and so another key's padding does not count.
pub fn face_key(vertices: impl IntoIterator<Item = usize>) -> FaceKey {
    let mut sorted: Vec<usize> = vertices.into_iter().collect();
    sorted.sort_unstable();
    sorted.dedup();
    std::array::from_fn(|place| sorted.get(place).copied().unwrap_or(usize::MAX))
}

impl Mesh {
    /// The parts that a name or a number [stands for](labelled).
    pub(crate) fn parts_named(&self, name: &str) -> Vec<&Part> {
        labelled(&self.parts, name, |part| (part.name.as_deref(), part.number))
    }

    /// The boundary faces, by the numbers that `number_of` gives their vertices.
    pub(super) fn boundary_faces_by_key(
        &self,
        number_of: impl Fn(usize) -> usize,
    ) -> HashMap<FaceKey, usize> {
        self.boundary_faces().map(|face| (face_key(self.face_vertices(face).map(&number_of)), face)).collect()
    }

    /// Finds the faces of marked parts. `old_vertices` has each vertex's number in the marks.
    pub(super) fn find_parts(&mut self, marks: Vec<Marked>, old_vertices: &[usize]) {
        let faces = self.boundary_faces_by_key(|vertex| old_vertices[vertex]);
        for Marked { mut part, vertices } in marks {
            for marked in vertices.chunks_exact(self.dim) {
                match faces.get(&face_key(marked.iter().copied())) {
                    Some(&face) => part.faces.push(face),
                    None => part.reaches_inside = true,
                }
            }
            self.parts.push(part);
        }
    }

    /// A finer mesh of the same domain with these parts and regions, and the old place of each of its cells. `between` gives the
    /// vertices of this mesh that a vertex on the boundary lies between, and `parent` the cell that a cell
    /// comes from, both by their old numbers.
    pub(super) fn derived<V: IntoIterator<Item = usize>>(
        &self,
        Ordered { coordinates, cells, old_vertices, old_cells }: Ordered,
        between: impl Fn(usize) -> V,
        parent: impl Fn(usize) -> usize,
    ) -> Result<(Self, Vec<usize>)> {
        let fine = Self::connect(self.dim, coordinates, cells, &Labels::default())?;
        let (faces, mut pieces) = (self.boundary_faces_by_key(|vertex| vertex), HashMap::<_, Vec<_>>::new());
        for face in fine.boundary_faces() {
            let ends = fine.face_vertices(face).flat_map(|vertex| between(old_vertices[vertex]));
            pieces.entry(faces[&face_key(ends)]).or_default().push(face);
        }
        let mut parts = self.parts.clone();
        for part in &mut parts {
            part.faces = part.faces.iter().flat_map(|old| &pieces[old]).copied().collect();
        }

        let regions =
            inherited(&self.regions, self.cell_count(), fine.cell_count(), |cell| parent(old_cells[cell]));
        Ok((Self { parts, regions, provenance: self.provenance.clone(), ..fine }, old_cells))
    }

    /// Names the sides of the unit box.
    pub(super) fn with_sides(mut self) -> Self {
        for (axis, names) in SIDES.iter().enumerate().take(self.dim) {
            for (name, end) in names.iter().zip([0.0, 1.0]) {
                let lies_there =
                    |&face: &usize| self.face_vertices(face).all(|at| self.vertex(at)[axis] == end);
                let faces = self.boundary_faces().filter(lies_there).collect();
                self.add_part(name, faces);
            }
        }
        self
    }

    /// Renumbers the boundary faces by ascending `rank`. Those of one rank keep their order.
    pub(crate) fn sort_boundary<R: Ord>(&mut self, rank: impl Fn(usize) -> R) {
        let (first, mut order) = (self.interior_face_count(), self.boundary_faces().collect::<Vec<_>>());
        order.sort_by_key(|&face| rank(face));
        self.faces.reorder_boundary(&order);
        let mut new_numbers = vec![0; order.len()];
        order.iter().zip(first..).for_each(|(&old, new)| new_numbers[old - first] = new);
        for face in self.parts.iter_mut().flat_map(|part| &mut part.faces) {
            *face = new_numbers[*face - first];
        }
    }

    pub(crate) fn add_part(&mut self, name: &str, faces: Vec<usize>) {
        self.parts.push(Part { name: Some(name.to_owned()), faces, ..Part::default() });
    }

    pub(crate) fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// What to tell one who has asked for a part that is not there.
    pub(crate) fn list_parts(&self) -> String {
        let names: Vec<String> = self
            .parts
            .iter()
            .filter(|part| !part.faces.is_empty() || self.share.is_some())
            .map(Part::describe)
            .collect();
        match (&names[..], &self.provenance.why_no_parts) {
            ([], Some(cause)) => format!("{cause}. A comparison such as x>0.99 works on any mesh"),
            ([], None) => "this mesh names none, so give a comparison such as x>0.99".to_owned(),
            _ => format!("this mesh has {}, and a comparison such as x>0.99 works too", names.join(", ")),
        }
    }
}
