//! Graphs from edge lists and matrices.

mod adjacency;
mod distances;
mod edge_columns;
mod edge_list;
mod edge_values;
mod edges;
mod matrix;
mod matrix_market;

pub use self::distances::Distances;
use self::edges::Entries;
use super::table::Table;
use super::{Named, Result, TextFile};
use crate::graph::{Graph, Symmetrize};

/// What the numbers on a file's edges mean.
#[derive(Clone, Copy, PartialEq)]
enum Values {
    Weights,
    Lengths,
}

impl Values {
    fn noun(self) -> &'static str {
        match self {
            Self::Weights => "weight",
            Self::Lengths => "length",
        }
    }
}

pub(super) fn read(file: &TextFile, rule: Option<Symmetrize>) -> Result<Named<Graph>> {
    entries(file, Values::Weights)?.of_chosen_nodes(file)?.merge(file, rule)
}

pub(super) fn read_distances(
    file: &TextFile,
    rule: Option<Symmetrize>,
) -> Result<Named<Distances>> {
    distances::merge(entries(file, Values::Lengths)?.of_chosen_nodes(file)?, file, rule)
}

fn entries(file: &TextFile, values: Values) -> Result<Entries> {
    if let Some(entries) = matrix_market::read(file, values) {
        return entries;
    }
    edge_list::check_format(file)?;
    let table = Table::parse_text(file, &edge_list::without_attributes(&file.text, values))?;
    let (matrix, doubt) = adjacency::find(&table)?;
    let mut entries = match matrix {
        Some(matrix) => matrix.entries(values)?,
        None => edge_list::read(&table, values)?,
    };
    entries.warnings.extend(doubt);
    Ok(entries)
}
