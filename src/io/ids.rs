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
/// a file's rows changes nothing. A matrix and a [list of nodes](TextFile::with_nodes) keep their
/// own order.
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

/// Ids, numbered as they are met.
#[derive(Default)]
pub(super) struct Ids<'a> {
    exact: IndexSet<Cow<'a, str>>,
    /// The known ids in lower case, if letter case is to be ignored.
    caseless: HashMap<String, usize>,
}

impl<'a> Ids<'a> {
    pub(super) fn known(ids: &[&'a str]) -> Self {
        Self { exact: ids.iter().map(|id| canonical(id)).collect(), caseless: HashMap::new() }
    }

    /// `None` if two of the ids differ only in letter case.
    pub(super) fn in_any_case(ids: &[&'a str]) -> Option<Self> {
        let caseless: HashMap<_, _> = ids.iter().map(|id| lower_case(id)).zip(0..).collect();
        (caseless.len() == ids.len()).then(|| Self { caseless, ..Self::known(ids) })
    }

    pub(super) fn len(&self) -> usize {
        self.exact.len()
    }

    pub(super) fn find(&self, cell: &str) -> Option<usize> {
        self.exact.get_index_of(canonical(cell).as_ref()).or_else(|| self.find_caseless(cell))
    }

    fn find_caseless(&self, cell: &str) -> Option<usize> {
        if self.caseless.is_empty() { None } else { self.caseless.get(&lower_case(cell)).copied() }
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
        Ok(self.find_caseless(cell).unwrap_or_else(|| self.exact.insert_full(canonical(cell)).0))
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

fn lower_case(cell: &str) -> String {
    canonical(cell).to_lowercase()
}

/// One spelling for ids that look the same: macOS stores accents as separate characters.
fn canonical(cell: &str) -> Cow<'_, str> {
    let id = if cell.starts_with('\'') { unguarded(cell) } else { cell };
    if id.is_ascii() {
        id.into()
    } else {
        id.nfc().collect::<String>().replace('\u{A0}', " ").into()
    }
}
