//! Checking a table's ids against the graph's.

use crate::io::ids::{Ids, Spelling, is_whole};
use crate::io::problem::{counted, quote};
use crate::io::{Problem, ProblemKind, Result, Setting, TextFile};

/// The cells that name the nodes of a table's rows or columns.
pub(super) struct Labels<'a> {
    file: &'a TextFile,
    /// Each with its line.
    cells: Vec<(&'a str, usize)>,
    pub(super) nodes: Vec<usize>,
}

impl<'a> Labels<'a> {
    /// Ids beyond the graph's are added to `ids`.
    pub(super) fn new(
        file: &'a TextFile,
        cells: Vec<(&'a str, usize)>,
        ids: &mut Ids<'a>,
    ) -> Result<Self> {
        let nodes = cells.iter().map(|&(id, line)| ids.number(id, file, line));
        Ok(Self { file, nodes: nodes.collect::<Result<_>>()?, cells })
    }

    /// Only the first `node_count` ids, which are the graph's, must not repeat.
    pub(super) fn check_once_each(&self, node_count: usize, are_rows: bool) -> Result<()> {
        let mut lines = vec![None; node_count];
        for (&(id, line), &node) in self.cells.iter().zip(&self.nodes) {
            let Some(first) = lines.get_mut(node).and_then(|first| first.replace(line)) else {
                continue;
            };
            let finding = format!("the id {} is repeated (first on line {first})", quote(id));
            let error = |advice: &str| self.file.error(line, format!("{finding}; {advice}"));
            return Err(match are_rows {
                true => error("give each node one row, or name a column of times")
                    .settled_by(Setting::TimeColumns),
                false => error("give each node one column"),
            });
        }
        Ok(())
    }

    /// In a long table, a node without rows only has gaps, unless its id seems misspelt.
    pub(super) fn check_against(
        &self,
        wanted: &[&str],
        is_long: bool,
        warnings: &mut Vec<Problem>,
    ) -> Result<()> {
        let mut is_present = vec![false; wanted.len() + self.cells.len()];
        let firsts = self.cells.iter().zip(&self.nodes);
        let firsts = firsts.filter(|cell| !std::mem::replace(&mut is_present[*cell.1], true));
        let others: Vec<_> =
            firsts.filter(|cell| *cell.1 >= wanted.len()).map(|cell| *cell.0).collect();
        let absent: Vec<_> =
            wanted.iter().zip(is_present).filter(|id| !id.1).map(|id| *id.0).collect();

        if let Some(&id) = absent.first() {
            let count = counted(absent.len(), "node of the graph has", "nodes of the graph have");
            let finding = format!("{count} no readings, the first {}", quote(id));
            let error = |line, advice: &str| self.file.error(line, format!("{finding}; {advice}"));
            let loose = |id: &str| Spelling::AnyZeros.plain(id);
            if let Some(&(other, line)) = others.iter().find(|other| loose(other.0) == loose(id)) {
                let advice = format!("ids are text, so spell {} as the graph does", quote(other));
                return Err(error(Some(line), &advice));
            }
            if let ([_], [(other, _)]) = (&absent[..], &others[..])
                && is_shifted(wanted, id, other)
            {
                return Err(error(
                    None,
                    "one file counts from 0 and the other from 1; make them agree",
                ));
            }
            if !is_long {
                let advice = "add the readings, or list the nodes to keep";
                return Err(error(None, advice).settled_by(Setting::Nodes));
            }
            warnings.push(self.file.warning(None, format!("{finding}; all its readings are gaps")));
        }
        if let Some(&(id, line)) = others.first() {
            let count = counted(others.len(), "id is", "ids are");
            let message = format!(
                "{count} not in the graph, the first {}; such a node is isolated, and changes no other",
                quote(id)
            );
            warnings.push(self.file.warning(line, message).of_kind(ProblemKind::UnknownIds));
        }
        Ok(())
    }
}

/// Whether the one id that only the graph has, and the one that only the table has, are 0 and `N`.
fn is_shifted(wanted: &[&str], absent: &str, other: &str) -> bool {
    let last = wanted.len().to_string();
    wanted.iter().all(|id| is_whole(id))
        && [[absent, other], [other, absent]].contains(&["0", &last])
}
