//! Node ids, which are text.

use std::borrow::Cow;
use std::collections::HashMap;

use indexmap::IndexSet;
use unicode_normalization::UnicodeNormalization;

use super::formulas::unguarded;
use super::problem::quote;
use super::{Problem, Result, TextFile};

/// A graph or positions from a file, with the id of each node.
///
/// Nodes are numbered in the order of their ids, whole numbers first and by size, so the order of
/// a file's rows changes nothing. A matrix, a [list of nodes](TextFile::with_nodes) and positions
/// that are read [by position](TextFile::by_position) keep their own order.
#[derive(Debug, Clone)]
pub struct Named<T> {
    pub(super) content: T,
    pub(super) ids: Vec<String>,
    pub(super) warnings: Vec<Problem>,
    pub(super) description: String,
    pub(super) lacks_ids: bool,
}

/// How the files were laid out does not count.
impl<T: PartialEq> PartialEq for Named<T> {
    fn eq(&self, other: &Self) -> bool {
        (&self.content, &self.ids, &self.warnings) == (&other.content, &other.ids, &other.warnings)
    }
}

impl<T> Named<T> {
    /// The graph or positions.
    #[must_use]
    pub fn get(&self) -> &T {
        &self.content
    }

    /// Each node's id.
    #[must_use]
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    /// Whether the file is a dense matrix without ids, so that the reader numbered it from 1.
    #[must_use]
    pub fn lacks_ids(&self) -> bool {
        self.lacks_ids
    }

    /// The layout and the columns that were used, in a line for people.
    #[must_use]
    pub fn description(&self) -> &str {
        &self.description
    }

    /// What the reader had to assume.
    #[must_use]
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The graph or positions, and the ids.
    #[must_use]
    pub fn into_parts(self) -> (T, Vec<String>) {
        (self.content, self.ids)
    }
}

/// How far an id may differ from a known one.
#[derive(Clone, Copy, Default)]
pub(super) enum Spelling {
    #[default]
    AnyCase,
    /// Also in zeros before it, or the `.0` that pandas adds in a column with a gap.
    AnyZeros,
}

impl Spelling {
    pub(super) fn plain(self, id: &str) -> String {
        let id = canonical(id).to_lowercase();
        match self {
            Self::AnyCase => id,
            Self::AnyZeros => id.strip_suffix(".0").unwrap_or(&id).trim_start_matches('0').into(),
        }
    }
}

/// Ids, numbered as they are met.
#[derive(Clone, Default)]
pub(super) struct Ids<'a> {
    exact: IndexSet<Cow<'a, str>>,
    /// The known ids made plain by `spelling`, if they need not match exactly.
    loose: HashMap<String, usize>,
    spelling: Spelling,
}

impl<'a> Ids<'a> {
    pub(super) fn known(ids: &[&'a str]) -> Self {
        Self { exact: ids.iter().map(|id| canonical(id)).collect(), ..Self::default() }
    }

    /// `None` if `spelling` makes two of the ids the same.
    pub(super) fn spelt(ids: &[&'a str], spelling: Spelling) -> Option<Self> {
        let loose: HashMap<_, _> = ids.iter().map(|id| spelling.plain(id)).zip(0..).collect();
        (loose.len() == ids.len()).then(|| Self { loose, spelling, ..Self::known(ids) })
    }

    pub(super) fn len(&self) -> usize {
        self.exact.len()
    }

    pub(super) fn find(&self, cell: &str) -> Option<usize> {
        self.exact.get_index_of(canonical(cell).as_ref()).or_else(|| self.find_loosely(cell))
    }

    fn find_loosely(&self, cell: &str) -> Option<usize> {
        let is_possible = !self.loose.is_empty() && !cell.is_empty();
        is_possible.then(|| self.loose.get(&self.spelling.plain(cell)).copied())?
    }

    pub(super) fn number(&mut self, cell: &'a str, file: &TextFile, line: usize) -> Result<usize> {
        if cell.is_empty() {
            return Err(file.error(line, "a node id is empty; fill it in, or remove the row"));
        }
        if cell.contains(char::is_control) {
            let advice = "remove it, or check the quotes and separators";
            let message = format!("the id {} holds a control character; {advice}", quote(cell));
            return Err(file.error(line, message));
        }
        Ok(self.find_loosely(cell).unwrap_or_else(|| self.exact.insert_full(canonical(cell)).0))
    }

    pub(super) fn in_order_met(self) -> Vec<String> {
        self.exact.into_iter().map(Cow::into_owned).collect()
    }

    /// The ids in order, and for each number given out, its place among them.
    pub(super) fn sorted(self) -> (Vec<String>, Vec<usize>) {
        let length = |id: &str| if is_whole(id) { id.len() } else { usize::MAX };
        let ids = self.exact.into_iter().enumerate();
        let mut ids: Vec<_> = ids.map(|(number, id)| (length(&id), id, number)).collect();
        ids.sort_unstable();
        let mut places = vec![0; ids.len()];
        for (place, &(.., number)) in ids.iter().enumerate() {
            places[number] = place;
        }
        (ids.into_iter().map(|(_, id, _)| id.into_owned()).collect(), places)
    }
}

pub(super) fn is_whole(id: &str) -> bool {
    !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_digit())
}

/// One spelling for ids that look the same: macOS stores accents as separate characters.
fn canonical(cell: &str) -> Cow<'_, str> {
    let id = unguarded(cell);
    if id.is_ascii() { id } else { id.nfc().collect::<String>().replace('\u{A0}', " ").into() }
}
