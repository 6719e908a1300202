//! What the pictures show, read back from them.

use std::f64::consts::PI;
use std::fs;
use std::path::Path;

use base64::Engine;
use bilap::{Layers, Options, Problem, Profile};

use crate::common::*;
use crate::picture::{COLOURS, Picture};

const LAYER: &str = "solve --mesh square:32 --layers shishkin --eps 1e-4 --problem boundary-layer";
const BOTH_LOG: [bool; 2] = [true; 2];

#[test]
fn an_error_plot_has_the_errors_with_ticks_on_the_meshes_and_a_triangle_of_their_slope() {
    let folder =
        folder_with("mesh = ['square:6', 'square:12', 'square:20']\neps = [1e-3, 1e-6]\nmeasures = 'l2'");
    run(folder.path(), "study s.toml --out out", 0);
    let (rows, picture) =
        (rows(&folder.path().join("out")), Picture::read(folder.path().join("out/errors.svg")));
    for (index, eps) in [1e-3, 1e-6].into_iter().enumerate() {
        let own: Vec<Row> = rows.iter().filter(|row| row["eps"].parse() == Ok(eps)).cloned().collect();
        assert_close(&picture.curve(index, BOTH_LOG, 0), &numbers(&own, "h"), 1e-3, "h");
        assert_close(&picture.curve(index, BOTH_LOG, 1), &numbers(&own, "l2"), 1e-3, "the errors");
    }
    assert_eq!(picture.ticks(0).iter().map(|tick| 1.0 / tick.0).collect::<Vec<_>>(), [20.0, 12.0, 6.0]);

    let black = picture.paths("#000000", BOTH_LOG);
    let triangle = &black.iter().find(|path| path.len() == 1 && path[0].len() == 4).unwrap()[0];
    let [run, rise] = [0, 1].map(|axis| (triangle[2][axis] / triangle[0][axis]).ln());
    assert_close(&[rise / run], &[2.0], 5e-3, "the triangle's slope");
    assert!(picture.has("‖u − u_h‖₀") && picture.has("ε = 10⁻⁶") && !picture.has("l2"));
}

#[test]
fn a_run_that_did_not_converge_is_a_cross_off_its_curve() {
    let folder = folder_with("mesh = 'square:16'\neps = [1, 1e-4, 1e-8]\nmax_iterations = 14");
    run(folder.path(), "study s.toml --out out", 3);
    let counts = numbers(&rows(&folder.path().join("out")), "total_iterations");
    let picture = Picture::read(folder.path().join("out/iterations.svg"));
    assert_close(&picture.curve(0, [true, false], 1), &counts[1..], 2e-3, "the counts");
    let cross = &picture.paths(COLOURS[0], [true, false])[1][0];
    let middle = [(cross[0][0] * cross[1][0]).sqrt(), (cross[0][1] + cross[1][1]) / 2.0];
    assert_close(&middle, &[1.0, counts[0]], 5e-3, "the cross");
    assert!(picture.has("not converged"));
}

#[test]
fn preconditioners_are_compared_in_words_on_a_mesh_that_is_named() {
    let folder = folder_with("mesh = 'square:8'\neps = [1, 1e-2, 1e-6]\nblocks = ['amg', 'exact']");
    run(folder.path(), "study s.toml --out out", 0);
    let rows = rows(&folder.path().join("out"));
    let picture = Picture::read(folder.path().join("out/preconditioners.svg"));
    for (index, blocks) in ["amg", "exact"].into_iter().enumerate() {
        let own: Vec<Row> = rows.iter().filter(|row| row["blocks"] == blocks).cloned().collect();
        assert_close(
            &picture.curve(index, [true, false], 1),
            &numbers(&own, "total_iterations"),
            2e-3,
            blocks,
        );
    }
    assert!(picture.has("h = 1/8") && picture.has("multigrid") && !picture.has("amg"));
}

#[test]
fn the_spectrum_is_drawn_against_eps_and_bounds_the_iterations() {
    let folder = folder_with("mesh = 'square:12'\neps = [1, 0.03, 1e-3]\nspectrum = true\nload = '1 + x'");
    run(folder.path(), "study s.toml --out out", 0);
    let (rows, picture) =
        (rows(&folder.path().join("out")), Picture::read(folder.path().join("out/spectrum.svg")));
    let ends = ["positive_highest", "positive_lowest", "negative_lowest", "negative_highest"];
    for (index, end) in ends.into_iter().enumerate() {
        let sizes: Vec<f64> = numbers(&rows, end).into_iter().map(f64::abs).collect();
        assert_close(&picture.curve(index, BOTH_LOG, 1), &sizes, 1e-3, end);
        assert_close(&picture.curve(index, BOTH_LOG, 0), &[1.0, 0.03, 1e-3], 1e-2, "eps");
    }
    for line in &markdown_table(folder.path(), "spectrum")[1..] {
        let [bound, count] = line
            .last_chunk()
            .unwrap()
            .each_ref()
            .map(|cell| cell.split(' ').next().unwrap().parse::<usize>().unwrap());
        assert!(count <= bound && bound <= 4 * count, "{line:?}");
    }
}

/// The place, the width in pixels and the colours of an SVG's first image, or of its second: the colour bar.
pub fn image(path: &Path, index: usize) -> (f64, usize, Vec<[u8; 3]>) {
    let text = fs::read_to_string(path).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let node = document.descendants().filter(|node| node.has_tag_name("image")).nth(index).unwrap();
    let data = node.attribute(("http://www.w3.org/1999/xlink", "href")).unwrap().split_once(',').unwrap().1;
    let bytes = base64::engine::general_purpose::STANDARD.decode(data).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut colours = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut colours).unwrap().width as usize;
    (node.attribute("y").unwrap().parse().unwrap(), width, colours.as_chunks().0.to_vec())
}

/// The largest size of the Hessian along the line y = 0.49, by the profile.
fn hessian_at_the_wall(folder: &Path) -> f64 {
    run(folder, &format!("{LAYER} --profile 0,0.49:1,0.49 --profile-csv p.csv"), 0);
    numbers(&csv_rows(&folder.join("p.csv")), "hessian").into_iter().fold(0.0, f64::max)
}

#[test]
fn a_layer_thinner_than_a_pixel_is_on_the_colour_bar_and_in_the_picture() {
    let folder = tempfile::tempdir().unwrap();
    let (path, at_wall) = (folder.path().join("h.svg"), hessian_at_the_wall(folder.path()));
    assert_close(&[at_wall], &[PI / 1e-4], 0.2, "u'' at the wall");
    for (flag, is_log) in [("", false), ("--log", true)] {
        run(folder.path(), &format!("{LAYER} --field hessian --plot h.svg {flag}"), 0);
        let ((_, width, pixels), (top, _, bar)) = (image(&path, 0), image(&path, 1));
        assert_close(&[Picture::read(&path).value(2, is_log, top)], &[at_wall], 0.1, "the bar's end");
        let distance = |a: [u8; 3], b: [u8; 3]| (0..3).map(|c| u32::from(a[c].abs_diff(b[c]))).sum::<u32>();
        let step_of = |colour| (0..bar.len()).min_by_key(|&step| distance(bar[step], colour)).unwrap();
        let middle_row = &pixels[pixels.len() / width / 2 * width..][..width];
        assert!([0, width - 1].iter().all(|&wall| step_of(middle_row[wall]) < bar.len() / 8));
        assert!(step_of(middle_row[width / 2]) > bar.len() / 2);
    }
}

#[test]
fn a_zoom_draws_its_window_and_the_cells_in_it() {
    let folder = tempfile::tempdir().unwrap();
    let command = "solve --mesh square:8 --plot z.svg --zoom 0.25:0.5,0:0.375";
    run(folder.path(), &format!("{command} --show-mesh"), 0);
    let cells = Picture::read(folder.path().join("z.svg")).paths("#ffffff", [false; 2]).concat();
    assert_eq!(cells.len(), 2 * 2 * 3);
    for [x, y] in cells.concat() {
        let is_vertex = [x, y].iter().all(|value| (8.0 * value - (8.0 * value).round()).abs() < 2e-3);
        assert!(is_vertex && (0.249..0.501).contains(&x) && (-0.001..0.376).contains(&y), "{x}, {y}");
    }
    run(folder.path(), command, 0);
    assert!(Picture::read(folder.path().join("z.svg")).paths("#ffffff", [false; 2]).concat().is_empty());
}

#[test]
fn a_profile_is_drawn_as_it_is_listed_beside_the_exact_solution() {
    let folder = tempfile::tempdir().unwrap();
    let flags =
        "--profile 0,0.49:0.5,0.49 --profile-csv p.csv --profile-plot p.svg --field gradient --log-distance";
    run(folder.path(), &format!("{LAYER} {flags}"), 0);
    let (rows, picture) =
        (csv_rows(&folder.path().join("p.csv")), Picture::read(folder.path().join("p.svg")));
    let (distances, drawn) =
        (numbers(&rows, "distance"), [0, 1].map(|axis| picture.curve(0, [true, false], axis)));
    assert_close(&drawn[0], &distances[1..], 2e-3, "the distances");
    assert!(drawn[1].iter().zip(&numbers(&rows, "gradient")[1..]).all(|(a, b)| (a - b).abs() < 1e-3));
    assert!(distances.iter().filter(|&&distance| distance < 3e-4).count() > 20 && picture.has("exact"));

    // Within the layer, ∂ₓu = π (1 − e^(−x/ε)) sin πy.
    let (exact, computed) = (numbers(&rows, "exact_gradient_x"), numbers(&rows, "gradient_x"));
    for (place, x) in distances.iter().enumerate().filter(|(_, x)| **x < 1e-3) {
        let slope = PI * (1.0 - (-x / 1e-4).exp()) * (0.49 * PI).sin();
        assert!((exact[place] - slope).abs() < 2e-3 && (computed[place] - slope).abs() < 1.0, "{x}");
    }
}

#[test]
fn a_profile_meets_every_cell_on_its_way_and_leaves_out_holes() {
    let method = discretize(layer_mesh(&[16, 16], Layers::Shishkin, 1e-8, "1"), "1");
    let solution = method.solve(&Problem::load("1").unwrap(), 1e-8, &Options::default()).unwrap();
    let profile = Profile::new(&solution, &[0.0, 0.3], &[1.0, 0.3]).unwrap();
    let distances: Vec<f64> = profile.samples().map(|sample| sample.0).collect();
    let joints = distances.windows(2).filter(|pair| pair[1] - pair[0] < 1e-14).count();
    assert!(joints == 31 && distances.is_sorted() && distances.last() == Some(&1.0), "{joints}");

    let solution = solve(&discretize(mesh("lshape:4"), "2"), "1", 0.1, Options::default());
    let profile = Profile::new(&solution, &[-0.9, -1.3], &[1.0, 0.6]).unwrap();
    for pair in profile.samples().collect::<Vec<_>>().windows(3) {
        let (at, is_inside_cell) = (pair[1].1, pair[1].0 - pair[0].0 > 1e-9 && pair[2].0 - pair[1].0 > 1e-9);
        assert!(at.point[1] > -1.0 - 1e-12 && (at.point[0] < 1e-12 || at.point[1] > -1e-12));
        let is_at_edge = at.point.iter().any(|x| x.abs() < 1e-9);
        assert!(!is_inside_cell || is_at_edge || (solution.at(&at.point).unwrap().u - at.u).abs() < 1e-12);
    }
}

#[test]
fn a_figure_has_the_size_asked_for_in_every_format_and_may_lack_its_title() {
    let folder = tempfile::tempdir().unwrap();
    let draw = |name: &str, flags: &str| {
        run(folder.path(), &format!("solve --mesh square:4 --plot {name} {flags}"), 0);
        fs::read(folder.path().join(name)).unwrap()
    };
    let pdf = String::from_utf8_lossy(&draw("a.pdf", "--size 3x2in")).into_owned();
    assert!(pdf.starts_with("%PDF-") && pdf.contains("/MediaBox [0 0 216 144]"));
    assert!(
        pdf.matches("/FontFile2").count() == pdf.matches("/Type /FontDescriptor").count()
            && pdf.contains("/FontFile2")
    );
    assert!(draw("a.svg", "--size 3x2in").starts_with(br#"<svg width="216pt" height="144pt""#));
    assert!(Picture::read(folder.path().join("a.svg")).has("smooth solution"));
    let png = png::Decoder::new(std::io::Cursor::new(draw("a.png", "--size 3x2in"))).read_info().unwrap();
    assert_eq!(png.info().size(), (900, 600));
    draw("a.svg", "--no-title");
    assert!(!Picture::read(folder.path().join("a.svg")).has("smooth solution"));
}
