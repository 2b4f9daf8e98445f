//! What is wrong with a file, and where.

use std::fmt;

use super::Setting;

/// Cells are cut to this many characters in messages.
const LONGEST_QUOTE: usize = 40;

/// An error or a warning about a file. It prints as `file, line 3: what happened; what to do`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    pub(super) file: String,
    pub(super) line: Option<usize>,
    pub(super) kind: ProblemKind,
    pub(super) message: String,
    pub(super) setting: Option<Setting>,
    pub(super) suggestion: Option<String>,
}

/// The sort of a [`Problem`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProblemKind {
    /// The file cannot be opened, or is not text.
    Unreadable,
    /// A size is beyond the limits.
    TooLarge,
    /// The content breaks the format, or could mean two things.
    Invalid,
    /// An edge's directions disagree. A [`Symmetrize`](crate::graph::Symmetrize) rule settles it.
    Asymmetric,
    /// Readings are missing. [`Gaps`](super::Gaps) can fill them, which makes this a warning.
    Gaps,
    /// A warning: there are readings for ids that were not asked for.
    UnknownIds,
    /// A warning: the file was read, on an assumption that its author should check.
    Assumption,
    /// A warning: the result is unlikely to be meant, as a graph without edges is.
    Implausible,
}

impl Problem {
    /// The file's name.
    #[must_use]
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, counted from 1, unless the problem is with the file as a whole.
    #[must_use]
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The sort of problem.
    #[must_use]
    pub fn kind(&self) -> ProblemKind {
        self.kind
    }

    /// The setting that the message's last words advise.
    #[must_use]
    pub fn setting(&self) -> Option<Setting> {
        self.setting
    }

    /// A value for that setting, where the file shows one: `5min`, `-9999` or `field=temp`.
    #[must_use]
    pub fn suggestion(&self) -> Option<&str> {
        self.suggestion.as_deref()
    }

    pub(super) fn settled_by(self, setting: Setting) -> Self {
        Self { setting: Some(setting), suggestion: None, ..self }
    }

    /// A value that a message could not show is left out.
    pub(super) fn suggesting(self, setting: Setting, value: impl Into<String>) -> Self {
        let is_printable =
            |value: &String| value.len() <= 2 * LONGEST_QUOTE && !value.contains(char::is_control);
        Self { suggestion: Some(value.into()).filter(is_printable), ..self.settled_by(setting) }
    }

    pub(super) fn of_kind(self, kind: ProblemKind) -> Self {
        Self { kind, ..self }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}, line {line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for Problem {}

/// A cell as a message shows it: in quotes, short, and unable to control a terminal.
pub(super) fn quote(cell: &str) -> String {
    match cell.char_indices().nth(LONGEST_QUOTE) {
        Some((end, _)) => format!("{:?}…", &cell[..end]),
        None => format!("{cell:?}"),
    }
}

/// `1 entry`, `2 entries`.
pub(super) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
