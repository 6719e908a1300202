//! No output destroys an earlier one, and limits on memory are refusals.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::{Command, Output};

use crate::common::*;

/// Runs a script in which `$0` is the program.
fn shell(folder: &Path, script: &str) -> Output {
    Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_bilap")]).current_dir(folder).output().unwrap()
}

#[test]
fn streams_are_added_to() {
    let folder = tempfile::tempdir().unwrap();
    for redirection in
        ["/dev/stdout >> log", "/dev/stderr 2>> log", "/dev/fd/3 3>> log", "/dev/stdout | cat >> log"]
    {
        fs::write(folder.path().join("log"), "earlier\n").unwrap();
        assert!(
            shell(folder.path(), &format!("$0 solve --mesh square:2 --vtu {redirection}")).status.success()
        );
        let log = fs::read_to_string(folder.path().join("log")).unwrap();
        assert!(log.starts_with("earlier\n") && log.ends_with("</VTKFile>\n"), "{redirection}");
    }
    run(folder.path(), "solve --mesh square:2 --vtu /dev/null --plot /dev/null", 0);
    let script = "mkfifo pipe && { cat pipe > copy & $0 solve --mesh square:2 --vtu pipe && wait; }";
    assert!(shell(folder.path(), script).status.success());
    assert!(fs::read_to_string(folder.path().join("copy")).unwrap().ends_with("</VTKFile>\n"));
}

#[test]
fn links_are_written_through_and_outputs_do_not_collide() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::create_dir(path("sub")).unwrap();
    symlink("../a.png", path("sub/link")).unwrap();
    symlink("loop", path("loop")).unwrap();
    for vtu in ["a.png", "sub/../a.png", "sub/link"] {
        let (_, error) = run(folder.path(), &format!("solve --mesh square:2 --vtu {vtu} --plot a.png"), 2);
        assert!(error.contains("would overwrite that of --vtu") && !path("a.png").exists());
    }
    run(folder.path(), "solve --mesh square:2 --vtu sub/link", 0);
    assert!(path("sub/link").is_symlink() && path("a.png").is_file());
    assert!(run(folder.path(), "solve --mesh square:2 --vtu loop", 2).1.contains("loop"));
}

#[test]
fn an_export_leaves_nothing_of_an_earlier_one() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    fs::create_dir_all(out.join("probe")).unwrap();
    fs::write(out.join("own.petsc"), "mine").unwrap();
    run(folder.path(), "export --mesh cube:2 --out out", 0);
    assert!(run(folder.path(), "export --mesh square:2 --format mtx --out out", 0).1.contains("13 files"));

    let manifest: serde_json::Value =
        serde_json::from_slice(&fs::read(out.join("manifest.json")).unwrap()).unwrap();
    let mut expected: Vec<String> = serde_json::from_value(manifest["files"].clone()).unwrap();
    expected.extend(["manifest.json", "own.petsc", "probe"].map(String::from));
    let mut found: Vec<_> =
        fs::read_dir(out).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    expected.sort();
    found.sort();
    assert!(found == expected && found.len() == 14, "{found:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_ulimit_gives_the_usual_refusal() {
    for flag in ["-v", "-d"] {
        let solve = |mesh| {
            shell(Path::new("."), &format!("ulimit {flag} 500000 && $0 solve --threads 2 --mesh {mesh}"))
        };
        let (large, small) = (solve("square:400"), solve("square:32"));
        assert_eq!((large.status.code(), small.status.code()), (Some(2), Some(0)));
        let error = String::from_utf8(large.stderr).unwrap();
        assert!(error.contains("estimated") && error.contains("ulimit allows 512.0 MB"), "{error}");
    }
    // The kernel does not count a thread's reserved addresses as data.
    assert!(
        shell(Path::new("."), "ulimit -d 500000 && $0 solve --threads 16 --mesh square:8").status.success()
    );
}
