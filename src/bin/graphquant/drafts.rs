//! Files in the making, which an interrupted command must not leave behind.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// Whoever holds the lock may create, rename or remove a draft.
static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// A hidden file, which is removed unless it is [put in place](Self::put_in_place).
pub struct Draft {
    path: PathBuf,
    /// The file that it is to replace.
    target: PathBuf,
}

impl Draft {
    /// The draft outlives the open file, since a command may have more drafts than descriptors.
    pub fn beside(target: &Path) -> io::Result<(Self, File)> {
        static WATCH: Once = Once::new();
        WATCH.call_once(remove_on_signal);
        let folder = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
        let mut unfinished = unfinished();
        let created = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
        let (file, path) = created.keep()?;
        unfinished.insert(path.clone());
        Ok((Self { path, target: target.into() }, file))
    }

    /// A signal waits until all have been renamed. An error comes with the target that it is about.
    pub fn put_in_place(drafts: &[Self]) -> Result<(), (&Path, io::Error)> {
        let mut unfinished = unfinished();
        for Self { path, target, .. } in drafts {
            fs::rename(path, target).map_err(|error| (target.as_path(), error))?;
            unfinished.remove(path);
        }
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let mut unfinished = unfinished();
        if unfinished.remove(&self.path) {
            // The error that ended the command matters more than this one.
            _ = fs::remove_file(&self.path);
        }
    }
}

fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
fn remove_on_signal() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    // A handler would undo `nohup`. Linux says which signals are ignored; elsewhere, that one may be.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    let ignored = mask.unwrap_or(1 << (SIGHUP - 1));
    let watched = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|own| ignored >> (own - 1) & 1 == 0);

    // Without a handler the command still works, and only an interrupted one leaves a draft.
    let Ok(mut signals) = signal_hook::iterator::Signals::new(watched) else { return };
    std::thread::spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        let unfinished = unfinished();
        for path in unfinished.iter() {
            _ = fs::remove_file(path);
        }
        _ = signal_hook::low_level::emulate_default_handler(signal);
    });
}

#[cfg(not(unix))]
fn remove_on_signal() {}
