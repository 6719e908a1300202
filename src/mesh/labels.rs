//! Naming vertices and cells in messages as the user's file does.

/// The numbers by which the user knows vertices and cells. Without any, positions serve.
#[derive(Default)]
pub struct Labels {
    pub of_vertices: Vec<u64>,
    pub of_cells: Vec<u64>,
}

fn label(labels: &[u64], index: usize) -> u64 {
    labels.get(index).copied().unwrap_or(index as u64)
}

fn list(labels: &[u64], indices: impl IntoIterator<Item = usize>) -> String {
    let mut labels: Vec<u64> = indices.into_iter().map(|index| label(labels, index)).collect();
    labels.sort_unstable();
    labels.iter().map(u64::to_string).collect::<Vec<_>>().join(", ")
}

impl Labels {
    pub fn vertices(&self, vertices: impl IntoIterator<Item = usize>) -> String {
        list(&self.of_vertices, vertices)
    }

    pub fn cells(&self, cells: impl IntoIterator<Item = usize>) -> String {
        list(&self.of_cells, cells)
    }

    pub fn reordered(&self, old_vertices: &[usize], old_cells: &[usize]) -> Self {
        let pick = |labels, olds: &[usize]| olds.iter().map(|&old| label(labels, old)).collect();
        Self { of_vertices: pick(&self.of_vertices, old_vertices), of_cells: pick(&self.of_cells, old_cells) }
    }
}

/// The parts or regions that the user means by `wanted`: by their name, or else their number, or else their name in another case.
pub(super) fn labelled<'a, T>(
    items: &'a [T],
    wanted: &str,
    label: fn(&T) -> (Option<&str>, Option<i64>),
) -> Vec<&'a T> {
    let wanted = wanted.trim_matches('"');
    let tests: [&dyn Fn(&T) -> bool; 3] = [
        &|item| label(item).0 == Some(wanted),
        &|item| label(item).1.is_some_and(|number| wanted.parse() == Ok(number)),
        &|item| label(item).0.is_some_and(|name| name.to_lowercase() == wanted.to_lowercase()),
    ];
    let mut matches = tests.iter().map(|test| items.iter().filter(|item| test(item)).collect::<Vec<_>>());
    matches.find(|found| !found.is_empty()).unwrap_or_default()
}
