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
