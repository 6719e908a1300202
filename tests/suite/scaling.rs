//! Ranges, repeats, and the figures of a scaling benchmark. No test here depends on how long anything takes.

use std::ops::ControlFlow;

use bilap::amg::{Multigrid, Parameters};
use bilap::linalg::SparseMatrix;
use bilap::{Options, Problem, Stage};
use serde_json::Value;

use crate::common::*;
use crate::picture::Picture;

/// The numbers below a table's heading.
fn figures_under(table: &[Vec<String>], heading: &str) -> Vec<f64> {
    let place = table[0].iter().position(|known| known == heading).unwrap();
    table[1..].iter().map(|row| row[place].split(' ').next().unwrap().parse().unwrap()).collect()
}

#[track_caller]
fn assert_rounded(shown: &[f64], exact: impl IntoIterator<Item = f64>, unit: f64) {
    let exact: Vec<f64> = exact.into_iter().collect();
    let agree = shown.iter().zip(&exact).all(|(shown, exact)| (shown - exact).abs() <= 0.501 * unit);
    assert!(agree && shown.len() == exact.len(), "{shown:?} is not {exact:?}");
}

#[test]
fn a_range_of_eps_is_the_list_of_its_powers() {
    let folder = folder_with("mesh = 'square:2'\neps = [1, 0.1, 0.01, 0]");
    run(folder.path(), "study s.toml --out out", 0);
    let listed = rows(&folder.path().join("out"));
    std::fs::write(folder.path().join("s.toml"), "mesh = 'square:2'\neps = ['1..1e-2', 0]").unwrap();
    run(folder.path(), "study s.toml --out out", 0);
    assert_eq!(rows(&folder.path().join("out")), listed);

    let reports: Vec<Value> =
        serde_json::from_str(&run(folder.path(), "solve --mesh square:2 --eps 1..0.1/2,0 --json", 0).0)
            .unwrap();
    let eps: Vec<f64> = reports.iter().map(|report| report["eps"].as_f64().unwrap()).collect();
    assert_close(&eps, &[1.0, 0.1_f64.sqrt(), 0.1, 0.0], 1e-12, "eps");
    assert!(run(folder.path(), "solve --eps 1..0", 2).1.contains("positive ends"));
}

#[test]
fn each_repeat_is_a_whole_solve() {
    let (method, problem) = (discretize(mesh("square:8"), "1"), Problem::load(LOAD).unwrap());
    let (once, mut iterations) = (solve(&method, LOAD, 0.1, Options::default()), 0);
    let thrice = method.solve_watched(&problem, 0.1, &Options::default().repeats(3), |stage| {
        iterations += usize::from(matches!(stage, Stage::Iterating { .. }));
        ControlFlow::Continue(())
    });
    let (once, thrice) = (once.report(), thrice.unwrap().report().clone());
    assert_eq!((iterations, figures(&thrice)), (3 * once.iterations, figures(once)));
    let spread = thrice.spread.unwrap();
    assert!(spread.repeats == 3 && [spread.least.total, thrice.seconds.total, spread.most.total].is_sorted());
    assert!(once.spread.is_none() && method.solve(&problem, 0.1, &Options::default().repeats(0)).is_err());
}

#[test]
fn a_stored_study_is_run_again_only_for_more_repeats() {
    let folder = folder_with("mesh = 'square:4'");
    let after = |flags: &str| {
        run(folder.path(), &format!("study s.toml --out out {flags}"), 0);
        rows(&folder.path().join("out")).remove(0)
    };
    let [once, thrice, twice] = ["", "--repeats 3", "--repeats 2"].map(after);
    assert!(once["repeats"] == "1" && thrice["repeats"] == "3" && twice == thrice);
}

#[test]
fn a_sweep_of_threads_has_speedups_and_one_of_meshes_has_times_for_an_unknown() {
    let folder = folder_with("mesh = ['square:8', 'square:16']\nthreads = [2, 4]\nrepeats = 2");
    let printed = run(folder.path(), "study s.toml --out out", 0).0;
    let rows = rows(&folder.path().join("out"));
    let seconds = numbers(&rows, "seconds_total");
    let speedups = [1.0, seconds[0] / seconds[1], 1.0, seconds[2] / seconds[3]];
    let table = markdown_table(folder.path(), "speed-up");
    assert_rounded(&figures_under(&table, "speed-up"), speedups, 0.01);
    assert_rounded(
        &figures_under(&table, "efficiency (%)"),
        speedups.iter().zip([100.0, 50.0].repeat(2)).map(|(a, b)| a * b),
        1.0,
    );
    let picture = Picture::read(folder.path().join("out/speedup.svg"));
    assert_close(&picture.curve(1, [true; 2], 1), &speedups[2..], 5e-3, "the speed-up");
    assert!(picture.has("ideal") && picture.has("efficiency") && printed.contains("speed-up"));

    let (table, own) = (markdown_table(folder.path(), "Microseconds"), [rows[0].clone(), rows[2].clone()]);
    let unknowns = [0, 1].map(|run| numbers(&own, "unknowns_sigma")[run] + numbers(&own, "unknowns_u")[run]);
    for (heading, column) in
        [("assembly", "seconds_assemble"), ("setup", "seconds_setup"), ("solve", "seconds_solve")]
    {
        let each = [0, 1].map(|run| 1e6 * numbers(&own, column)[run] / unknowns[run]);
        assert_rounded(&figures_under(&table, heading), each, 0.01);
    }
    assert!(Picture::read(folder.path().join("out/scaling.svg")).has("setup, µs per unknown"));
}

#[cfg(all(target_os = "linux", feature = "mimalloc"))]
#[test]
fn a_small_run_after_a_large_one_has_its_own_peak() {
    let folder =
        folder_with("mesh = ['square:192', 'square:4']\nformulation = 'hybrid'\neps = 1e-6\nload = '1'");
    run(folder.path(), "study s.toml --out out", 0);
    let peaks = numbers(&rows(&folder.path().join("out")), "peak_bytes");
    assert!(peaks[1] < peaks[0] / 2.0, "{peaks:?}");
}

#[test]
fn the_convergence_factor_gives_the_residual_and_the_work() {
    let solution = solve(&discretize(mesh("square:32"), "1"), LOAD, 1.0, Options::default());
    let report = solution.report();
    let (summary, steps) = (report.multigrid.as_ref().unwrap(), report.iterations as f64);
    let reduction = report.residual_history.last().unwrap() / report.residual_history[0];
    let unknowns: Vec<f64> = summary.levels.iter().map(|level| level.unknowns as f64).collect();
    assert_close(
        &[
            report.convergence_factor.unwrap().powf(steps),
            report.work_per_digit.unwrap(),
            summary.grid_complexity,
        ],
        &[
            reduction,
            steps * summary.cycle_complexity.unwrap() / -reduction.log10(),
            unknowns.iter().sum::<f64>() / unknowns[0],
        ],
        1e-12,
        "the multigrid's figures",
    );
}

#[test]
fn a_two_level_cycle_costs_its_sweeps_its_residuals_and_its_transfers() {
    let n = 600;
    let entries =
        (0..n).map(|i| (i, i, 2.0)).chain((1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]));
    let matrix = SparseMatrix::from_triplets(n, n, entries).unwrap();
    let parameters = Parameters::SECOND_ORDER;
    let multigrid = Multigrid::with_parameters(&matrix, &[vec![1.0; n]], &parameters, |_, _| None).unwrap();
    let [(_, Some(prolongator)), (coarse, None)] = multigrid.levels().collect::<Vec<_>>()[..] else {
        panic!()
    };
    let fine = 2 * parameters.fine_passes * (matrix.nnz() + n) + 2 * matrix.nnz() + 2 * prolongator.nnz();
    // A banded matrix has no fill, and each substitution reads half of it and its diagonal.
    let expected = (fine + coarse.nnz() + coarse.nrows()) as f64 / matrix.nnz() as f64;
    assert_close(&[multigrid.summary().cycle_complexity.unwrap()], &[expected], 0.01, "the cycle");
}

#[test]
fn each_level_converts_to_both_crates_and_is_the_galerkin_product_there() {
    let method = discretize(mesh("square:32"), "1");
    let system = method.system(0.1, &Options::default()).unwrap();
    let levels: Vec<_> = system.multigrid().unwrap().unwrap().levels().collect();
    assert!(levels.len() > 2);
    for pair in levels.windows(2) {
        let [a, p] = [pair[0].0, pair[0].1.unwrap()].map(bilap::nalgebra_sparse::CsrMatrix::from);
        let (product, coarse) = (p.transpose() * &a * &p, bilap::sprs::CsMat::from(pair[1].0));
        let largest = coarse.data().iter().fold(0.0_f64, |most, entry| most.max(entry.abs()));
        assert!(
            product
                .triplet_iter()
                .all(|(i, j, entry)| (entry - coarse.get(i, j).unwrap_or(&0.0)).abs() < 1e-10 * largest)
        );
    }
}
