//! Files that appear whole or not at all.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, ensure};

/// The file that `path` stands for, and a temporary one beside it.
fn prepare(path: &Path) -> Result<(PathBuf, NamedTempFile)> {
    // A link is written through, not replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let existing = fs::metadata(&target).ok();
    if let Some(existing) = &existing {
        ensure!(existing.is_file(), Invalid, "cannot write {}: it is not a regular file", path.display());
        ensure!(
            !existing.permissions().readonly(),
            Invalid,
            "cannot write {}: it is read-only",
            path.display()
        );
    }
    let names_a_file = path.file_name().is_some() && !path.as_os_str().as_encoded_bytes().ends_with(b"/");
    ensure!(names_a_file, Invalid, "cannot write `{}`: it does not name a file", path.display());
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let create = |name: &Path| fs::OpenOptions::new().write(true).create_new(true).open(name);
    let refuse = |cause: io::Error| Error::Invalid(format!("cannot write {}: {cause}", path.display()));
    let temporary = tempfile::Builder::new().prefix(".bilap-").make_in(folder, create).map_err(refuse)?;
    if let Some(existing) = existing {
        temporary.as_file().set_permissions(existing.permissions()).map_err(refuse)?;
    }
    Ok((target, temporary))
}

/// Fails if `path` could not be written, and leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<()> {
    prepare(path).map(drop)
}

/// Creates a folder if need be, and checks that files can be written in it.
pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path)
        .map_err(|cause| Error::Invalid(format!("cannot write in {}: {cause}", path.display())))?;
    check_writable(&path.join("probe"))
}

/// Writes to a temporary file and renames it, so that a failure or a kill spares what `path` held.
pub fn write_with(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let (target, temporary) = prepare(path)?;
    let write = || {
        let mut writer = BufWriter::new(temporary.as_file());
        contents(&mut writer)?;
        writer.flush()?;
        temporary.as_file().sync_data()
    };
    write().map_err(Error::io(path))?;
    temporary.persist(target).map(drop).map_err(|failure| Error::io(path)(failure.error))
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_with(path, |writer| writer.write_all(contents.as_ref()))
}

pub fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    write_with(path, |writer| {
        serde_json::to_writer_pretty(&mut *writer, value)?;
        writeln!(writer)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_spares_the_old_file_and_leaves_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.txt");
        write(&path, "old").unwrap();
        let failing =
            write_with(&path, |writer| writer.write_all(b"new").and(Err(io::Error::other("disk full"))));
        assert!(failing.is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
