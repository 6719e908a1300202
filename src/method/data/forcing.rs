//! All that drives one solve: the distributed load, the point loads and the boundary data.

use super::boundary_values::BoundaryValues;
use super::load::{LocalLoads, Testing, Unseen, as_point_load, local_loads};
use super::load_check::LoadDoubts;
use crate::element::matrix::{column, inner};
use crate::error::{Error, Result, ensure};
use crate::linalg::vector::{add_scaled, dot};
use crate::method::space::{Numbering, Spaces};
use crate::problem::{Data, PointLoad};

pub struct Forcing {
    /// ⟨⟨f, v⟩⟩ for each basis function of V_h.
    pub load: Vec<f64>,
    /// What the fixed values on the boundary add to ⟨⟨f, u_h⟩⟩.
    pub fixed_work: f64,
    pub boundary: BoundaryValues,
    pub unseen: Unseen,
    /// What is in doubt of the load's integrals, until they are [checked](Self::checked).
    pub doubts: LoadDoubts,
    /// What remains of those doubts after that.
    pub warning: Option<String>,
}

impl Forcing {
    /// Fails if the mesh does not resolve the load. `accuracy` is the share of it that adaptivity wants to be right.
    pub fn checked(
        spaces: &Spaces,
        data: &Data,
        eps: f64,
        testing: Testing,
        accuracy: Option<f64>,
    ) -> Result<Self> {
        let mut forcing = Self::new(spaces, data, eps, testing, accuracy)?;
        forcing.warning = std::mem::take(&mut forcing.doubts).verdict(accuracy, data.exact.is_some())?;
        Ok(forcing)
    }

    /// A load that is given as a vector of V_h.
    pub fn of_vector(load: Vec<f64>) -> Self {
        let (fixed_work, boundary, unseen, doubts, warning) = Default::default();
        Self { load, fixed_work, boundary, unseen, doubts, warning }
    }

    /// On a rank's share, where only all ranks together can judge the [doubts](Self::doubts).
    pub fn new(
        spaces: &Spaces,
        data: &Data,
        eps: f64,
        testing: Testing,
        accuracy: Option<f64>,
    ) -> Result<Self> {
        ensure!(
            testing == Testing::Usual || data.boundary.is_none() && data.point_loads.is_empty(),
            Invalid,
            "the first-order formulation takes no boundary data and no point loads; the mixed, weak-galerkin and \
             hybrid ones do"
        );
        let Spaces { mesh, u, .. } = spaces;
        let mut local = local_loads(spaces, &data.load, eps, testing, accuracy)?;
        data.point_loads.iter().try_for_each(|load| add_point_load(spaces, load, &mut local))?;
        let LocalLoads { values, unseen, mut doubts } = local;
        if doubts.exist() && data.is_load_rounding(mesh, eps) {
            doubts = LoadDoubts::default();
        }
        let everywhere = Numbering::new(mesh, mesh.face_count(), u.per_face, u.per_cell);
        let mut load = everywhere.sum(mesh, &values, u.local_len(mesh));
        let on_fixed_faces: Vec<f64> = load.drain(u.face_len()..everywhere.face_len()).collect();
        load.resize(u.len(), 0.0);

        let boundary = data
            .boundary
            .as_ref()
            .map(|g| BoundaryValues::new(spaces, g, eps))
            .transpose()?
            .unwrap_or_default();
        let fixed_values = boundary.fixed_values(spaces);
        let faces = on_fixed_faces.chunks(u.per_face).zip(fixed_values.chunks(u.per_face)).zip(u.faces..);
        let fixed_work =
            faces.filter(|it| mesh.owns_face(it.1)).map(|((load, fixed), _)| dot(load, fixed)).sum();

        Ok(Self { load, fixed_work, boundary, unseen, doubts, warning: None })
    }

    /// ⟨⟨f, u_h⟩⟩, for the vector of V_h that u_h has besides its fixed values.
    pub fn compliance(&self, u: &[f64]) -> f64 {
        dot(&self.load, u) + self.fixed_work
    }
}

/// Adds P · (R v)(x) to each cell's local load. Cells that share the point share the force equally.
fn add_point_load(spaces: &Spaces, load: &PointLoad, locals: &mut LocalLoads) -> Result<()> {
    let (reference, width) = (&spaces.reference, spaces.reference.local_unknowns());
    let cells = match spaces.mesh.share() {
        Some(_) => spaces.locator.cells_at(&spaces.mesh, &load.point),
        None => spaces.locator.all_around(&spaces.mesh, &load.point),
    };
    let cells = cells.map_err(|cause| Error::Invalid(format!("the point load cannot be placed: {cause}")))?;
    for (cell, lambda) in &cells {
        let basis: Vec<f64> = reference.basis.at(lambda).collect();
        let values = inner(&spaces.local(*cell).reconstructed_basis(), &column(&basis));
        let force = load.force / cells.len() as f64;
        add_scaled(force, values.as_slice(), &mut locals.values[cell * width..][..width]);
        locals.unseen.at_points.push((*cell, as_point_load(spaces, *cell, force)));
    }
    Ok(())
}
