//! The equation, its boundary conditions and coefficients, and the paper's variants of the spaces.

use super::boundary::Boundary;
use super::coefficient::Coefficient;
use super::property::Property;
use crate::element::Element;
use crate::error::{Error, Result, ensure};
use crate::mesh::Mesh;
use crate::options::{Key, choice, declare_options};
use crate::problem::Factors;

choice! {
    /// The tensors that σ is sought among.
    Stress {
        /// All of them.
        Full,
        /// Symmetric ones, for the hybrid form and the elements k,k,k with k > d.
        Symmetric,
    }
}

choice! {
    /// The functions that u is sought among.
    Space {
        /// The nonconforming virtual element space.
        Virtual,
        /// Its continuous polynomials of degree k, which lose the optimal rate. For the mixed form.
        Lagrange,
    }
}

declare_options! {
    /// All that decides the matrices, beside the mesh, the element and ε.
    ///
    /// ```
    /// use bilap::{Discretization, Element, Mesh, Model};
    ///
    /// let model = Model::default().plate(true).boundary("supported clamped:left".parse()?);
    /// let method = Discretization::with_model(Mesh::square(8)?, Element::default(), &model)?;
    /// # Ok::<(), bilap::Error>(())
    /// ```
    #[must_use]
    pub struct Model {
        /// The condition clamped, supported, sliding or free, on the whole boundary or on a part: a name or a number in the
        /// mesh file, a side of a box such as left or top, or a comparison such as x>0.99. Of several, a later one wins.
        boundary: Boundary = Boundary::default()
            => Key::new("boundary", "KIND[:PART]", str::parse).repeatable().also(&["boundaries"]);
        /// Drop −Δu, which leaves the plate ε²Δ²u = f.
        plate: bool = false => Key::switch("plate");
        /// The tensors that σ is sought among.
        stress: Stress = Stress::Full => Key::choice("stress", "STRESS");
        /// The functions that u is sought among.
        space: Space = Space::Virtual => Key::choice("space", "SPACE");
        /// Poisson's ratio ν in the moment ε²D ((1 − ν)∇²u + ν Δu I). It lies between −1/(d − 1) and 1.
        poisson: f64 = 0.0 => Key::number("poisson", "NU");
        /// The rigidity D, which is 1 by default: a formula, taken at each cell's centre, for the whole domain or for
        /// a region of the mesh file. Of several, a later one wins.
        rigidity: Coefficient => coefficient_key("rigidity");
        /// The T in −div(T∇u), which is 1 by default. It is written as the rigidity is.
        tension: Coefficient => coefficient_key("tension");
        /// The stiffness κ of a foundation, which adds κu and is 0 by default. It is written as the rigidity is.
        foundation: Coefficient => coefficient_key("foundation");
        /// The ρ in Λρu, which is 1 by default and matters to modes alone. It is written as the rigidity is.
        density: Coefficient => coefficient_key("density");
        /// Take the gaps between a mesh's touching parts as meant. Their two sides are then boundary like any other.
        slits: bool = false => Key::switch("slits");
    }
}

fn coefficient_key(name: &'static str) -> Key<Coefficient> {
    Key::new(name, "[REGION=]FORMULA", str::parse).repeatable().or_unset("default")
}

impl Model {
    pub(crate) fn coefficient(&self, property: Property) -> Option<&Coefficient> {
        [&self.rigidity, &self.tension, &self.foundation, &self.density][property as usize].as_ref()
    }

    /// A property's value, if it has one on every mesh. A plate has no tension.
    pub(crate) fn constant(&self, property: Property) -> Option<f64> {
        match self.coefficient(property) {
            _ if self.plate && property == Property::Tension => Some(0.0),
            given => given.map_or(Some(property.usual()), Coefficient::constant),
        }
    }

    /// The coefficients of the static equation, if they are constant.
    pub(crate) fn factors(&self) -> Option<Factors> {
        let [rigidity, tension, foundation, _] = Property::ALL.map(|property| self.constant(property));
        Some(Factors { rigidity: rigidity?, tension: tension?, foundation: foundation? })
    }

    /// Whether the static equation is ε²Δ²u − Δu = f or its plate, with the Hessian for the moment.
    pub(crate) fn has_usual_material(&self) -> bool {
        let usual = Factors { rigidity: 1.0, tension: f64::from(!self.plate), foundation: 0.0 };
        self.poisson == 0.0 && self.factors() == Some(usual)
    }

    pub(crate) fn has_varying_coefficient(&self) -> bool {
        Property::ALL.into_iter().any(|property| self.constant(property).is_none())
    }

    /// Whether a property may vary within a cell.
    pub(crate) fn has_varying_formula(&self, property: Property) -> bool {
        self.coefficient(property).is_some_and(Coefficient::has_varying_formula)
            && self.constant(property).is_none()
    }

    /// Whether a coefficient is a list, which fits one mesh alone.
    pub(crate) fn is_by_cells(&self) -> bool {
        Property::ALL
            .into_iter()
            .filter_map(|property| self.coefficient(property))
            .any(Coefficient::is_by_cells)
    }

    /// For another mesh, whose cells take the values at these places of any list.
    pub(crate) fn handed_on(&self, places: &[usize]) -> Self {
        let [rigidity, tension, foundation, density] =
            Property::ALL.map(|property| Some(self.coefficient(property)?.handed_on(places)));
        Self { rigidity, tension, foundation, density, ..self.clone() }
    }

    /// Checks what a coarser mesh with the same names can tell.
    pub(crate) fn check_names(&self, mesh: &Mesh) -> Result<()> {
        for property in Property::ALL {
            self.coefficient(property)
                .map(|it| it.check_names(mesh).map_err(|cause| property.blame(cause)))
                .transpose()?;
        }
        self.boundary.check_names(mesh)
    }

    /// Refuses a mesh on which a solve would not be of the body that the user has in mind.
    pub(crate) fn check_meant(&self, mesh: &Mesh) -> Result<()> {
        if let Some(slit) = mesh.slit().filter(|_| !self.slits) {
            return Err(Error::Mesh(format!(
                "the mesh has a slit: {slit}. If its parts are one body, fuse them (in Gmsh, with BooleanFragments, or \
                 Coherence Mesh where the nodes match); if the slit is meant, give --slits"
            )));
        }
        self.boundary.check_on_boundary(mesh)
    }

    /// Buckling is a plate's anyway, and its tension is the load.
    pub(crate) fn for_buckling(self, is_buckling: bool) -> Self {
        Self { plate: self.plate && !(is_buckling && self.tension.is_some()), ..self }
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.stress == Stress::Symmetric
    }

    pub(crate) fn is_lagrange(&self) -> bool {
        self.space == Space::Lagrange
    }

    /// Whether it has one of the two variants, which have no multigrid.
    pub(crate) fn is_variant(&self) -> bool {
        self.is_symmetric() || self.is_lagrange()
    }

    /// Checks that the model is offered with this element. An unknown dimension may be any.
    pub(crate) fn check(&self, element: Element, dim: Option<usize>) -> Result<()> {
        let Element { r, k, m } = element;
        ensure!(
            !(self.is_symmetric() && self.is_lagrange()),
            Invalid,
            "symmetric stress is offered with the virtual space, and the lagrange space with full stress"
        );
        ensure!(
            !self.is_symmetric() || (r == k && m == k && k > dim.unwrap_or(2)),
            Invalid,
            "symmetric stress is not offered for element {element} here, but for k,k,k with k from 3 in 2D, and for \
             4,4,4 in 3D"
        );
        ensure!(
            !self.is_variant() || (self.has_usual_material() && !self.boundary.names_free()),
            Invalid,
            "free edges, Poisson's ratio and coefficients are offered with full stress and the virtual space"
        );
        self.check_material(dim.unwrap_or(2))
    }

    fn check_material(&self, dim: usize) -> Result<()> {
        let (least, poisson) = (-1.0 / (dim - 1) as f64, self.poisson);
        ensure!(
            least < poisson && poisson < 1.0,
            Invalid,
            "Poisson's ratio must lie above {least:.4} and below 1 in {dim}D, or some bending has no energy, but it is {poisson}"
        );
        ensure!(
            !self.plate || self.tension.as_ref().is_none_or(|tension| tension.constant() == Some(0.0)),
            Invalid,
            "a plate has no tension; leave out --plate or --tension"
        );
        let check = |property: Property| {
            self.constant(property).map_or(Ok(()), |value| property.check(value, String::new))
        };
        Property::ALL.into_iter().try_for_each(check)
    }

    pub(crate) fn check_eps(&self, eps: f64) -> Result<()> {
        ensure!(!self.plate || eps >= 1e-30, Invalid, "a plate needs eps from 1e-30 up, but it is {eps:?}");
        Ok(())
    }

    /// What differs from the default, in words.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let remarks = [
            (self.plate, "plate".to_owned()),
            (self.boundary != Boundary::default(), self.boundary.to_string()),
            (self.is_symmetric(), "symmetric stress".to_owned()),
            (self.is_lagrange(), "Lagrange space".to_owned()),
            (self.slits, "slits".to_owned()),
            (self.poisson != 0.0, format!("Poisson's ratio {}", self.poisson)),
        ];
        let coefficients = Property::ALL
            .into_iter()
            .filter_map(|it| Some(format!("{} {}", it.name(), self.coefficient(it)?.brief())));
        remarks.into_iter().filter(|remark| remark.0).map(|remark| remark.1).chain(coefficients).collect()
    }
}
