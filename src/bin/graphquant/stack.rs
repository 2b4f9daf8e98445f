//! The files of one flag: one, or in a synthesis one for each filter.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use graphquant::io::Signals;
use graphquant::ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, Slice};

use crate::failure::{Failure, Result};
use crate::format::counted;
use crate::input;
use crate::output::warn;

/// At least one table. All have the same ids and number of signals.
pub struct Stack(Vec<Signals>);

impl Stack {
    /// `paths` must not be empty. `read` gets each with its place among them.
    pub fn read(
        paths: &[PathBuf],
        mut read: impl FnMut(usize, &Path) -> Result<Signals>,
    ) -> Result<Self> {
        let tables = paths.iter().enumerate().map(|(input, path)| read(input, path));
        let tables = tables.collect::<Result<Vec<_>>>()?;
        for (table, path) in tables.iter().zip(paths).skip(1) {
            check_alike([table, &tables[0]], [path, &paths[0]])?;
            if table.ids() != tables[0].ids() {
                let [name, first_name] = [path, &paths[0]].map(|path| input::name(path));
                return Err(Failure::Input(format!(
                    "{name} and {first_name} must have the same ids outside the graph, in the same order"
                )));
            }
        }
        Ok(Self(tables))
    }

    pub fn tables(&self) -> &[Signals] {
        &self.0
    }

    /// The table whose layout the outputs take.
    pub fn first(&self) -> &Signals {
        &self.0[0]
    }

    pub fn ids(&self) -> &[String] {
        self.first().ids()
    }

    pub fn description(&self) -> &str {
        self.first().description()
    }

    pub fn signal_count(&self) -> usize {
        self.first().values().ncols()
    }

    /// The readings of the graph's nodes, one table below the other.
    pub fn linked(&self, nodes: usize) -> CowArray<'_, f64, Ix2> {
        match &self.0[..] {
            [only] => split(only, nodes).0.into(),
            tables => Array2::from_shape_fn(
                (tables.len() * nodes, self.signal_count()),
                |(row, signal)| tables[row / nodes].values()[[row % nodes, signal]],
            )
            .into(),
        }
    }
}

/// Checks that two tables' signals can be matched in order.
pub fn check_alike(tables: [&Signals; 2], paths: [&PathBuf; 2]) -> Result<()> {
    let [name, other_name] = paths.map(|path| input::name(path));
    let [empty, other_empty] = tables.map(|table| BTreeSet::from_iter(table.empty_signals()));
    if let Some(&&signal) = empty.symmetric_difference(&other_empty).next() {
        return Err(Failure::Input(format!(
            "signal {} has readings in only one of {name} and {other_name}; \
             remove it from both, or leave it empty in both",
            signal + 1
        )));
    }
    let [count, other_count] = tables.map(|table| table.values().ncols());
    if count != other_count {
        let count = counted(count, "signal");
        return Err(Failure::Input(format!(
            "{name} has {count}, but {other_name} has {other_count}"
        )));
    }
    if tables[0].description() != tables[1].description() {
        warn(format_args!(
            "{name} is laid out or labelled unlike {other_name}; signals are matched in order"
        ));
    }
    Ok(())
}

/// The readings of the graph's nodes, and the rest. An empty half of ndarray's `split_at` keeps
/// strides that fail its own debug checks.
pub fn split(signals: &Signals, nodes: usize) -> (ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
    let rows = |rows: Slice| signals.values().slice_axis_move(Axis(0), rows);
    (rows((..nodes).into()), rows((nodes..).into()))
}
