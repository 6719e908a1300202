//! The value that describes a whole preconditioner.

use serde::{Deserialize, Serialize};

use super::blocks::{Blocks, Mass, Norm};
use super::recipe::Recipe;
use crate::method::Spaces;
use crate::options::{choice, name_of};

/// The preconditioner that a solve runs. A part that does not run is `None`.
///
/// The default is that of a stored result whose release did not record it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Preconditioner {
    /// What inverts the ε-norm or the hybrid matrix, in short.
    pub kind: PreconditionerKind,
    /// A few words, which are equal exactly when the fields below are.
    pub label: String,
    /// The flags that give the same preconditioner for the same problem, with nothing left to choose.
    pub flags: Vec<String>,
    /// How the ε-norm or the hybrid matrix is inverted.
    pub blocks: Option<Blocks>,
    /// The multigrid.
    pub recipe: Option<Recipe>,
    /// The second block of the mixed form.
    pub norm: Option<Norm>,
    /// The factor on that block's inverse.
    pub theta: Option<f64>,
    /// The inverse of the first block.
    pub mass: Option<Mass>,
    /// The parts that the caller has supplied.
    pub own: Vec<OwnPart>,
}

choice! {
    /// What a [`Preconditioner`] is, in short.
    PreconditionerKind {
        /// bilap's multigrid.
        Multigrid,
        /// A factorization of the whole ε-norm or hybrid matrix.
        Factorization,
        /// One of the weaker [`Blocks`] that are there for comparison.
        Baseline,
        /// One with parts of the caller's.
        Own,
        /// None, in a direct solve.
        None,
        /// The kind in a stored result whose release did not record it.
        Unknown,
    }
}

choice! {
    /// A part of a preconditioner that the caller can [supply](crate::System).
    OwnPart {
        /// The inverse of the mass matrix.
        MassInverse,
        /// The inverse of the ε-norm.
        NormInverse,
        /// The inverse of the hybrid matrix.
        HybridInverse,
        /// The multigrid's smoothers.
        Smoothers,
    }
}

impl Default for Preconditioner {
    fn default() -> Self {
        let (flags, blocks, recipe, norm, theta, mass, own) = Default::default();
        let (kind, label) = (PreconditionerKind::Unknown, "unknown, stored by an earlier release".to_owned());
        Self { kind, label, flags, blocks, recipe, norm, theta, mass, own }
    }
}

impl Preconditioner {
    /// Whether the release that ran it has described it.
    pub(crate) fn is_recorded(&self) -> bool {
        !(self.flags.is_empty() && self.own.is_empty())
    }

    /// With the kind, the label and the flags that follow from the other fields, in these spaces.
    pub(crate) fn named(self, spaces: &Spaces) -> Self {
        let (mut words, mut flags) = (Vec::new(), Vec::new());
        let mut flag = |name: &str, value: String| flags.extend([format!("--{name}"), value]);
        let nearest = self.recipe.map(|recipe| recipe.nearest_preset(spaces));
        if let Some(blocks) = self.blocks {
            flag("blocks", name_of(&blocks));
            words.extend(match blocks {
                Blocks::Amg => None,
                Blocks::Exact => Some("LDL factorization".to_owned()),
                Blocks::Cholesky => Some("Cholesky factorization".to_owned()),
                Blocks::Qr => Some("QR factorization".to_owned()),
                baseline => Some(format!("baseline {}", name_of(&baseline))),
            });
        }
        if let Some((preset, changes)) = &nearest {
            flag("recipe", preset.name.to_owned());
            changes.iter().for_each(|change| flag("amg", change.clone()));
            words.extend([format!("{} multigrid", preset.name)].into_iter().chain(changes.clone()));
        }
        words.extend(self.own.iter().map(|part| format!("own {}", name_of(part).replace('-', " "))));
        if let Some(norm) = self.norm.as_ref().map(name_of) {
            words.push(format!("{norm} norm"));
            flag("norm", norm);
        }
        if let Some(theta) = self.theta {
            words.push(format!("θ = {theta}"));
            flag("theta", theta.to_string());
        }
        if let Some(mass) = self.mass {
            words.push(format!("mass {mass}"));
            flag("mass", mass.to_string());
        }
        let kind = match self.blocks {
            _ if !self.own.is_empty() => PreconditionerKind::Own,
            None => PreconditionerKind::None,
            Some(Blocks::Amg) => PreconditionerKind::Multigrid,
            Some(blocks) if blocks.is_baseline() => PreconditionerKind::Baseline,
            Some(_) => PreconditionerKind::Factorization,
        };
        let label = if words.is_empty() { "none".to_owned() } else { words.join(", ") };
        let recipe = self.recipe.zip(nearest).map(|(own, (preset, _))| Recipe { name: preset.name, ..own });
        Self { kind, label, flags, recipe, ..self }
    }
}
