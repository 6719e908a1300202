//! The times of a solve that was repeated.

use serde::{Deserialize, Serialize};

use crate::solver::iteration::Seconds;
use crate::sort;

/// How the times varied over the [repeats](crate::Options::repeats). Each stage has its own least and most.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// How often the solve was timed.
    pub repeats: usize,
    /// The shortest times.
    pub least: Seconds,
    /// The longest times.
    pub most: Seconds,
}

impl Spread {
    /// The medians of at least one solve's times, and their spread.
    pub(crate) fn with_medians(times: &[Seconds]) -> (Seconds, Self) {
        let mean_of_ranks = |low: usize, high: usize| {
            let of = |stage: fn(&Seconds) -> f64| {
                let mut sorted: Vec<f64> = times.iter().map(stage).collect();
                sorted.sort_by_cached_key(|&seconds| sort::rising(seconds));
                sorted[low].midpoint(sorted[high])
            };
            Seconds {
                assemble: of(|it| it.assemble),
                setup: of(|it| it.setup),
                solve: of(|it| it.solve),
                total: of(|it| it.total),
            }
        };
        let (repeats, last) = (times.len(), times.len() - 1);
        (
            mean_of_ranks(last / 2, repeats / 2),
            Self { repeats, least: mean_of_ranks(0, 0), most: mean_of_ranks(last, last) },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stage_has_its_own_median() {
        let times = [(9.0, 1.0), (1.0, 4.0), (2.0, 2.0), (4.0, 3.0)].map(|(setup, solve)| Seconds {
            setup,
            solve,
            ..Seconds::default()
        });
        let (median, spread) = Spread::with_medians(&times);
        assert_eq!([median.setup, median.solve, spread.least.setup, spread.most.solve], [3.0, 2.5, 1.0, 4.0]);
        assert_eq!(Spread::with_medians(&times[..3]).0.setup, 2.0);
    }
}
