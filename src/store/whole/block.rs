//! Storing a run of consecutive rows. Neighbours have nearby rows, so a run is a region.

use std::ops::Range;

use super::header::{Header, is_magnitude};
use crate::node::plan::InputBounds;
use crate::quantizer::format::Format;
use crate::scheme::Tables;
use crate::store::container::Layered;
use crate::store::error::{StoreError, ensure};
use crate::store::exact::Exact;
use crate::store::rules::{check_bounds, check_format};
use crate::store::{v1, v2};
use crate::{Plan, Real};

pub(crate) type Block<T> = Layered<v1::Block<T>, v2::Block<T>>;

/// Rows here are counted from the block's first.
impl<T: Real> Block<T> {
    pub(super) fn new(plan: &Plan<T>, rows: Range<usize>) -> Self {
        let (matrix, centring) = (&plan.program.shift.rows, &plan.program.centring);
        let entries = rows.clone().flat_map(|row| {
            matrix.row(row).map(move |(column, weight)| (column as i64 - row as i64, Exact(weight)))
        });
        let (distances, weights) = entries.unzip();
        // Where the block's rows are, in each of some of the plan's lists.
        let places = |lists: Range<usize>| {
            lists.flat_map(|list| rows.clone().map(move |row| list * plan.node_count() + row))
        };
        let bounds = |at: usize| centring.inputs[at].store();
        let bits_of = |row: usize| bounds(row).map(|value| f64::to_bits(value.0.into()));
        let is_shared = rows.clone().all(|row| bits_of(row) == bits_of(rows.start));
        let offsets = |outputs| places(outputs).map(|at| Exact(centring.offsets[at])).collect();
        let error_bounds = |outputs| {
            places(outputs).filter_map(|at| Some(Exact(plan.error_bounds.as_ref()?[at]))).collect()
        };
        let (rounds, further_outputs) = (0..plan.order(), 1..plan.program.tables.output_count());
        let v1 = v1::Block {
            nodes: plan.program.shift.node_of_row[rows.clone()].to_vec(),
            entry_counts: rows.clone().map(|row| matrix.span(row).len() as u32).collect(),
            distances,
            weights,
            bounds: rows.clone().take(if is_shared { 1 } else { rows.len() }).map(bounds).collect(),
            offsets: offsets(0..1),
            bits: places(rounds.clone()).map(|at| plan.program.bits[at]).collect(),
            ranges: places(rounds.clone()).map(|at| Exact(plan.program.ranges[at])).collect(),
            costs: plan.spending.costs[rows.clone()].to_vec(),
            gains: places(rounds.clone()).map(|at| Exact(plan.gains[at])).collect(),
            error_bounds: error_bounds(0..1),
        };
        let v2 = v2::Block {
            further_bounds: places(1..plan.program.tables.input_count()).map(bounds).collect(),
            further_offsets: offsets(further_outputs.clone()),
            further_error_bounds: error_bounds(further_outputs),
            models: plan.program.models.select(places(rounds)).numbers,
        };
        Self { v1, v2 }
    }

    /// Checks all that needs no other block. The accessors rely on it.
    pub(super) fn check(
        &self,
        header: &Header,
        tables: &Tables,
        rows: Range<usize>,
    ) -> Result<(), StoreError> {
        let (Self { v1, v2 }, len, nodes) = (self, rows.len(), header.v1.nodes);
        let entries: u64 = v1.entry_counts.iter().map(|&count| u64::from(count)).sum();
        let bounded = if header.v1.totals.largest_error_bound.is_some() { len } else { 0 };
        let (messages, further_outputs) =
            (len.saturating_mul(tables.order()), tables.output_count() - 1);
        let fits = [v1.nodes.len(), v1.entry_counts.len(), v1.offsets.len(), v1.costs.len()]
            == [len; 4]
            && [v1.distances.len() as u64, v1.weights.len() as u64] == [entries; 2]
            && [v1.bits.len(), v1.ranges.len(), v1.gains.len()] == [messages; 3]
            && [1, len].contains(&v1.bounds.len())
            && v1.error_bounds.len() == bounded
            && v2.further_bounds.len() == len.saturating_mul(tables.input_count() - 1)
            && v2.further_offsets.len() == len.saturating_mul(further_outputs)
            && v2.further_error_bounds.len() == bounded.saturating_mul(further_outputs)
            && v2.models.len() == messages.saturating_mul(header.rules().model_len());
        ensure(fits, "a list has the wrong length")?;

        let mut columns = self.entries(rows.start).flatten().map(|(column, _)| column);
        let exist = v1.nodes.iter().all(|&node| node < nodes)
            && columns.all(|column| column < nodes.into());
        ensure(exist, "it names a node that does not exist")?;
        let mut numbers = v1.weights.iter().chain(&v1.offsets).chain(&v2.further_offsets);
        ensure(numbers.all(|number| number.0.is_finite()), "a number is not finite")?;
        let bounds = v1.bounds.iter().chain(&v2.further_bounds).copied().map(InputBounds::load);
        let places = (0..tables.order()).flat_map(|round| (0..len).map(move |row| (round, row)));
        let formats = places.map(|(round, row)| check_format(self.format(round, row)));
        let checked: Result<(), _> = bounds.map(check_bounds).chain(formats).collect();
        checked.map_err(|reason| StoreError::Damaged { reason })?;
        let mut magnitudes =
            v1.gains.iter().chain(&v1.error_bounds).chain(&v2.further_error_bounds);
        ensure(
            magnitudes.all(|value| is_magnitude(value.0)),
            "a gain or error bound is negative or not finite",
        )
    }

    /// Each row's `(column, weight)` pairs, given where the block starts.
    pub(crate) fn entries(
        &self,
        first_row: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = (u64, T)>> {
        let mut end = 0;
        self.v1.entry_counts.iter().zip(first_row as u64..).map(move |(&count, row)| {
            let span = end..end + count as usize;
            end = span.end;
            let pairs = self.v1.distances[span.clone()].iter().zip(&self.v1.weights[span]);
            pairs.map(move |(&distance, weight)| (row.wrapping_add_signed(distance), weight.0))
        })
    }

    pub(crate) fn nodes(&self) -> &[u32] {
        &self.v1.nodes
    }

    /// A row's bounds for each input.
    pub(super) fn bounds(&self, row: usize) -> impl Iterator<Item = InputBounds<T>> {
        let first = &self.v1.bounds[row.min(self.v1.bounds.len() - 1)];
        let further = self.v2.further_bounds.iter().skip(row).step_by(self.nodes().len());
        [first].into_iter().chain(further).copied().map(InputBounds::load)
    }

    /// A row's offset for each output.
    pub(super) fn offsets(&self, row: usize) -> impl Iterator<Item = T> {
        let all = self.v1.offsets.iter().chain(&self.v2.further_offsets);
        all.skip(row).step_by(self.nodes().len()).map(|offset| offset.0)
    }

    pub(crate) fn format(&self, round: usize, row: usize) -> Format<T> {
        let at = round * self.nodes().len() + row;
        Format { bits: self.v1.bits[at], range: self.v1.ranges[at].0 }
    }

    pub(crate) fn model(&self, round: usize, row: usize) -> &[i32] {
        let len = self.v2.models.len() / self.v1.bits.len();
        &self.v2.models[(round * self.nodes().len() + row) * len..][..len]
    }
}
