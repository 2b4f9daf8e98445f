//! What a path to write to stands for.

use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Two paths with equal destinations would mix or overwrite each other's content.
#[derive(Debug, PartialEq)]
pub enum Destination {
    Stdout,
    Stderr,
    /// A pipe, a device or an inherited descriptor, which can only be appended to.
    Stream(PathBuf),
    /// A file to create or replace, with all links followed.
    File(PathBuf),
}

impl Destination {
    pub fn of(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::Stdout);
        }
        let existing = fs::metadata(path).ok();
        let ends_in_slash = path.to_string_lossy().ends_with(std::path::is_separator);
        if ends_in_slash || existing.as_ref().is_some_and(Metadata::is_dir) {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let path = follow_links(path)?;
        Ok(match (descriptor(&path), existing.as_ref().and_then(standard_stream)) {
            (Some(1), _) => Self::Stdout,
            (Some(2), _) => Self::Stderr,
            (_, Some(standard)) => standard,
            (None, _) if existing.is_none_or(|existing| existing.is_file()) => Self::File(path),
            _ => Self::Stream(path),
        })
    }
}

/// Unlike `canonicalize`, this follows a link to a file that does not exist yet, and it stops at a
/// descriptor, whose file is the caller's to keep.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let (folder, name) =
            path.parent().zip(path.file_name()).ok_or(io::ErrorKind::IsADirectory)?;
        let folder = fs::canonicalize(folder)?;
        path = folder.join(name);
        match fs::read_link(&path) {
            Ok(target) if descriptor(&path).is_none() => path = folder.join(target),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("its links form a loop"))
}

/// The number in `/dev/fd/3`, which Linux resolves to `/proc/PID/fd/3`.
fn descriptor(path: &Path) -> Option<u32> {
    let folder = path.parent()?;
    let is_own = folder == Path::new("/dev/fd")
        || fs::canonicalize("/dev/fd").is_ok_and(|own| own == folder);
    path.file_name()?.to_str()?.parse().ok().filter(|_| is_own)
}

/// The standard stream that the shell has pointed at this very file.
#[cfg(unix)]
fn standard_stream(file: &Metadata) -> Option<Destination> {
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let is_behind = |stream: BorrowedFd<'_>| {
        let open = stream.try_clone_to_owned().and_then(|stream| fs::File::from(stream).metadata());
        open.is_ok_and(|open| (open.dev(), open.ino()) == (file.dev(), file.ino()))
    };
    // Nothing is lost by sharing a terminal or /dev/null.
    if file.file_type().is_char_device() {
        None
    } else if is_behind(io::stdout().as_fd()) {
        Some(Destination::Stdout)
    } else {
        is_behind(io::stderr().as_fd()).then_some(Destination::Stderr)
    }
}

#[cfg(not(unix))]
fn standard_stream(_: &Metadata) -> Option<Destination> {
    None
}
