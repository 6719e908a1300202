//! Runs a study, and reads its results.

use bilap::Study;

const STUDY: &str = r#"
    mesh = ["square:16", "square:32"]
    eps = [1, 1e-6]
"#;

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The folder gets results.csv, tables and plots. `Study::read` takes a file instead of a text.
    let folder = tempfile::tempdir()?;
    let records = Study::parse(STUDY)?.run(folder.path())?;
    assert!(records.len() == 4 && folder.path().join("iterations.svg").exists());

    for record in &records {
        let (mesh, report) = (record.option("mesh").ok_or("no mesh")?, record.report().ok_or("no report")?);
        let err1 = report.errors.ok_or("no errors")?.err1;
        println!("{mesh}, ε = {:e}: {} iterations, err1 = {err1:.3e}", report.eps, report.total_iterations);
        if mesh == "square:32" {
            let published = if report.eps == 1.0 { 1.552e-1 } else { 1.309e-1 };
            assert!((err1 - published).abs() < 1e-4);
        }
    }
    Ok(())
}
