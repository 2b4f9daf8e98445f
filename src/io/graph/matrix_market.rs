//! Matrix Market files.

use super::Values;
use super::edges::{Entries, Entry, OneWay};
use crate::graph::MAX_NODES;
use crate::io::numbers::Numbers;
use crate::io::problem::{counted, quote};
use crate::io::separator::BLANKS;
use crate::io::{ProblemKind, Result, TextFile};

/// Nodes that no entry can reach take memory and no room in the file, so they have their own limit.
const MAX_UNLISTED_NODES: usize = 1_000_000;
const DISPLACED_BANNER_LINES: usize = 100;

struct Banner {
    is_array: bool,
    is_pattern: bool,
    is_symmetric: bool,
}

/// The words that follow `%%MatrixMarket`.
fn banner_words(line: &str) -> Option<Vec<String>> {
    let line = line.trim_start().strip_prefix('%')?.trim_start_matches('%');
    let mut words = line.split_whitespace().map(str::to_lowercase);
    (words.next()? == "matrixmarket").then(|| words.collect())
}

fn find_banner(file: &TextFile) -> Option<(usize, Vec<String>)> {
    let mut top = (1..).zip(file.text.lines()).take_while(|(_, text)| !is_content(text));
    top.find_map(|(line, text)| Some((line, banner_words(text)?)))
}

/// The line of a banner that other text precedes. Read as an edge list, such a file would take its
/// size for an edge.
fn find_displaced_banner(file: &TextFile) -> Option<usize> {
    let mut top = (1..=DISPLACED_BANNER_LINES).zip(file.text.lines());
    top.find_map(|(line, text)| text.contains("%MatrixMarket matrix").then_some(line))
}

fn is_content(line: &str) -> bool {
    let line = line.trim();
    !(line.is_empty() || line.starts_with('%') || line.starts_with("```"))
}

/// `None` if the file has no banner.
pub(super) fn read(file: &TextFile, values: Values) -> Option<Result<Entries>> {
    let Some((line, words)) = find_banner(file) else {
        let advice = "text comes before the Matrix Market banner; remove it";
        return find_displaced_banner(file).map(|line| Err(file.error(line, advice)));
    };
    let banner = Banner::parse(&words).map_err(|message| file.error(line, message));
    Some(banner.and_then(|banner| banner.entries(file, values)))
}

impl Banner {
    fn parse(words: &[String]) -> std::result::Result<Self, String> {
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let refused = ["complex", "skew-symmetric"];
        if let Some(kind) = words.iter().find(|word| refused.contains(word)) {
            return Err(format!("a {kind} matrix is no graph; give real weights of zero or more"));
        }
        match words[..] {
            ["matrix", "array", "pattern", ..] => None,
            [
                "matrix",
                format @ ("coordinate" | "array"),
                field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
                symmetry @ ("general" | "symmetric" | "hermitian"),
            ] => Some(Self {
                is_array: format == "array",
                is_pattern: field == "pattern",
                // A real matrix is its own conjugate.
                is_symmetric: symmetry != "general",
            }),
            _ => None,
        }
        .ok_or_else(|| {
            let example = "%%MatrixMarket matrix coordinate real symmetric";
            format!("the banner is not understood; write one like \"{example}\"")
        })
    }

    /// The number of nodes and of entries.
    fn size(&self, file: &TextFile, line: usize, text: &str) -> Result<(usize, usize)> {
        let too_large = |message: String| file.error(line, message).of_kind(ProblemKind::TooLarge);
        let sizes: Option<Vec<u128>> = text.split_whitespace().map(|n| n.parse().ok()).collect();
        let (rows, columns, entries) = match (sizes.as_deref(), self.is_array) {
            (Some(&[rows, columns]), true) => (rows, columns, None),
            (Some(&[rows, columns, entries]), false) => (rows, columns, Some(entries)),
            (_, is_array) => {
                let form = if is_array { "ROWS COLUMNS" } else { "ROWS COLUMNS ENTRIES" };
                return Err(file.error(line, format!("{} is no size; write {form}", quote(text))));
            }
        };
        if rows != columns || rows == 0 {
            let message =
                format!("the matrix is {rows} by {columns}; give a square one with nodes");
            return Err(file.error(line, message));
        }
        if rows > MAX_NODES as u128 {
            let message = format!("{rows} nodes are declared, but the limit is {MAX_NODES}");
            return Err(too_large(format!("{message}; check the size")));
        }
        let in_array = if self.is_symmetric { rows * (rows + 1) / 2 } else { rows * rows };
        let entries = usize::try_from(entries.unwrap_or(in_array)).unwrap_or(usize::MAX);
        if (rows as usize).saturating_sub(entries.saturating_mul(2)) > MAX_UNLISTED_NODES {
            return Err(too_large(format!(
                "{rows} nodes are declared for {entries} entries, but the limit on nodes beyond \
                 two an entry is {MAX_UNLISTED_NODES}; check the size"
            )));
        }
        Ok((rows as usize, entries))
    }

    fn entries(&self, file: &TextFile, values: Values) -> Result<Entries> {
        if self.is_pattern && values == Values::Lengths {
            return Err(file.error(None, "a pattern matrix has no lengths; give a real one"));
        }
        let mut lines = (1..).zip(file.text.lines()).filter(|(_, text)| is_content(text));
        let no_size = || file.error(None, "the file ends after its banner; export it again");
        let (size_line, size) = lines.next().ok_or_else(no_size)?;
        let (nodes, declared) = self.size(file, size_line, size)?;
        let found = lines.clone().count();
        if found != declared {
            let declared = counted(declared, "entry", "entries");
            let advice = "correct the size, or check that the file is whole";
            return Err(
                file.error(size_line, format!("{declared} declared, {found} found; {advice}"))
            );
        }

        let mut numbers = Numbers::new(file, BLANKS);
        let first_row = |column| if self.is_symmetric { column } else { 0 };
        let mut places =
            (0..nodes).flat_map(|to| (first_row(to)..nodes).map(move |from| (from, to)));
        let (mut entries, mut words) = (Vec::with_capacity(found), Vec::new());
        for (line, text) in lines {
            let node = |word: &str| match word.parse::<usize>() {
                Ok(index) if (1..=nodes).contains(&index) => Ok(index - 1),
                _ => Err(file.error(line, format!("{} is no node; use 1 to {nodes}", quote(word)))),
            };
            words.clear();
            words.extend(text.split_whitespace());
            let place = if self.is_array { places.next() } else { None };
            let ((from, to), value) = match (&words[..], place, self.is_pattern) {
                (&[value], Some(place), _) => {
                    (place, numbers.read_size(value, line, values.noun())?)
                }
                (&[from, to], None, true) => ((node(from)?, node(to)?), 1.0),
                (&[from, to, value], None, false) => {
                    ((node(from)?, node(to)?), numbers.read_size(value, line, values.noun())?)
                }
                _ => {
                    let message =
                        format!("{} is no entry; write {}", quote(text), self.entry_form());
                    return Err(file.error(line, message));
                }
            };
            if value > 0.0 || !self.is_array {
                entries.push(Entry { from, to, value, line });
            }
        }
        numbers.finish()?;
        Ok(Entries {
            ids: (1..=nodes).map(|id| id.to_string()).collect(),
            entries,
            one_way: if self.is_symmetric { OneWay::Mirrored } else { OneWay::Suspect },
            warnings: file.warnings.clone(),
            description: format!("Matrix Market file of {}s; ids 1 to {nodes}", values.noun()),
            lacks_ids: false,
        })
    }

    fn entry_form(&self) -> &'static str {
        match (self.is_array, self.is_pattern) {
            (true, _) => "one value per line",
            (_, true) => "ROW COLUMN",
            _ => "ROW COLUMN VALUE",
        }
    }
}
