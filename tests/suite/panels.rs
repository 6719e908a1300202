//! What a figure of several panels shares, and what print needs of any figure.

use std::collections::HashSet;
use std::fs;

use crate::common::*;
use crate::picture::{COLOURS, Picture};

fn values_of<'a>(document: &'a roxmltree::Document, attribute: &str) -> Vec<&'a str> {
    document.descendants().filter_map(|node| node.attribute(attribute)).collect()
}

#[test]
fn iterations_stand_beside_errors_in_a_figure_and_in_a_table() {
    let folder = folder_with("mesh = ['square:4', 'square:8']\neps = '1..1e-3'\nrecipe = 'robust'");
    run(folder.path(), "study s.toml --out out", 0);
    let (out, table) = (folder.path().join("out"), markdown_table(folder.path(), "iterations beside"));
    let finer = &rows(&out)[4..];
    let [both, errors] = ["iterations-and-errors", "errors-against-eps"]
        .map(|name| Picture::read(out.join(format!("{name}.svg"))));
    assert_close(&both.curve(1, [true, false], 1), &numbers(finer, "total_iterations"), 2e-3, "the counts");
    assert_close(&errors.curve(1, [true; 2], 1), &numbers(finer, "err1"), 2e-3, "the errors");
    assert_close(&errors.curve(1, [true; 2], 0), &numbers(finer, "eps"), 1e-2, "eps");
    for once in ["(a)", "(b)", "h = 1/8", "smooth solution", "Preconditioner:", "‖σ − σ_h‖₀"] {
        assert_eq!(both.texts().iter().filter(|text| text.contains(once)).count(), 1, "{once}");
    }
    for (line, row) in table[1..].iter().zip(finer) {
        assert!(line[3].split(' ').next() == Some(&row["iterations"]));
        assert_close(&[line[4].parse().unwrap()], &[row["err1"].parse().unwrap()], 1e-3, line);
    }
}

#[test]
fn a_curve_keeps_its_colour_in_a_panel_that_lacks_the_others() {
    let sweep = |element, meshes| format!("[[sweep]]\nelement = {element}\nmesh = {meshes}\n");
    let sweeps = sweep(1, "['square:2', 'square:4', 'square:6']") + &sweep(2, "['square:4', 'square:6']");
    let folder = folder_with("eps = [1, 0.1]\n".to_owned() + &sweeps);
    run(folder.path(), "study s.toml --out out", 0);
    let picture = Picture::read(folder.path().join("out/iterations.svg"));
    // The legend has a line of each colour too.
    assert_eq!([0, 1, 2].map(|index| picture.paths(COLOURS[index], [true, false]).concat().len()), [2, 3, 3]);
    assert!(picture.texts().contains(&"(b) element (2,2,2)"), "{:?}", picture.texts());
}

#[test]
fn eleven_curves_have_eleven_markers() {
    let folder = folder_with("mesh = ['square:2', 'square:4']\neps = '1..1e-10'");
    run(folder.path(), "study s.toml --out out", 0);
    let text = fs::read_to_string(folder.path().join("out/errors.svg")).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let shapes: Vec<_> = document.descendants().filter(|node| node.has_tag_name("polygon")).collect();
    let look = |(place, node): (usize, &roxmltree::Node)| {
        let numbers: Vec<f64> =
            node.attribute("points")?.split([' ', ',']).map(|it| it.parse().unwrap()).collect();
        let direction = (numbers[3] - numbers[1]).atan2(numbers[2] - numbers[0]).to_degrees() / 30.0;
        let is_hollow = shapes.get(place + 1).is_some_and(|next| next.attribute("fill") == Some("#ffffff"));
        (node.attribute("fill")? != "#ffffff").then_some((
            numbers.len(),
            (direction + 0.25).floor() as i32,
            is_hollow,
        ))
    };
    assert_eq!(shapes.iter().enumerate().filter_map(look).collect::<HashSet<_>>().len(), 11);
}

#[test]
fn a_legend_names_what_differs_and_a_long_formula_has_a_note() {
    let long = "1 + x*exp(y) + sin(3*x)*cos(5*y) + x*y*(1 - x)*(1 - y)";
    let folder = folder_with(format!("mesh = 'square:4'\neps = [1, 0.1]\nload = ['1', '{long}']"));
    run(folder.path(), "study s.toml --out out", 0);
    let picture = Picture::read(folder.path().join("out/iterations.svg"));
    assert!(
        ["f = 1", "problem 2"].iter().all(|name| picture.texts().contains(name)),
        "{:?}",
        picture.texts()
    );
    assert!(picture.has("problem 2: f = 1 + x·exp(y)") && picture.has("h = 1/4"));
}

#[test]
fn a_heat_map_has_300_dpi_and_no_line_is_too_thin_at_any_size() {
    let folder = tempfile::tempdir().unwrap();
    for size in ["", "--size 2x2cm", "--size 18x16cm"] {
        run(folder.path(), &format!("solve --mesh square:48 --eps 1e-6 --plot u.svg --show-mesh {size}"), 0);
        let path = folder.path().join("u.svg");
        let text = fs::read_to_string(&path).unwrap();
        let document = roxmltree::Document::parse(&text).unwrap();
        assert!(
            values_of(&document, "stroke-width").iter().all(|width| width.parse::<f64>().unwrap() >= 0.25)
        );
        for (index, image) in document.descendants().filter(|node| node.has_tag_name("image")).enumerate() {
            let (_, columns, colours) = crate::figures::image(&path, index);
            for (pixels, side) in [(columns, "width"), (colours.len() / columns, "height")] {
                assert!(
                    72.0 * pixels as f64 / image.attribute(side).unwrap().parse::<f64>().unwrap() >= 300.0,
                    "{size}"
                );
            }
        }
    }
}
