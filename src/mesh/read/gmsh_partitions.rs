//! Telling a whole partitioned mesh from one of the files that Gmsh splits it into.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::cursor::Cursor;
use super::gmsh_groups::{Groups, read_entity_counts, read_tags};
use crate::error::{Result, ensure};

#[derive(Default)]
pub struct Partitions {
    /// How many the whole mesh has, if the file says so.
    claimed: u64,
    /// Version 4.1: the surfaces and volumes, by dimension and tag.
    entities: HashMap<(usize, i64), Entity>,
    /// The dimension and the partition of each cell in the file.
    owners: HashSet<(usize, i64)>,
}

struct Entity {
    partition: i64,
    is_physical: bool,
}

impl Partitions {
    /// Reads the section `$PartitionedEntities`.
    pub fn read_entities(&mut self, cursor: &mut Cursor, groups: &mut Groups) -> Result<()> {
        cursor.begin_data();
        self.claimed = cursor.size("the number of partitions")?;
        for _ in 0..cursor.size("the number of ghost entities")? {
            cursor.int("a ghost entity")?;
            cursor.int("its partition")?;
        }
        for (dim, count) in read_entity_counts(cursor)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = cursor.int("an entity tag")?;
                let parent_dim = cursor.int("a parent's dimension")?;
                cursor.int("a parent's tag")?;
                let (partitions, own_groups) = (read_tags(cursor)?, groups.read_entity_groups(cursor, dim)?);
                let is_physical = !own_groups.is_empty();
                // An interface between partitions inherits the tags of another dimension.
                groups.add_entity((dim, tag), if parent_dim == dim as i64 { own_groups } else { Vec::new() });
                if let [partition] = partitions[..] {
                    self.entities.insert((dim, tag), Entity { partition, is_physical });
                }
            }
        }
        cursor.expect("$EndPartitionedEntities")
    }

    /// Notes a block of cells of version 4.1.
    pub fn add_block(&mut self, dim: usize, entity: i64) {
        self.owners.extend(self.entities.get(&(dim, entity)).map(|entity| (dim, entity.partition)));
    }

    /// Notes a cell of version 2.2, whose tags are its group, its entity, and a count of the partitions that follow.
    pub fn add_cell(&mut self, dim: usize, tags: &[i64]) {
        if let [_, _, count, owner @ (1..), ref others @ ..] = *tags
            && count == 1 + others.len() as i64
        {
            self.owners.insert((dim, owner));
        }
    }

    /// Refuses a file that holds one partition of several. Version 2.2 does not say how many there are, so any lone one is refused.
    pub fn check(&self, dim: usize) -> Result<()> {
        let owners: Vec<i64> =
            self.owners.iter().filter(|owner| owner.0 == dim).map(|owner| owner.1).collect();
        let [only] = owners[..] else { return Ok(()) };
        // Gmsh leaves out what is in no physical group, if anything is in one. That may be whole partitions.
        let entities = || self.entities.iter().filter(|(key, _)| key.0 == dim).map(|(_, entity)| entity);
        let listed: BTreeSet<i64> = entities().map(|entity| entity.partition).collect();
        let physical: BTreeSet<i64> = entities().filter(|e| e.is_physical).map(|e| e.partition).collect();
        let is_all_that_was_saved = listed.len() > 1 && physical == BTreeSet::from([only]);
        let is_part = self.claimed != 1 && !is_all_that_was_saved;
        let of = if self.claimed > 0 {
            format!("{} partitions", self.claimed)
        } else {
            "a partitioned mesh".to_owned()
        };
        ensure!(
            !is_part,
            Mesh,
            "the file holds only partition {only} of {of}; save the whole mesh in one file, without -part_split or \
             Mesh.PartitionSplitMeshFiles, or save it without partitions"
        );
        Ok(())
    }
}
