//! Boundary conditions as the user writes them, and the faces that each is for.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, ensure};
use crate::mesh::Mesh;
use crate::options::name_of;
use crate::problem::{Formula, ensure_finite};

/// What vanishes of u − g on a face. Faces are numbered in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Condition {
    /// The bending moment, the effective shear and the corner forces.
    Free,
    /// The normal slope and the shear.
    Sliding,
    /// The value and ∂ₙₙ.
    #[value(alias = "simply-supported")]
    Supported,
    /// The value and the normal slope.
    Clamped,
}

/// Conditions on parts of the boundary, of which a later one wins. What none covers is clamped.
///
/// It parses from a list of `KIND` or `KIND:PART`, such as `supported sliding:top clamped:x>0.99`.
///
/// | `KIND` | what vanishes |
/// | --- | --- |
/// | `clamped` | u and ∂ₙu |
/// | `supported` | u and ∂ₙₙu |
/// | `sliding` | ∂ₙu and the shear force |
/// | `free` | the bending moment, Kirchhoff's effective shear, and the forces at corners |
///
/// A `PART` is a name or a number in a Gmsh, Netgen or Medit file, a side of a built-in box (`left`, `right`,
/// `bottom`, `top`, `front`, `back`), or a comparison that holds at a face's centre, to within the mesh's
/// rounding.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Boundary(Vec<Rule>);

#[derive(Clone, Debug, PartialEq)]
struct Rule {
    condition: Condition,
    /// None for the whole boundary.
    part: Option<String>,
}

/// How many faces one of a [`Boundary`]'s parts took.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BoundaryPart {
    /// Its condition, such as `supported`.
    pub condition: String,
    /// The name, the number or the comparison.
    pub part: String,
    /// The boundary faces that it matches.
    pub faces: usize,
    /// The number of those faces that no later condition took over.
    pub kept: usize,
}

/// What a [`Boundary`] makes of a mesh.
pub struct Assignment {
    /// The condition on each boundary face.
    pub on_faces: Vec<Condition>,
    pub parts: Vec<BoundaryPart>,
}

impl FromStr for Boundary {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut rules =
            text.split(';').flat_map(split_rules).map(str::parse).collect::<Result<Vec<Rule>>>()?;
        if rules.first() == Some(&Rule { condition: Condition::Clamped, part: None }) {
            rules.remove(0);
        }
        Ok(Self(rules))
    }
}

/// A part may have spaces and commas of its own, so a rule ends only where `KIND:` follows one.
fn split_rules(text: &str) -> Vec<&str> {
    let is_separator = |symbol: char| symbol.is_whitespace() || symbol == ',';
    let (mut rules, mut start) = (Vec::new(), 0);
    for (place, _) in text.match_indices(is_separator) {
        let mut next_word = text[place..].trim_start_matches(is_separator).split_inclusive([':', ' ', ',']);
        let kind = next_word.next().and_then(|word| word.strip_suffix(':'));
        let so_far = text[start..place].trim_matches(is_separator);
        if kind.is_some_and(|kind| Condition::from_str(kind, true).is_ok()) && !so_far.is_empty() {
            rules.push(so_far);
            start = place;
        }
    }
    rules.push(text[start..].trim_matches(is_separator));
    rules
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (kind, part) =
            text.split_once(':').map_or((text, None), |(kind, part)| (kind, Some(part.trim())));
        let condition = Condition::from_str(kind.trim(), true).map_err(|_| {
            Error::Invalid(format!(
                "`{kind}` is not a boundary condition; there are clamped, supported, sliding and free"
            ))
        })?;
        ensure!(
            part != Some(""),
            Invalid,
            "`{text}` names no part; give one, as in {kind}:left, or leave out the colon"
        );
        Ok(Self { condition, part: part.map(str::to_owned) })
    }
}

impl fmt::Display for Boundary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let written = |Rule { condition, part }: &Rule| {
            name_of(condition) + &part.as_ref().map_or(String::new(), |part| format!(":{part}"))
        };
        let rules: Vec<String> = self.0.iter().map(written).collect();
        out.write_str(&if rules.is_empty() { name_of(&Condition::Clamped) } else { rules.join("; ") })
    }
}

impl TryFrom<String> for Boundary {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Boundary> for String {
    fn from(boundary: Boundary) -> Self {
        boundary.to_string()
    }
}

impl Boundary {
    pub(crate) fn is_all_clamped(&self) -> bool {
        self.0.iter().all(|rule| rule.condition == Condition::Clamped)
    }

    pub(crate) fn names_free(&self) -> bool {
        self.0.iter().any(|rule| rule.condition == Condition::Free)
    }

    pub(super) fn assign(&self, mesh: &Mesh) -> Result<Assignment> {
        let (mut on_faces, mut parts) = (vec![None; mesh.boundary_faces().len()], Vec::new());
        for Rule { condition, part } in self.0.iter().rev() {
            let faces = match part {
                Some(part) => faces_of(mesh, part)?,
                None => mesh.boundary_faces().collect(),
            };
            let (mut matched, mut kept) = (0, 0);
            for face in faces {
                let counts = usize::from(mesh.owns_face(face));
                matched += counts;
                on_faces[face - mesh.interior_face_count()].get_or_insert_with(|| {
                    kept += counts;
                    *condition
                });
            }
            let condition = name_of(condition);
            let part = part.clone().map(|part| BoundaryPart { condition, part, faces: matched, kept });
            // Other ranks may have the faces that a share lacks.
            part.iter().filter(|_| mesh.share().is_none()).try_for_each(|part| part.check(mesh))?;
            parts.extend(part);
        }
        parts.reverse();
        let on_faces =
            on_faces.into_iter().map(|condition| condition.unwrap_or(Condition::Clamped)).collect();
        Ok(Assignment { on_faces, parts })
    }

    /// Refuses a named part with faces inside the domain, where no condition can be imposed.
    pub(super) fn check_on_boundary(&self, mesh: &Mesh) -> Result<()> {
        for name in self.0.iter().filter_map(|rule| rule.part.as_deref()) {
            ensure!(
                !mesh.parts_named(name).iter().any(|part| part.reaches_inside),
                Invalid,
                "the part `{name}` has faces that are not on the boundary, where bilap offers no condition. Name a part \
                 that lies on the boundary alone; a stiff --foundation on a narrow region can stand for an inner support"
            );
        }
        Ok(())
    }

    /// Makes each comparison a named part of the mesh, which refinement then hands on. The comparison itself may fail
    /// on the halves of a face, as `r==1` does.
    pub(crate) fn name_comparisons(&self, mesh: &mut Mesh) -> Result<()> {
        for part in self.0.iter().filter_map(|rule| rule.part.as_deref()) {
            if mesh.parts_named(part).is_empty() {
                mesh.add_part(part, faces_where(mesh, part)?);
            }
        }
        Ok(())
    }

    /// Checks what a coarser mesh with the same names can tell: a comparison may hold on the finer one only.
    pub(crate) fn check_names(&self, mesh: &Mesh) -> Result<()> {
        for part in self.0.iter().filter_map(|rule| rule.part.as_deref()) {
            if mesh.parts_named(part).is_empty() {
                faces_where(mesh, part)?;
            }
        }
        Ok(())
    }
}

impl BoundaryPart {
    /// Fails if it matches no face.
    pub(crate) fn check(&self, mesh: &Mesh) -> Result<()> {
        let Self { part, faces, .. } = self;
        let advice = || match mesh.parts_named(part).is_empty() && !part.contains(['=', '≤', '≥']) {
            true => "a face that lies where both sides are equal takes <=, >= or ==".to_owned(),
            false => mesh.list_parts(),
        };
        ensure!(*faces > 0, Invalid, "the part `{part}` matches no face of the boundary; {}", advice());
        Ok(())
    }
}

fn faces_of(mesh: &Mesh, part: &str) -> Result<Vec<usize>> {
    let named = mesh.parts_named(part);
    let mut faces: Vec<usize> = match named[..] {
        [] => faces_where(mesh, part)?,
        _ => named.iter().flat_map(|part| &part.faces).copied().collect(),
    };
    faces.sort_unstable();
    faces.dedup();
    Ok(faces)
}

/// The boundary faces at whose centres a comparison holds.
fn faces_where(mesh: &Mesh, comparison: &str) -> Result<Vec<usize>> {
    let is_comparison = comparison.contains(['<', '>', '=', '≤', '≥']);
    ensure!(is_comparison, Invalid, "the boundary has no part `{comparison}`; {}", mesh.list_parts());
    let formula = Formula::parse(comparison)?;
    ensure!(!formula.uses_eps(), Invalid, "the part `{comparison}` must not depend on eps");
    let (holds, centres) = formula.on_boundary(mesh)?;
    ensure_finite(&format!("the part `{comparison}`"), &holds, &centres, mesh.dim())?;
    Ok(mesh.boundary_faces().zip(holds).filter(|(_, holds)| *holds != 0.0).map(|(face, _)| face).collect())
}
