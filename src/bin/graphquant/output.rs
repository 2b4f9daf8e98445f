//! Writing to files and to the terminal.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use graphquant::io::{Problem, ProblemKind};

use crate::destination::Destination;
use crate::drafts::Draft;
use crate::failure::{Failure, Result, with_flag};

static WAS_CUT_SHORT: AtomicBool = AtomicBool::new(false);

/// A file that is written whole or not at all. A stream has no draft, and is written directly.
pub struct OutputFile(Option<Draft>);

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
            let mut writer = BufWriter::new(Watched(stream, false));
            let written = content(&mut writer).and_then(|()| writer.flush());
            let is_closed = writer.get_ref().1;
            unless_closed(if is_closed { Err(io::ErrorKind::BrokenPipe.into()) } else { written })
        };
        let written = Destination::of(path).and_then(|destination| {
            match destination {
                Destination::Stdout => fill(&mut io::stdout().lock())?,
                Destination::Stderr => fill(&mut io::stderr())?,
                Destination::Stream(path) => fill(&mut File::options().append(true).open(path)?)?,
                Destination::File(path) => {
                    let (draft, mut file) = draft_for(&path)?;
                    fill(&mut file)?;
                    file.sync_all()?;
                    return Ok(Self(Some(draft)));
                }
            }
            Ok(Self(None))
        });
        written.map_err(|error| Failure::writing(path.display(), &error))
    }

    pub fn commit(files: impl IntoIterator<Item = Self>) -> Result<()> {
        let drafts: Vec<Draft> = files.into_iter().filter_map(|file| file.0).collect();
        Draft::put_in_place(&drafts)
            .map_err(|(path, error)| Failure::writing(path.display(), &error))
    }
}

/// A stream, and whether its reader has gone. An error from saving a plan does not tell.
struct Watched<'a>(&'a mut dyn Write, bool);

impl Watched<'_> {
    fn note<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| self.1 |= error.kind() == io::ErrorKind::BrokenPipe)
    }
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes);
        self.note(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.0.flush();
        self.note(flushed)
    }
}

fn draft_for(path: &Path) -> io::Result<(Draft, File)> {
    let permissions = fs::metadata(path).ok().map(|existing| existing.permissions());
    // Renaming asks only the folder's permission, so the file's own is checked here.
    if let Some(permissions) = &permissions {
        if permissions.readonly() {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
        }
        File::options().append(true).open(path)?;
    }
    let (draft, file) = Draft::beside(path)?;
    if let Some(permissions) = permissions {
        file.set_permissions(permissions)?;
    }
    Ok((draft, file))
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
