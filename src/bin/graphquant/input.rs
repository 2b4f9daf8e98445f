//! Opening the files that flags name, where `-` is standard input.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::OnceLock;

use graphquant::io::{Problem, TextFile};

use crate::failure::{Failure, Result};

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdin")
}

/// The file as messages call it.
pub fn name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

pub fn text(path: &Path) -> Result<TextFile> {
    // It can be read only once, but may hold both the positions and the readings.
    static STDIN: OnceLock<std::result::Result<TextFile, Problem>> = OnceLock::new();
    Ok(match is_stdin(path) {
        true => STDIN.get_or_init(|| TextFile::from_reader(name(path), io::stdin())).clone()?,
        false => TextFile::open(path)?,
    })
}

pub fn stream(path: &Path) -> Result<Box<dyn Read>> {
    Ok(if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(open(path)?) })
}

/// A pipe is copied to a temporary file, which may be larger than the memory.
pub fn seekable(path: &Path) -> Result<File> {
    let copied = if is_stdin(path) {
        spool(io::stdin())
    } else {
        let mut file = open(path)?;
        if file.stream_position().is_ok() {
            return Ok(file);
        }
        spool(file)
    };
    copied.map_err(|error| {
        Failure::Input(format!("{}: cannot copy it to a temporary file: {error}", name(path)))
    })
}

fn open(path: &Path) -> Result<File> {
    File::open(path)
        .map_err(|error| Failure::Input(format!("{}: {error}; check the path", name(path))))
}

fn spool(mut pipe: impl Read) -> io::Result<File> {
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut pipe, &mut copy)?;
    copy.rewind()?;
    Ok(copy)
}
