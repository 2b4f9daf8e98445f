//! From bytes to text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::settings::Settings;
use super::{Distances, Gaps, Named, Problem, ProblemKind, Result, Signals};
use super::{coordinates, foreign, graph, node_list, signals};
use crate::graph::{Graph, Points, Symmetrize};

const MAX_BYTES: u64 = 4 << 30;
/// How much of a file shows whether it is text.
const PROBE_BYTES: usize = 4096;

/// A decoded file, ready to be read as a graph, positions or signals.
#[derive(Debug, Clone)]
pub struct TextFile {
    name: String,
    /// Every line ends in a line feed alone.
    pub(super) text: String,
    /// What decoding had to assume.
    pub(super) warnings: Vec<Problem>,
    pub(super) settings: Settings,
}

impl TextFile {
    /// Reads and decodes the file at `path`.
    ///
    /// # Errors
    /// If it cannot be read, is larger than 4 GiB or is not text.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let empty = Self::empty(path.as_ref().display().to_string());
        let unreadable = |error| empty.unreadable(None, format!("{error}; check the path"));
        let file = File::open(&path).map_err(unreadable)?;
        empty.check_size(file.metadata().map_err(unreadable)?.len())?;
        Self::from_reader(empty.name, file)
    }

    /// Reads and decodes a stream, such as standard input. Messages call it `name`.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn from_reader(name: impl Into<String>, mut reader: impl Read) -> Result<Self> {
        let empty = Self::empty(name.into());
        let unreadable = |error| empty.unreadable(None, format!("{error}; check the path"));
        // A pipe has no size, so its start is checked before the rest is read.
        let mut bytes = Vec::new();
        reader.by_ref().take(PROBE_BYTES as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        empty.encoding(&bytes)?;
        // A terminal would wait for a second end of input.
        if bytes.len() == PROBE_BYTES {
            reader.take(MAX_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
        }
        empty.check_size(bytes.len() as u64)?;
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

    /// Reads an edge list, a dense matrix or a Matrix Market file. A matrix without ids has the
    /// ids `1` to `N`.
    ///
    /// Without a rule, a line is an undirected edge, and both directions with one weight are one
    /// edge. With one, the file is a directed graph whose directions the rule merges.
    /// Repeats in one direction add up.
    ///
    /// # Errors
    /// If the file is malformed, a weight is negative, or directions disagree and there is no rule.
    pub fn graph(&self, symmetrize: Option<Symmetrize>) -> Result<Named<Graph>> {
        graph::read(self, symmetrize)
    }

    /// Reads what [`graph`](Self::graph) does, but as lengths. A node's distance to itself is
    /// dropped, and of repeats the shortest counts. In a dense matrix, zero is no link, unless the
    /// matrix is otherwise full and the two nodes are as far from all others.
    ///
    /// # Errors
    /// As [`graph`](Self::graph), or if an edge has no length.
    pub fn distances(&self, symmetrize: Option<Symmetrize>) -> Result<Named<Distances>> {
        graph::read_distances(self, symmetrize)
    }

    /// Reads a list of ids for [`with_nodes`](Self::with_nodes): all on one line, or one per line.
    ///
    /// # Errors
    /// If the file is a table, or an id repeats.
    pub fn node_list(&self) -> Result<Vec<String>> {
        node_list::read(self)
    }

    /// Reads a table of ids with longitudes and latitudes, or with `x` and `y`.
    ///
    /// # Errors
    /// If the columns cannot be found, an id has two positions, or a position is missing or off the
    /// globe.
    pub fn points(&self) -> Result<Named<Points>> {
        coordinates::read(self)
    }

    /// Reads a table with a row or a column for each of `ids`, in any order, or with a row for
    /// each node and time. In such a long table an absent row is a gap, and the signals are the
    /// times of the first column of readings, then those of the next.
    ///
    /// Nothing that the table says of other ids changes the readings of these.
    ///
    /// # Errors
    /// If one of `ids` has no readings, an id repeats, the layout is ambiguous, a cell is no
    /// number, or there are gaps that `gaps` does not fill.
    pub fn signals(&self, ids: &[impl AsRef<str>], gaps: Gaps<'_>) -> Result<Signals> {
        signals::read(self, &ids.iter().map(AsRef::as_ref).collect::<Vec<_>>(), gaps)
    }

    fn empty(name: String) -> Self {
        Self { name, text: String::new(), warnings: Vec::new(), settings: Settings::default() }
    }

    fn check_size(&self, bytes: u64) -> Result<()> {
        let message = "the file is larger than the limit of 4 GiB; split it";
        let too_large = || self.error(None, message).of_kind(ProblemKind::TooLarge);
        if bytes > MAX_BYTES { Err(too_large()) } else { Ok(()) }
    }

    fn encoding(&self, bytes: &[u8]) -> Result<&'static Encoding> {
        if let Some(what) = foreign::binary(bytes) {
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
        Problem { file, line, kind: ProblemKind::Invalid, message, setting: None, suggestion: None }
    }

    pub(super) fn warning(
        &self,
        line: impl Into<Option<usize>>,
        message: impl Into<String>,
    ) -> Problem {
        self.error(line, message).of_kind(ProblemKind::Assumption)
    }

    pub(super) fn implausible(
        &self,
        line: impl Into<Option<usize>>,
        message: impl Into<String>,
    ) -> Problem {
        self.error(line, message).of_kind(ProblemKind::Implausible)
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
