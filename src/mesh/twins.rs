//! Finding points that are equal but for rounding.

use super::simplex::{Point, difference, dot, norm};
use crate::sort;

/// For each point, the one that stands for all those within `tolerance` of it. That is itself if it is alone.
pub fn representatives(points: &[Point], tolerance: f64) -> Vec<usize> {
    // Along a skew direction, points that are close in order are rarely far apart in space.
    let direction = [0.61, 0.37, 0.23, 0.11].map(f64::sqrt);
    let mut sorted: Vec<(f64, usize)> = points
        .iter()
        .enumerate()
        .map(|(index, &point)| (dot(difference(point, points[0]), direction), index))
        .collect();
    sorted.sort_by_cached_key(|point| sort::rising(point.0));
    let mut chosen: Vec<usize> = (0..points.len()).collect();
    for (place, &(position, index)) in sorted.iter().enumerate() {
        let mut near = sorted[..place].iter().rev().take_while(|other| position - other.0 <= 2.0 * tolerance);
        if let Some(&(_, twin)) =
            near.find(|other| norm(difference(points[index], points[other.1])) <= tolerance)
        {
            chosen[index] = chosen[twin];
        }
    }
    chosen
}
