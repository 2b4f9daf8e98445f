//! Writing to files and to the terminal.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use graphquant::io::{Problem, ProblemKind};
use tempfile::NamedTempFile;

use crate::destination::Destination;
use crate::failure::{Failure, Result, with_flag};

static WAS_CUT_SHORT: AtomicBool = AtomicBool::new(false);

/// A file that is written whole or not at all.
pub struct OutputFile {
    path: PathBuf,
    /// What takes the file's place. A stream is written directly.
    draft: Option<NamedTempFile>,
}

impl OutputFile {
    /// Tries the path before the work starts, so that a wrong one costs no time.
    pub fn check(path: &Path) -> Result<Destination> {
        let checked = Destination::of(path).and_then(|destination| {
            if let Destination::File(file) = &destination {
                draft_for(file)?;
            }
            Ok(destination)
        });
        checked.map_err(|error| Failure::writing(path.display(), &error))
    }

    /// Writes a draft, which [`commit`](Self::commit) puts in place.
    pub fn write(
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self> {
        let fill = |stream: &mut dyn Write| {
            let mut writer = BufWriter::new(stream);
            unless_closed(content(&mut writer).and_then(|()| writer.flush()))
        };
        let written = Destination::of(path).and_then(|destination| {
            match destination {
                Destination::Stdout => fill(&mut io::stdout().lock())?,
                Destination::Stderr => fill(&mut io::stderr())?,
                Destination::Stream(path) => fill(&mut File::options().append(true).open(path)?)?,
                Destination::File(path) => {
                    let mut draft = draft_for(&path)?;
                    fill(draft.as_file_mut())?;
                    draft.as_file().sync_all()?;
                    return Ok(Self { path, draft: Some(draft) });
                }
            }
            Ok(Self { path: path.into(), draft: None })
        });
        written.map_err(|error| Failure::writing(path.display(), &error))
    }

    pub fn commit(self) -> Result<()> {
        let persisted = self.draft.map(|draft| draft.persist(&self.path)).transpose();
        persisted.map(drop).map_err(|failed| Failure::writing(self.path.display(), &failed.error))
    }
}

fn draft_for(path: &Path) -> io::Result<NamedTempFile> {
    let permissions = fs::metadata(path).ok().map(|existing| existing.permissions());
    // Renaming asks only the folder's permission, so the file's own is checked here.
    if let Some(permissions) = &permissions {
        if permissions.readonly() {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
        }
        File::options().append(true).open(path)?;
    }
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    let draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Some(permissions) = permissions {
        draft.as_file().set_permissions(permissions)?;
    }
    Ok(draft)
}

/// A reader that stops early, as `head` does, has all it wants.
fn unless_closed(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            WAS_CUT_SHORT.store(true, Ordering::Relaxed);
            Ok(())
        }
        other => other,
    }
}

/// Whether a pipe's reader has stopped early. Commands end quietly then.
pub fn was_cut_short() -> bool {
    WAS_CUT_SHORT.load(Ordering::Relaxed)
}

pub fn print(text: impl Display) -> Result<()> {
    let printed = unless_closed(writeln!(io::stdout(), "{text}"));
    printed.map_err(|error| Failure::writing("standard output", &error))
}

pub fn warn(warning: impl Display) {
    print_to_stderr(format_args!("warning: {warning}"));
}

/// Passes a reader's warning on.
pub fn relay(problem: &Problem) {
    match problem.kind() {
        // They have been filled, so the flag is given already.
        ProblemKind::Gaps => warn(problem),
        _ => warn(with_flag(problem)),
    }
}

pub fn print_to_stderr(text: impl Display) {
    // There is nowhere left to report that this failed.
    let _ = writeln!(io::stderr(), "{text}");
}
