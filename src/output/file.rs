//! Files that appear whole or not at all, and streams that are only added to.

use std::fs::{self, Metadata, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, ensure};

/// Where the bytes for a path go.
enum Destination {
    /// A regular file by its real path, which need not exist yet. It is replaced.
    File(PathBuf),
    /// A device, a pipe, or a file that the process was given open.
    Stream,
    StandardOutput,
    StandardError,
}

fn refusal(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Invalid(format!("cannot write {}: {cause}", path.display()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Destination {
    /// A link is written through, even if what it points to does not exist yet.
    fn of(path: &Path) -> Result<Self> {
        const MOST_LINKS: usize = 40;
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            ensure!(!existing.is_dir(), Invalid, "cannot write {}: it is a folder", path.display());
            if let Some(stream) = standard_stream(existing).or((!existing.is_file()).then_some(Self::Stream))
            {
                return Ok(stream);
            }
        }
        let mut target = path.to_owned();
        for _ in 0..MOST_LINKS {
            let name = target.file_name().filter(|_| !target.as_os_str().as_encoded_bytes().ends_with(b"/"));
            let name = name.ok_or_else(|| refusal(path)(io::Error::other("it does not name a file")))?;
            let folder = fs::canonicalize(folder_of(&target)).map_err(refusal(path))?;
            if existing.is_some() && (folder.starts_with("/proc") || folder == Path::new("/dev/fd")) {
                return Ok(Self::Stream);
            }
            match fs::read_link(&target) {
                Ok(next) => target = folder.join(next),
                Err(_) => return Ok(Self::File(folder.join(name))),
            }
        }
        Err(refusal(path)(io::Error::other("its links form a loop")))
    }
}

/// Standard output or standard error, if one of them is the given file.
#[cfg(unix)]
fn standard_stream(file: &Metadata) -> Option<Destination> {
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::fs::MetadataExt;
    let is_behind = |stream: BorrowedFd| {
        let metadata = stream.try_clone_to_owned().and_then(|stream| fs::File::from(stream).metadata());
        metadata.is_ok_and(|other| (other.dev(), other.ino()) == (file.dev(), file.ino()))
    };
    if is_behind(io::stdout().as_fd()) {
        Some(Destination::StandardOutput)
    } else {
        is_behind(io::stderr().as_fd()).then_some(Destination::StandardError)
    }
}

#[cfg(not(unix))]
fn standard_stream(_: &Metadata) -> Option<Destination> {
    None
}

fn temporary_in(folder: &Path) -> io::Result<NamedTempFile> {
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    tempfile::Builder::new().prefix(".bilap-").make_in(folder, create)
}

/// A temporary file that can take the place of `target`.
fn replacement_for(target: &Path) -> io::Result<NamedTempFile> {
    let temporary = temporary_in(folder_of(target))?;
    match fs::metadata(target).map(|existing| existing.permissions()) {
        Ok(permissions) if permissions.readonly() => return Err(io::Error::other("it is read-only")),
        Ok(permissions) => temporary.as_file().set_permissions(permissions)?,
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
        Err(cause) => return Err(cause),
    }
    Ok(temporary)
}

/// The file that writing to `path` would replace. There is none for a stream. Fails if it could not be written, and
/// leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<Option<PathBuf>> {
    let Destination::File(target) = Destination::of(path)? else { return Ok(None) };
    replacement_for(&target).map_err(refusal(path))?;
    Ok(Some(target))
}

pub fn is_stream(path: &Path) -> bool {
    Destination::of(path).is_ok_and(|destination| !matches!(destination, Destination::File(_)))
}

/// Creates a folder if need be, and checks that files can be written in it.
pub fn create_folder(path: &Path) -> Result<()> {
    let probe = fs::create_dir_all(path).and_then(|()| temporary_in(path));
    probe.map(drop).map_err(|cause| Error::Invalid(format!("cannot write in {}: {cause}", path.display())))
}

/// A file is written under a temporary name and renamed, so that a failure or a kill spares what `path` held.
pub fn write_with(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let send = |stream: &mut dyn Write| {
        let mut writer = BufWriter::new(stream);
        contents(&mut writer).and_then(|()| writer.flush()).map_err(Error::io(path))
    };
    match Destination::of(path)? {
        Destination::StandardOutput => send(&mut io::stdout().lock()),
        Destination::StandardError => send(&mut io::stderr().lock()),
        Destination::Stream => send(&mut OpenOptions::new().append(true).open(path).map_err(refusal(path))?),
        Destination::File(target) => {
            let mut temporary = replacement_for(&target).map_err(refusal(path))?;
            send(temporary.as_file_mut())?;
            temporary.as_file().sync_data().map_err(Error::io(path))?;
            temporary.persist(target).map(drop).map_err(|failure| Error::io(path)(failure.error))
        }
    }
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

/// Removes a file, if there is one.
pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome.map_err(Error::io(path)),
    }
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
