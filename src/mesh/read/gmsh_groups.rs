//! Gmsh's physical groups, which name the parts of the boundary.
//!
//! A file whose groups cannot be read is still a mesh, so a fault here only loses them.

use std::collections::{BTreeMap, HashMap};

use super::cursor::Cursor;
use crate::error::Result;
use crate::mesh::parts::{Marked, Part};

/// Each group has its own copy of an entity's elements, so their number needs a limit.
const MOST_GROUPS: usize = 256;

/// A dimension and a tag. Each dimension has tags of its own.
type Key = (usize, i64);

#[derive(Default)]
pub struct Groups {
    names: BTreeMap<Key, String>,
    /// Version 4.1: the groups that each entity is in.
    of_entities: HashMap<Key, Vec<i64>>,
    /// The corners of each group's lines or triangles.
    corners: BTreeMap<Key, Vec<usize>>,
    is_damaged: bool,
}

/// A count, and so many tags.
pub fn read_tags(cursor: &mut Cursor) -> Result<Vec<i64>> {
    (0..cursor.size("a number of tags")?).map(|_| cursor.int("a tag")).collect()
}

/// Reads the end of an entity's record, which is its place, its groups and its boundary, and returns the groups.
pub fn read_entity_groups(cursor: &mut Cursor, dim: usize) -> Result<Vec<i64>> {
    for _ in 0..if dim == 0 { 3 } else { 6 } {
        cursor.real("a coordinate")?;
    }
    let groups = read_tags(cursor)?;
    if dim > 0 {
        read_tags(cursor)?;
    }
    Ok(groups)
}

/// The numbers of points, curves, surfaces and volumes.
pub fn read_entity_counts(cursor: &mut Cursor) -> Result<Vec<u64>> {
    (0..4).map(|_| cursor.size("a number of entities")).collect()
}

impl Groups {
    /// Reads the section `$PhysicalNames`, which is always text.
    pub fn read_names(&mut self, mut cursor: Cursor) {
        let mut read = || -> Result<()> {
            for _ in 0..cursor.count("names")? {
                let key = (cursor.parse("a dimension")?, cursor.parse("a tag")?);
                let name = String::from_utf8_lossy(cursor.rest_of_line());
                self.names.insert(key, name.trim().trim_matches('"').to_owned());
            }
            Ok(())
        };
        self.is_damaged |= read().is_err();
    }

    /// Reads the section `$Entities`.
    pub fn read_entities(&mut self, mut cursor: Cursor) {
        let mut read = || -> Result<()> {
            cursor.begin_data();
            for (dim, count) in read_entity_counts(&mut cursor)?.into_iter().enumerate() {
                for _ in 0..count {
                    let tag = cursor.int("an entity tag")?;
                    self.add_entity((dim, tag), read_entity_groups(&mut cursor, dim)?);
                }
            }
            cursor.expect("$EndEntities")
        };
        self.is_damaged |= read().is_err();
    }

    pub fn add_entity(&mut self, entity: Key, mut groups: Vec<i64>) {
        // A negative tag turns the entity round.
        groups.iter_mut().for_each(|group| *group = group.saturating_abs());
        groups.sort_unstable();
        groups.dedup();
        if groups.len() > MOST_GROUPS {
            self.is_damaged = true;
        } else {
            self.of_entities.insert(entity, groups);
        }
    }

    pub fn of_entity(&self, entity: Key) -> Vec<i64> {
        self.of_entities.get(&entity).cloned().unwrap_or_default()
    }

    /// Notes a line or a triangle. Group 0 is none.
    pub fn add_element(&mut self, groups: &[i64], corners: &[usize]) {
        for &group in groups.iter().filter(|&&group| group != 0) {
            self.corners.entry((corners.len() - 1, group)).or_default().extend(corners);
        }
    }

    /// The groups of faces in a mesh of this dimension, and then the names of the others.
    pub fn into_marks(mut self, dim: usize) -> Vec<Marked> {
        let mut marks = Vec::new();
        if self.is_damaged {
            return marks;
        }
        for (key, vertices) in self.corners.into_iter().filter(|(key, _)| key.0 + 1 == dim) {
            let part = Part { name: self.names.remove(&key), number: Some(key.1), ..Part::default() };
            marks.push(Marked { part, vertices });
        }
        let named =
            |name| Marked { part: Part { name: Some(name), ..Part::default() }, vertices: Vec::new() };
        marks.into_iter().chain(self.names.into_values().map(named)).collect()
    }
}
