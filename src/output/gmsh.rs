//! A mesh as a Gmsh 2.2 text file.

use std::path::Path;

use super::ownership::{Kind, Target};
use crate::error::{Result, ensure};
use crate::mesh::Mesh;

/// Gmsh's numbers for lines, triangles and tetrahedra, from dimension 1.
const ELEMENT_TYPES: [u32; 3] = [1, 2, 4];

pub fn check_mesh(mesh: &Mesh) -> Result<()> {
    ensure!(mesh.dim() <= 3, Invalid, "a Gmsh file holds only 2D and 3D meshes");
    for name in mesh.parts().iter().flat_map(|part| &part.name) {
        ensure!(!name.contains(['\n', '\r']), Invalid, "a Gmsh file cannot hold the name {name:?}");
    }
    Ok(())
}

pub fn check_extension(path: &Path) -> Result<()> {
    let is_other = path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("msh"));
    ensure!(!is_other, Invalid, "a mesh is saved in Gmsh's format, so {} must end in .msh", path.display());
    Ok(())
}

/// A physical group.
struct Group {
    dim: usize,
    tag: i64,
    name: Option<String>,
    /// Its faces or its cells.
    members: Vec<usize>,
}

/// The parts and the regions, and then the cells that are in none. A number that is no tag becomes a name.
fn groups(mesh: &Mesh) -> Vec<Group> {
    let (dim, mut is_left) = (mesh.dim(), vec![true; mesh.cell_count()]);
    let parts = mesh.parts().iter().map(|it| (dim - 1, it.number, &it.name, it.faces.clone()));
    let regions = mesh.regions().iter().map(|it| {
        (dim, Some(it.number), &it.name, Vec::from_iter(it.cells.iter().map(|&cell| cell as usize)))
    });
    let all: Vec<_> = regions.chain(parts).filter(|group| !group.3.is_empty()).collect();
    let taken: Vec<i64> = all.iter().filter_map(|group| group.1).collect();
    let (mut unused, mut groups) = ((1..).filter(|tag| !taken.contains(tag)), Vec::new());
    for (dim, number, name, members) in all {
        let (tag, name) = match number.filter(|number| (1..=i64::from(i32::MAX)).contains(number)) {
            Some(tag) => (tag, name.clone()),
            None => (unused.next().unwrap_or_default(), name.clone().or(number.map(|it| it.to_string()))),
        };
        groups.push(Group { dim, tag, name, members });
    }
    mesh.regions().iter().flat_map(|region| &region.cells).for_each(|&cell| is_left[cell as usize] = false);
    groups.push(Group {
        dim,
        tag: 0,
        name: None,
        members: (0..is_left.len()).filter(|&cell| is_left[cell]).collect(),
    });
    groups
}

impl Mesh {
    /// Saves it as a Gmsh file, from which [`read`](Self::read) gets the same points, cells, parts and regions.
    ///
    /// # Errors
    /// If it has four dimensions, the name has another extension than `.msh`, or the file cannot be written or is not
    /// bilap's to replace.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        check_extension(path.as_ref())?;
        check_mesh(self)?;
        let groups = groups(self);
        let named: Vec<_> =
            groups.iter().filter_map(|group| Some((group.dim, group.tag, group.name.as_ref()?))).collect();
        let elements =
            || groups.iter().flat_map(|group| group.members.iter().map(move |&member| (group, member)));
        let vertices_of = |dim: usize, member: usize| {
            if dim < self.dim() {
                return Vec::from_iter(self.face_vertices(member));
            }
            let mut vertices = Vec::from_iter(self.cell_vertices(member));
            vertices.swap(0, usize::from(!self.simplex(member).is_right_handed));
            vertices
        };

        let target = Target::new(path.as_ref(), Kind::Mesh);
        target.write_with(|out| {
            writeln!(
                out,
                "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Comments\n{}\n$EndComments",
                target.signature()
            )?;
            writeln!(out, "$PhysicalNames\n{}", named.len())?;
            named.iter().try_for_each(|(dim, tag, name)| writeln!(out, "{dim} {tag} \"{name}\""))?;
            writeln!(out, "$EndPhysicalNames\n$Nodes\n{}", self.vertex_count())?;
            for vertex in 0..self.vertex_count() {
                let [x, y, z] = self.plane().in_space(self.vertex(vertex));
                writeln!(out, "{} {x:e} {y:e} {z:e}", vertex + 1)?;
            }
            writeln!(out, "$EndNodes\n$Elements\n{}", elements().count())?;
            for ((&Group { dim, tag, .. }, member), number) in elements().zip(1..) {
                write!(out, "{number} {} 2 {tag} {}", ELEMENT_TYPES[dim - 1], tag.max(1))?;
                vertices_of(dim, member).iter().try_for_each(|vertex| write!(out, " {}", vertex + 1))?;
                writeln!(out)?;
            }
            writeln!(out, "$EndElements")
        })
    }
}
