//! bilap replaces only what it wrote for the same purpose.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::common::*;

const STUDY: &str = "mesh = 'square:2'\n";

/// Every file below a folder, with its bytes.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let of_entry = |path: PathBuf| match path.is_dir() {
        true => contents(&path),
        false => BTreeMap::from([(path.clone(), fs::read(path).unwrap())]),
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| of_entry(entry.unwrap().path())).collect()
}

/// Checks that a command is refused with these words, and changes no file.
#[track_caller]
fn assert_refused(folder: &Path, arguments: &str, words: &str) {
    let before = contents(folder);
    let (output, error) = run(folder, arguments, 2);
    assert!(output.is_empty() && error.contains(words) && before == contents(folder), "{arguments}: {error}");
}

#[test]
fn a_study_spares_the_users_files() {
    for name in ["results.csv", "tables.tex", "tables.md", "errors.pdf", "time.png", "iterations.svg"] {
        let folder = folder_with(STUDY);
        fs::write(folder.path().join(name), "mine").unwrap();
        assert_refused(folder.path(), "study s.toml --out .", name);
    }
    // This study has no use for these names.
    let folder = folder_with(STUDY);
    let names = ["spectrum.pdf", "errors-2027.pdf", "study.toml"].map(|name| folder.path().join(name));
    names.iter().for_each(|path| fs::write(path, "mine").unwrap());
    for _ in 0..2 {
        run(folder.path(), "study s.toml --out .", 0);
    }
    assert!(names.iter().all(|path| fs::read(path).unwrap() == b"mine"));
}

#[test]
fn no_command_replaces_the_files_of_another() {
    let folder = folder_with(STUDY);
    run(folder.path(), "study s.toml --out out", 0);
    assert_refused(folder.path(), "reproduce --quick --out out", "tables.md");
    assert_refused(
        folder.path(),
        "solve --mesh square:2 --profile 0,0:1,1 --profile-csv out/results.csv",
        "results.csv",
    );
    for extension in ["pdf", "png", "svg"] {
        let (name, solve) = (format!("out/errors.{extension}"), "solve --mesh square:2 --size 3x3cm --plot");
        assert_refused(folder.path(), &format!("{solve} {name}"), &name);
        fs::remove_file(folder.path().join(&name)).unwrap();
        run(folder.path(), &format!("{solve} {name}"), 0);
        assert_refused(folder.path(), "study s.toml --out out", &name);
        fs::remove_file(folder.path().join(&name)).unwrap();
    }
}

#[test]
fn a_merge_without_runs_changes_nothing() {
    let folder = folder_with(STUDY);
    run(folder.path(), "study s.toml --out out", 0);
    fs::remove_dir_all(folder.path().join("out/runs")).unwrap();
    assert_refused(folder.path(), "study s.toml --out out --merge", "nothing to merge");
    run(folder.path(), "study s.toml --out out", 0);
    fs::write(folder.path().join("s.toml"), "mesh = 'square:3'").unwrap();
    assert_refused(folder.path(), "study s.toml --out out --merge out", "nothing to merge");
}

#[test]
fn the_folder_of_an_earlier_release_is_still_bilaps() {
    let (folder, stored) = (tempfile::tempdir().unwrap(), data("format-4-folder"));
    for (path, bytes) in contents(&stored) {
        let copy = folder.path().join("out").join(path.strip_prefix(&stored).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).and_then(|()| fs::write(copy, bytes)).unwrap();
    }
    let out = folder.path().join("out");
    fs::copy(out.join("single/1-compliance.tex"), out.join("single/1-final.tex")).unwrap();
    let seconds = column(&rows(&out), "seconds_total");
    run(&out, "study study.toml --out .", 0);
    assert_eq!(column(&rows(&out), "seconds_total"), seconds);
    assert!(!out.join("single/1-compliance.tex").exists() && !out.join("single/1-time.pdf").exists());
    assert!(out.join("single/1-final.tex").exists() && singles(folder.path(), "-compliance.tex").len() == 1);
}

#[test]
fn an_export_replaces_and_removes_only_an_earlier_export() {
    let (folder, export) = (tempfile::tempdir().unwrap(), "export --mesh square:2 --out .");
    for (name, text) in [("manifest.json", r#"{"format": 1, "files": ["B.mtx"]}"#), ("B.mtx", "mine")] {
        fs::write(folder.path().join(name), text).unwrap();
        assert_refused(folder.path(), export, name);
        fs::remove_file(folder.path().join(name)).unwrap();
    }
    fs::write(folder.path().join("right.mtx"), "mine").unwrap();
    run(folder.path(), export, 0);
    assert_refused(folder.path(), &format!("{export} --data x"), "right.mtx");
    fs::write(folder.path().join("B.mtx"), "mine").unwrap();
    run(folder.path(), &format!("{export} --format petsc"), 0);
    let left = contents(folder.path())
        .into_iter()
        .filter(|(path, _)| path.extension().is_some_and(|it| it == "mtx"));
    assert_eq!(Vec::from_iter(left.map(|file| file.1)), [b"mine"; 2]);
}

#[test]
fn a_solve_replaces_only_its_own_kind_of_file_and_only_if_it_succeeds() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(data("meshes/disk.msh"), folder.path().join("other.msh")).unwrap();
    for flag in ["--vtu", "--save-mesh", "--profile 0,0:1,1 --profile-csv"] {
        assert_refused(folder.path(), &format!("solve --mesh square:2 {flag} other.msh"), "other.msh");
    }
    let files = "--vtu u.vtu --save-mesh u.msh --plot u.png --size 3x3cm";
    let solve = format!("solve {files} --profile 0,0:1,1 --profile-csv u.csv --profile-plot u.pdf");
    run(folder.path(), &format!("{solve} --mesh square:2"), 0);
    let first = contents(folder.path());
    assert_refused(folder.path(), "solve --mesh square:2 --vtu u.msh", "u.msh");
    for failing in [
        format!("{solve} --mesh square:4 --max-iterations 2"),
        format!("{solve} --mesh square:4 --adapt 0.1 --max-iterations 2"),
        format!("modes {files} --mesh square:8 --max-iterations 1"),
    ] {
        assert!(
            run(folder.path(), &failing, 3).1.contains("u.vtu was not written")
                && contents(folder.path()) == first
        );
    }
    run(folder.path(), &format!("{solve} --mesh square:3"), 0);
    assert_eq!(contents(folder.path()).iter().filter(|(path, bytes)| first[*path] != **bytes).count(), 5);
}
