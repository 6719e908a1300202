//! Which meshes form one sequence, between whose members there are rates.
//!
//! Built-in meshes of one shape do, and so do the refinements of one file. The files that a sweep lists do if they
//! mesh one domain with cells of different sizes.

use std::collections::HashMap;

use super::definition::Study;
use crate::mesh::{Domain, Mesh, MeshSource};
use crate::sort;

/// Two meshes whose sizes have a ratio nearer to 1 than this are no steps of a sequence.
const LEAST_STEP: f64 = 1.02;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    /// Such as `square` or `square 10:1`.
    BuiltIn(String),
    /// As the study names them, coarsest first.
    Files(Vec<String>),
}

/// The family of each run.
pub fn of_runs(study: &Study) -> Vec<Family> {
    let (mut of_lists, lists) = (HashMap::new(), &study.mesh_lists);
    // A sweep may take some of another's meshes further, as to more values of ε.
    let widest = |list: &Vec<String>| {
        let holds = |other: &&Vec<String>| !list.is_empty() && list.iter().all(|mesh| other.contains(mesh));
        lists.iter().filter(holds).max_by_key(|other| other.len()).cloned().unwrap_or_default()
    };
    let widest: Vec<Vec<String>> = lists.iter().map(widest).collect();
    let mut families = Vec::new();
    for (run, &list) in study.runs.iter().zip(&study.list_of_run) {
        let mesh = &run.case.mesh;
        let source =
            MeshSource::parse(mesh, &study.folder).ok().filter(|_| !study.given_meshes.contains_key(mesh));
        let built_in = source.and_then(|source| source.family());
        families.push(built_in.map(Family::BuiltIn).unwrap_or_else(|| {
            let sequences = of_lists.entry(&widest[list]).or_insert_with(|| sequences(&widest[list], study));
            let own = sequences.iter().find(|files| files.contains(mesh));
            Family::Files(own.cloned().unwrap_or_else(|| vec![mesh.clone()]))
        }));
    }
    families
}

/// Sorts the files of a list that can be read into sequences.
fn sequences(list: &[String], study: &Study) -> Vec<Vec<String>> {
    if list.len() < 2 {
        return Vec::new();
    }
    let measure = |name: &String| {
        let of = |mesh: &Mesh| (name.clone(), mesh.mean_size(), Domain::of(mesh));
        match (study.given_meshes.get(name), MeshSource::parse(name, &study.folder)) {
            (Some(given), _) => Some(of(given)),
            (None, Ok(MeshSource::File(path))) => Mesh::read(path).ok().as_ref().map(of),
            _ => None,
        }
    };
    let mut meshes: Vec<(String, f64, Domain)> = list.iter().filter_map(measure).collect();
    meshes.sort_by_cached_key(|mesh| sort::falling(mesh.1));

    // Each sequence's names, and the size and the domain of its finest mesh so far.
    let mut sequences: Vec<(Vec<String>, f64, Domain)> = Vec::new();
    for (name, size, domain) in meshes {
        match sequences.iter_mut().find(|known| known.1 > LEAST_STEP * size && known.2.resembles(&domain)) {
            Some(known) => *known = ([known.0.clone(), vec![name]].concat(), size, domain),
            None => sequences.push((vec![name], size, domain)),
        }
    }
    sequences.into_iter().map(|sequence| sequence.0).collect()
}
