//! Joining the rows of blocks into the kernel's arrays.

use std::ops::Range;

use super::block::Block;
use crate::Real;
use crate::code::payload::Models;
use crate::kernel::Centring;
use crate::node::plan::InputBounds;
use crate::operator::shift::Rows;
use crate::scheme::Tables;
use crate::store::error::{StoreError, ensure};

/// Some consecutive rows, as their blocks come in. Columns are rows of the whole plan.
pub(crate) struct Region<T> {
    rows: Rows<T>,
    nodes: Vec<u32>,
    /// `[input][row]`, `[output][row]`, and the rest `[round][row]`.
    bounds: Vec<Vec<InputBounds<T>>>,
    offsets: Vec<Vec<T>>,
    bits: Vec<Vec<u8>>,
    ranges: Vec<Vec<T>>,
    models: Vec<Vec<i32>>,
}

/// What a run needs of those rows.
pub(crate) struct Arrays<T> {
    pub(crate) rows: Rows<T>,
    pub(crate) nodes: Vec<u32>,
    pub(crate) centring: Centring<T>,
    pub(crate) bits: Vec<u8>,
    pub(crate) ranges: Vec<T>,
    pub(crate) models: Models,
}

impl<T: Real> Region<T> {
    pub(crate) fn new(tables: &Tables) -> Self {
        Self {
            rows: Rows::new(),
            nodes: Vec::new(),
            bounds: vec![Vec::new(); tables.input_count()],
            offsets: vec![Vec::new(); tables.output_count()],
            bits: vec![Vec::new(); tables.order()],
            ranges: vec![Vec::new(); tables.order()],
            models: vec![Vec::new(); tables.order()],
        }
    }

    /// Adds those rows of a block that are `wanted`.
    pub(crate) fn extend(
        &mut self,
        block: &Block<T>,
        first_row: usize,
        wanted: &Range<usize>,
    ) -> Result<(), StoreError> {
        let rows = block.entries(first_row).enumerate();
        for (row, entries) in rows.filter(|(row, _)| wanted.contains(&(first_row + row))) {
            self.rows.push_row(entries.map(|(column, weight)| (column as u32, weight)));
            self.nodes.push(block.nodes()[row]);
            self.bounds.iter_mut().zip(block.bounds(row)).for_each(|(list, own)| list.push(own));
            self.offsets.iter_mut().zip(block.offsets(row)).for_each(|(list, own)| list.push(own));
            for round in 0..self.bits.len() {
                let format = block.format(round, row);
                self.bits[round].push(format.bits);
                self.ranges[round].push(format.range);
                self.models[round].extend_from_slice(block.model(round, row));
            }
        }
        ensure(u32::try_from(self.rows.columns.len()).is_ok(), "it has too many links")
    }

    pub(crate) fn finish(self, model_len: usize) -> Arrays<T> {
        Arrays {
            rows: self.rows,
            nodes: self.nodes,
            centring: Centring { inputs: flatten(self.bounds), offsets: flatten(self.offsets) },
            bits: flatten(self.bits),
            ranges: flatten(self.ranges),
            models: Models { numbers: flatten(self.models), len: model_len },
        }
    }
}

/// Joins rounds end to end, freeing each as it goes.
pub(super) fn flatten<V>(rounds: Vec<Vec<V>>) -> Vec<V> {
    let mut all = Vec::with_capacity(rounds.iter().map(Vec::len).sum());
    rounds.into_iter().for_each(|round| all.extend(round));
    all
}
