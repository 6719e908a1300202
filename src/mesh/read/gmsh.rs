//! Gmsh's MSH format, versions 2.2, 4.1 and 4.2. The chapter "MSH file format" of its manual defines them.

use rustc_hash::FxHashMap;

use super::contents::{Contents, HEXAHEDRON, PRISM, PYRAMID, QUADRILATERAL, Shape, TETRAHEDRON, TRIANGLE};
use super::cursor::{Binary, Cursor};
use super::gmsh_groups::Groups;
use super::gmsh_partitions::Partitions;
use crate::error::Result;

/// For each shape, its element types with their numbers of nodes.
#[rustfmt::skip]
const ELEMENT_TYPES: [(Shape, &[(i64, usize)]); 7] = [
    (TRIANGLE, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28), (43, 36),
                 (44, 45), (45, 55), (46, 66), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30)]),
    (TETRAHEDRON, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (71, 84), (72, 120),
                    (73, 165), (74, 220), (75, 286), (79, 34), (80, 40), (81, 46), (82, 52), (83, 58), (137, 16)]),
    (Shape::PointOrLine, &[(15, 1), (1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10),
                           (66, 11)]),
    (QUADRILATERAL, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25)]),
    (HEXAHEDRON, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
    (PRISM, &[(6, 6), (13, 18), (18, 15)]),
    (PYRAMID, &[(7, 5), (14, 14), (19, 13)]),
];

struct Reader<'a> {
    cursor: Cursor<'a>,
    is_version_4: bool,
    contents: Contents,
    /// Where each node tag's point is. Tags may be sparse and in any order.
    places: FxHashMap<u64, usize>,
    partitions: Partitions,
    groups: Groups,
}

pub fn read(bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::with_comments(bytes);
    loop {
        match cursor.word() {
            Some(b"$MeshFormat") => break,
            Some([b'$', name @ ..]) if name != b"NOD" => cursor.skip_section(name)?,
            other => {
                return Err(cursor
                    .unexpected("$MeshFormat, as in formats 2.2, 4.1 and 4.2", other.unwrap_or_default()));
            }
        }
    }
    let version = read_format(&mut cursor)?;
    let is_version_4 = version >= 4.0;
    let mut reader = Reader {
        cursor,
        is_version_4,
        contents: Contents::default(),
        places: FxHashMap::default(),
        partitions: Partitions::default(),
        groups: Groups::new(version),
    };
    let mut has_elements = false;
    while let Some(word) = reader.cursor.word() {
        match word {
            b"$PhysicalNames" => reader.groups.read_names(reader.cursor.clone()),
            b"$Entities" if is_version_4 => reader.groups.read_entities(reader.cursor.clone()),
            _ => {}
        }
        match word {
            b"$Nodes" if is_version_4 => reader.node_blocks()?,
            b"$Nodes" => reader.node_list(false)?,
            b"$ParametricNodes" => reader.node_list(true)?,
            b"$Elements" if is_version_4 => reader.element_blocks()?,
            b"$Elements" => reader.element_list()?,
            b"$PartitionedEntities" if is_version_4 => {
                reader.partitions.read_entities(&mut reader.cursor, &mut reader.groups)?
            }
            [b'$', name @ ..] if name.len() < 100 => reader.cursor.skip_section(name)?,
            // As in Gmsh, what stands between sections is a comment.
            _ => reader.cursor.skip_line(),
        }
        has_elements |= word == b"$Elements";
    }
    if !has_elements {
        return Err(reader.cursor.error("the file is truncated or not meshed: it has no $Elements section"));
    }
    reader.partitions.check(reader.contents.dim())?;
    reader.contents.marks = reader.groups.into_marks(is_version_4);
    Ok(reader.contents)
}

/// Reads the header, sets the cursor's encoding, and returns the version.
fn read_format(cursor: &mut Cursor) -> Result<f64> {
    let version: f64 = cursor.parse("the format version")?;
    let is_version_4 = [4.1, 4.2].contains(&version);
    if !(2.0..3.0).contains(&version) && !is_version_4 {
        return Err(cursor.error(format_args!("format {version} is not supported; save as 4.2, 4.1 or 2.2")));
    }
    let (file_type, data_size): (u8, u8) = (cursor.parse("the file type")?, cursor.parse("the data size")?);
    if file_type > 1 || (file_type == 1 && data_size != 8 && !(data_size == 4 && is_version_4)) {
        return Err(
            cursor.error(format_args!("file type {file_type} with data size {data_size} is not supported"))
        );
    }
    if file_type == 1 {
        let little_endian = Binary { is_big_endian: false, has_wide_sizes: data_size == 8 };
        cursor.binary = Some(little_endian);
        cursor.begin_data();
        match cursor.int("the byte-order mark")? {
            1 => {}
            0x0100_0000 => cursor.binary = Some(Binary { is_big_endian: true, ..little_endian }),
            _ => return Err(cursor.error("the binary byte-order mark is damaged")),
        }
    }
    cursor.expect("$EndMeshFormat")?;
    Ok(version)
}

impl Reader<'_> {
    fn tag(&mut self, what: &str) -> Result<u64> {
        if self.is_version_4 {
            return self.cursor.size(what);
        }
        let tag = self.cursor.int(what)?;
        u64::try_from(tag).map_err(|_| self.cursor.error(format_args!("expected {what}, found {tag}")))
    }

    /// Reads the header of a version 4 section, then its blocks. `block` returns how many things it read.
    fn blocks(&mut self, things: &str, end: &str, block: fn(&mut Self) -> Result<u64>) -> Result<()> {
        self.cursor.begin_data();
        let blocks = self.cursor.size("the number of blocks")?;
        let claimed = self.cursor.size("a count")?;
        self.cursor.approve(claimed, things)?;
        self.cursor.size("the lowest tag")?;
        self.cursor.size("the highest tag")?;
        let found = (0..blocks).map(|_| block(self)).sum::<Result<u64>>()?;
        self.cursor.expect(end)?;
        if found != claimed {
            return Err(self
                .cursor
                .error(format_args!("the section claims {claimed} {things} but has {found}")));
        }
        Ok(())
    }

    /// Reads the count that starts a version 2 section.
    fn list_length(&mut self, things: &str) -> Result<u64> {
        let count = self.cursor.count(things)?;
        self.cursor.begin_data();
        Ok(count)
    }

    fn node_blocks(&mut self) -> Result<()> {
        self.blocks("nodes", "$EndNodes", |reader| {
            let dim = reader.cursor.int("an entity dimension")?;
            reader.cursor.int("an entity tag")?;
            let parameters = if reader.cursor.int("the parametric flag")? == 0 { 0 } else { dim };
            let count = reader.cursor.size("a number of nodes")?;
            for tag in (0..count).map(|_| reader.tag("a node tag")).collect::<Result<Vec<_>>>()? {
                reader.node(tag)?;
                reader.skip_parameters(parameters)?;
            }
            Ok(count)
        })
    }

    fn node_list(&mut self, is_parametric: bool) -> Result<()> {
        for _ in 0..self.list_length("nodes")? {
            let tag = self.tag("a node tag")?;
            self.node(tag)?;
            if is_parametric {
                let dim = self.cursor.int("an entity dimension")?;
                self.cursor.int("an entity tag")?;
                self.skip_parameters(dim % 3)?;
            }
        }
        self.cursor.expect(if is_parametric { "$EndParametricNodes" } else { "$EndNodes" })
    }

    fn skip_parameters(&mut self, count: i64) -> Result<()> {
        (0..count).try_for_each(|_| self.cursor.real("a parametric coordinate").map(drop))
    }

    fn node(&mut self, tag: u64) -> Result<()> {
        let mut point = [0.0; 3];
        for coordinate in &mut point {
            *coordinate = self.cursor.real("a coordinate")?;
            if !coordinate.is_finite() {
                return Err(self
                    .cursor
                    .error(format_args!("node {tag} has a coordinate that is not finite")));
            }
        }
        let Contents { points, point_labels, .. } = &mut self.contents;
        let place = *self.places.entry(tag).or_insert(points.len());
        if place == points.len() {
            points.push(point);
            point_labels.push(tag);
        } else if points[place] != point {
            return Err(self.cursor.error(format_args!("node {tag} is defined twice, at different points")));
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Result<()> {
        self.blocks("elements", "$EndElements", |reader| {
            let entity_dim = reader.cursor.int("an entity dimension")?;
            let entity = reader.cursor.int("an entity tag")?;
            let groups = reader.groups.of_entity((entity_dim as usize, entity));
            let kind = reader.element_type()?;
            let count = reader.cursor.size("a number of elements")?;
            if let (Shape::Simplex { dim }, 1..) = (kind.0, count) {
                reader.partitions.add_block(dim, entity);
            }
            for _ in 0..count {
                let tag = reader.tag("an element tag")?;
                reader.element(tag, kind, &groups)?;
            }
            Ok(count)
        })
    }

    fn element_list(&mut self) -> Result<()> {
        let mut remaining = self.list_length("elements")?;
        while remaining > 0 {
            // Binary files give the type once for a run of elements, and text files in each line.
            if self.cursor.binary.is_some() {
                let (kind, count) = (self.element_type()?, self.tag("a number of elements")?);
                let tags = self.tag("a number of tags")?;
                for _ in 0..count {
                    let tag = self.tag("an element tag")?;
                    self.tagged_element(tag, kind, tags)?;
                }
                remaining = remaining.saturating_sub(count);
            } else {
                let (tag, kind) = (self.tag("an element tag")?, self.element_type()?);
                let tags = self.tag("a number of tags")?;
                self.tagged_element(tag, kind, tags)?;
                remaining -= 1;
            }
        }
        self.cursor.expect("$EndElements")
    }

    fn element_type(&mut self) -> Result<(Shape, usize)> {
        let code = self.cursor.int("an element type")?;
        let known = ELEMENT_TYPES
            .iter()
            .find_map(|(shape, types)| Some((*shape, types.iter().find(|t| t.0 == code)?.1)));
        known.ok_or_else(|| {
            self.cursor.error(format_args!("element type {code} is not a triangle or a tetrahedron"))
        })
    }

    /// Reads an element of version 2.2. So many tags come first: its group, its entity and its partitions.
    fn tagged_element(&mut self, tag: u64, kind: (Shape, usize), count: u64) -> Result<()> {
        let tags: Vec<i64> = (0..count).map(|_| self.cursor.int("a group tag")).collect::<Result<_>>()?;
        if let Shape::Simplex { dim } = kind.0 {
            self.partitions.add_cell(dim, &tags);
        }
        self.element(tag, kind, tags.first().map(|group| group.saturating_abs()).as_slice())
    }

    /// Reads the nodes of an element that is in the given physical groups.
    fn element(&mut self, tag: u64, (shape, node_count): (Shape, usize), groups: &[i64]) -> Result<()> {
        let mut nodes = Vec::with_capacity(node_count);
        for _ in 0..node_count {
            let node = self.tag("a node tag")?;
            let missing = || self.cursor.error(format_args!("cell {tag} uses node {node}, which is missing"));
            nodes.push(*self.places.get(&node).ok_or_else(missing)?);
        }
        match shape {
            Shape::PointOrLine if node_count > 1 => self.groups.add_element(groups, &nodes[..2]),
            TRIANGLE => self.groups.add_element(groups, &nodes[..3]),
            _ => {}
        }
        self.contents.add_cell(shape, tag, &nodes)?;
        groups
            .iter()
            .filter(|&&group| group != 0)
            .for_each(|&group| self.contents.add_to_region(shape, group));
        Ok(())
    }
}
