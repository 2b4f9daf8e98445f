//! From bytes to text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Gaps, Named, Problem, ProblemKind, Result, Signals};
use super::{coordinates, edge_list, matrix_market, signals};
use crate::graph::{Graph, Points, Symmetrize};

const MAX_BYTES: u64 = 4 << 30;
/// How much of a file shows whether it is text.
const PROBE_BYTES: usize = 4096;

/// The first bytes of files that are often mistaken for tables.
const SIGNATURES: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a workbook or a zip archive; save the sheet as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"),
    (b"\x1F\x8B", "compressed with gzip; unpack it first"),
    (b"\x93NUMPY", "a NumPy array; save it as CSV, with node ids"),
    (b"\xFF\xFE\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32; save it as UTF-8"),
];

/// A decoded file, ready to be read as a graph, positions or signals.
#[derive(Debug, Clone)]
pub struct TextFile {
    name: String,
    /// Every line ends in a line feed alone.
    pub(super) text: String,
    /// What decoding had to assume.
    pub(super) warnings: Vec<Problem>,
}

impl TextFile {
    /// Reads and decodes the file at `path`.
    ///
    /// # Errors
    /// If it cannot be read, is larger than 4 GiB or is not text.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let empty = Self::empty(path.as_ref().display().to_string());
        let unreadable = |error| empty.unreadable(None, format!("{error}; check the path"));
        let check_size = |bytes: u64| {
            let message = "the file is larger than the limit of 4 GiB; split it";
            let too_large = || empty.error(None, message).of_kind(ProblemKind::TooLarge);
            if bytes > MAX_BYTES { Err(too_large()) } else { Ok(()) }
        };
        let file = File::open(&path).map_err(unreadable)?;
        check_size(file.metadata().map_err(unreadable)?.len())?;
        // A pipe has no size, so its start is checked before the rest is read.
        let mut bytes = Vec::new();
        (&file).take(PROBE_BYTES as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        empty.encoding(&bytes)?;
        file.take(MAX_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
        check_size(bytes.len() as u64)?;
        Self::from_bytes(empty.name, &bytes)
    }

    /// Decodes UTF-8, UTF-16 or Windows-1252. Messages call the file `name`.
    ///
    /// # Errors
    /// If the bytes are not text.
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Result<Self> {
        let mut file = Self::empty(name.into());
        let encoding = file.encoding(bytes)?;
        let mut guessed_at = None;
        if encoding == UTF_8 {
            // Line by line, since a file edited on two systems can mix the two.
            for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)) {
                let line = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line);
                if let Ok(line) = str::from_utf8(line) {
                    file.text.push_str(line);
                } else {
                    guessed_at = guessed_at.or_else(|| Some(last_line(&file.text)));
                    file.text.push_str(&WINDOWS_1252.decode_without_bom_handling(line).0);
                }
            }
        } else {
            let (text, damaged) = encoding.decode_with_bom_removal(bytes);
            if damaged {
                let line = text.find('\u{FFFD}').map(|at| last_line(&text[..at]));
                return Err(file.unreadable(line, "this is damaged UTF-16; save it as UTF-8"));
            }
            file.text = text.into_owned();
        }
        if let Some(at) = file.text.find('\0') {
            let message = "there is a NUL character; save the file as plain text or CSV";
            return Err(file.unreadable(Some(last_line(&file.text[..at])), message));
        }
        if file.text.contains('\r') {
            file.text = with_line_feeds(&file.text);
        }
        file.text.push('\n');
        if guessed_at.is_some() {
            let message = "this is not UTF-8, so it is read as Windows-1252; \
                           if names look wrong, save the file as UTF-8";
            file.warnings.push(file.warning(guessed_at, message));
        }
        Ok(file)
    }

    /// Reads an edge list, or a Matrix Market file, whose ids are `1` to `N`.
    ///
    /// Without a rule, a line is an undirected edge, and both directions with one weight are one
    /// edge. With one, the file is a directed graph whose directions the rule merges.
    /// Repeats in one direction add up.
    ///
    /// # Errors
    /// If the file is malformed, a weight is negative, or directions disagree and there is no rule.
    pub fn graph(&self, symmetrize: Option<Symmetrize>) -> Result<Named<Graph>> {
        matrix_market::read(self, symmetrize).unwrap_or_else(|| edge_list::read(self, symmetrize))
    }

    /// Reads a table of ids with longitudes and latitudes, or with `x` and `y`.
    ///
    /// # Errors
    /// If the columns cannot be found, an id repeats, or a position is missing or off the globe.
    pub fn points(&self) -> Result<Named<Points>> {
        coordinates::read(self)
    }

    /// Reads a table with a row or a column for each of `ids`, in any order.
    ///
    /// # Errors
    /// If one of `ids` has no readings, an id repeats, the layout is ambiguous, a cell is no
    /// number, or there are gaps that `gaps` does not fill.
    pub fn signals(&self, ids: &[impl AsRef<str>], gaps: Gaps<'_>) -> Result<Signals> {
        signals::read(self, &ids.iter().map(AsRef::as_ref).collect::<Vec<_>>(), gaps)
    }

    fn empty(name: String) -> Self {
        Self { name, text: String::new(), warnings: Vec::new() }
    }

    fn encoding(&self, bytes: &[u8]) -> Result<&'static Encoding> {
        if let Some((_, what)) = SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)) {
            return Err(self.unreadable(None, format!("the file is {what}")));
        }
        if let Some((encoding, _)) = Encoding::for_bom(bytes) {
            return Ok(encoding);
        }
        // Without a mark, UTF-16 shows in the zero half of each digit and separator.
        let probe = &bytes[..bytes.len().min(PROBE_BYTES)];
        let mostly_zero = |half: usize| {
            probe.chunks_exact(2).filter(|unit| unit[half] == 0).count() > probe.len() / 4
        };
        match (mostly_zero(0), mostly_zero(1)) {
            (false, false) => Ok(UTF_8),
            (false, true) => Ok(UTF_16LE),
            (true, false) => Ok(UTF_16BE),
            (true, true) => Err(self.unreadable(None, "the file is not text; save it as CSV")),
        }
    }

    pub(super) fn error(
        &self,
        line: impl Into<Option<usize>>,
        message: impl Into<String>,
    ) -> Problem {
        let (file, line, message) = (self.name.clone(), line.into(), message.into());
        Problem { file, line, kind: ProblemKind::Invalid, message }
    }

    pub(super) fn warning(
        &self,
        line: impl Into<Option<usize>>,
        message: impl Into<String>,
    ) -> Problem {
        self.error(line, message).of_kind(ProblemKind::Assumption)
    }

    fn unreadable(&self, line: Option<usize>, message: impl Into<String>) -> Problem {
        self.error(line, message).of_kind(ProblemKind::Unreadable)
    }
}

fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The number of the line on which `text` ends.
fn last_line(text: &str) -> usize {
    with_line_feeds(text).matches('\n').count() + 1
}
