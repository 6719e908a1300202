//! The norm in which errors are estimated.

use crate::method::model::Substance;

/// On one cell, its square is scale² (length² ‖∇²v‖² + ‖∇v‖²) + foundation ‖v‖². Under tension, and without Poisson's
/// ratio, that is the equation's own energy.
#[derive(Clone, Copy)]
pub struct EnergyNorm {
    pub length: f64,
    pub scale: f64,
    pub foundation: f64,
}

impl EnergyNorm {
    /// `width` is the domain's.
    pub fn new(Substance { law, tension, foundation, .. }: Substance, eps: f64, width: f64) -> Self {
        let of_bending = eps * law.rigidity.sqrt();
        if tension > 0.0 {
            return Self { length: of_bending / tension.sqrt(), scale: tension.sqrt(), foundation };
        }
        // A plate's energy is all bending. Only the domain gives it a length that is the same in any units.
        Self { length: width, scale: of_bending / width, foundation }
    }

    /// From ‖v‖², ‖∇v‖² and ‖∇²v‖².
    pub fn square(self, [value, gradient, hessian]: [f64; 3]) -> f64 {
        self.foundation * value + self.scale.powi(2) * gradient + (self.scale * self.length).powi(2) * hessian
    }
}
