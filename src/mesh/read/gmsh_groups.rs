//! Gmsh's physical groups, which name the parts of the boundary and the regions.

use std::collections::HashMap;

use super::cursor::Cursor;
use super::marks::{DAMAGED, Key, Marks};
use crate::error::Result;

/// Each group has its own copy of an entity's elements, so their number needs a limit.
const MOST_GROUPS: usize = 256;

#[derive(Default)]
pub struct Groups {
    /// Whether each entity ends with the list of those that are embedded in it, as from version 4.2 on.
    lists_embedded: bool,
    marks: Marks,
    /// Version 4.1: the groups that each entity is in.
    of_entities: HashMap<Key, Vec<i64>>,
}

/// A count, and so many tags.
pub fn read_tags(cursor: &mut Cursor) -> Result<Vec<i64>> {
    (0..cursor.size("a number of tags")?).map(|_| cursor.int("a tag")).collect()
}

/// The numbers of points, curves, surfaces and volumes.
pub fn read_entity_counts(cursor: &mut Cursor) -> Result<Vec<u64>> {
    (0..4).map(|_| cursor.size("a number of entities")).collect()
}

impl Groups {
    pub fn new(version: f64) -> Self {
        Self { lists_embedded: version >= 4.2, ..Self::default() }
    }

    /// Reads the end of an entity's record, which is its place, its groups and its boundary, and returns the groups.
    pub fn read_entity_groups(&self, cursor: &mut Cursor, dim: usize) -> Result<Vec<i64>> {
        for _ in 0..if dim == 0 { 3 } else { 6 } {
            cursor.real("a coordinate")?;
        }
        let groups = read_tags(cursor)?;
        if dim > 0 {
            read_tags(cursor)?;
        }
        if dim > 0 && self.lists_embedded {
            for _ in 0..cursor.size("the number of embedded entities")? {
                cursor.int("an embedded entity's dimension")?;
                cursor.int("an embedded entity's tag")?;
            }
        }
        Ok(groups)
    }

    /// Reads the section `$PhysicalNames`, which is always text.
    pub fn read_names(&mut self, mut cursor: Cursor) {
        self.marks.try_to(|marks| {
            for _ in 0..cursor.count("names")? {
                marks.read_name((cursor.parse("a dimension")?, cursor.parse("a tag")?), &mut cursor);
            }
            Ok(())
        });
    }

    /// Reads the section `$Entities`.
    pub fn read_entities(&mut self, mut cursor: Cursor) {
        let mut read = || -> Result<()> {
            cursor.begin_data();
            for (dim, count) in read_entity_counts(&mut cursor)?.into_iter().enumerate() {
                for _ in 0..count {
                    let tag = cursor.int("an entity tag")?;
                    let groups = self.read_entity_groups(&mut cursor, dim)?;
                    self.add_entity((dim, tag), groups);
                }
            }
            cursor.expect("$EndEntities")
        };
        let outcome = read();
        self.marks.try_to(|_| outcome);
    }

    pub fn add_entity(&mut self, entity: Key, mut groups: Vec<i64>) {
        // A negative tag turns the entity round.
        groups.iter_mut().for_each(|group| *group = group.saturating_abs());
        groups.sort_unstable();
        groups.dedup();
        if groups.len() > MOST_GROUPS {
            self.marks.lose(DAMAGED);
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
            self.marks.add(group, corners);
        }
    }

    pub fn into_marks(mut self, is_version_4: bool) -> Marks {
        if !is_version_4 && !self.marks.has_elements() {
            self.marks.lose(
                "no line or triangle of this Gmsh 2.2 file is in a physical group. That format loses its groups when \
                 all elements are saved (Mesh.SaveAll, -save_all); save as 4.1 or without that",
            );
        }
        self.marks
    }
}
