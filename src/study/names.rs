//! The names of a group's files and LaTeX labels. They stay when other groups, meshes or values of ε come and go.

use std::collections::BTreeMap;

use serde_json::Value;

use super::families::Family;
use super::settings::{Settings, digest};
use crate::case::Case;
use crate::options::name_of;

/// How the path of a file with one table or one row of panels starts.
pub const SINGLE: &str = "single/";

/// Such as `square-111-mixed-4be1f0`: the domain, the element, the formulation, and a digest of all that the group's runs share.
///
/// An option counts in the digest only if it is not at its default, so that a new option changes no name.
pub fn of_group(shared: &Settings, family: &Family) -> String {
    let domain = match family {
        Family::BuiltIn(shape) => shape,
        Family::Files(files) => &files[0],
    };
    let [own, usual] = [shared, &Settings::default()].map(|it| serde_json::to_value(it).unwrap_or_default());
    let options = own.as_object().into_iter().flatten();
    let unusual: BTreeMap<&String, &Value> = options.filter(|(key, value)| usual[key] != **value).collect();
    let text: String = unusual.into_iter().map(|(key, value)| format!("\n{key}={value}")).collect();
    let ([r, k, m], formulation) = (shared.case.element, name_of(&shared.options.formulation));
    format!("{}-{r}{k}{m}-{formulation}-{:.6}", plain(domain), digest(format!("{domain}{text}").as_bytes()))
}

/// Tells the meshes of a group apart, as `square-16-91c2` does.
pub fn of_mesh(Case { mesh, refine, .. }: &Case) -> String {
    format!("{}-{:.4}", plain(mesh), digest(format!("{mesh}\n{refine}").as_bytes()))
}

/// Such as `0.5_0.25`.
pub fn of_point(point: &[f64]) -> String {
    Vec::from_iter(point.iter().map(|x| format!("{x:?}"))).join("_")
}

/// A mesh's name without its folder and its extension, in characters that every file system and LaTeX take.
fn plain(name: &str) -> String {
    const LONGEST: usize = 24;
    let stem = name.rsplit(['/', '\\']).next().and_then(|file| file.split('.').next()).unwrap_or_default();
    let words = stem.split(|symbol: char| !symbol.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    match Vec::from_iter(words).join("-").to_lowercase() {
        words if words.is_empty() => "mesh".to_owned(),
        words => format!("{words:.LONGEST$}"),
    }
}
