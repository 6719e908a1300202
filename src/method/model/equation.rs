//! The equation, its boundary conditions, and the paper's variants of the spaces.

use super::boundary::Boundary;
use crate::element::Element;
use crate::error::{Result, ensure};
use crate::options::{Key, choice, declare_options};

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
        /// The condition clamped, supported or sliding, on the whole boundary or on a part: a name or a number in the
        /// mesh file, a side of a box such as left or top, or a comparison such as x>0.99. Of several, a later one wins.
        boundary: Boundary = Boundary::default()
            => Key::new("boundary", "KIND[:PART]", str::parse).repeatable().also(&["boundaries"]);
        /// Drop −Δu, which leaves the plate ε²Δ²u = f.
        plate: bool = false => Key::switch("plate");
        /// The tensors that σ is sought among.
        stress: Stress = Stress::Full => Key::choice("stress", "STRESS");
        /// The functions that u is sought among.
        space: Space = Space::Virtual => Key::choice("space", "SPACE");
    }
}

impl Model {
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
        Ok(())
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
        ];
        remarks.into_iter().filter(|remark| remark.0).map(|remark| remark.1).collect()
    }
}
