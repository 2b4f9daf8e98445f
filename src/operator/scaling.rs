//! From a user's matrix `L` to the rows of `S = (L − centre) / half-width`.

use sprs::CsMatView;

use super::Interval;
use super::shift::{Rows, SORTED_RUN};
use crate::support::parallel;
use crate::support::simd::prefetch;
use crate::{Error, Real, Result};

pub(super) const ROWS_PER_TASK: usize = 64 * SORTED_RUN;

struct Scaling<'a, T> {
    matrix: CsMatView<'a, T>,
    /// Where each node's entries start.
    starts: &'a [usize],
    interval: Interval,
    row_of_node: &'a [u32],
}

/// What a task has written.
struct Part {
    /// Where each of its rows ends.
    ends: Vec<u32>,
    band: u32,
    is_finite: bool,
}

/// For a matrix by rows, with its nodes in this order.
pub(super) fn scaled_rows<T: Real>(
    matrix: CsMatView<'_, T>,
    interval: Interval,
    node_of_row: &[u32],
    row_of_node: &[u32],
) -> Result<Rows<T>> {
    let scaling = Scaling { matrix, starts: &matrix.proper_indptr(), interval, row_of_node };
    let mut columns = vec![0; matrix.nnz() + matrix.rows()];
    let mut values = vec![T::zero(); columns.len()];

    // Each task gets room for its entries, and for a diagonal in every row.
    let mut tasks = Vec::new();
    let mut rooms = Vec::new();
    let mut rest = (&mut columns[..], &mut values[..]);
    for nodes in node_of_row.chunks(ROWS_PER_TASK) {
        let room = nodes.iter().map(|&node| scaling.span(node).len() + 1).sum();
        let (own_columns, later_columns) = rest.0.split_at_mut(room);
        let (own_values, later_values) = rest.1.split_at_mut(room);
        rest = (later_columns, later_values);
        tasks.push((nodes, own_columns, own_values));
        rooms.push(room);
    }
    let is_large = tasks.len() > 1;
    let parts = parallel::map(tasks, is_large, |(nodes, columns, values)| {
        scaling.fill(nodes, columns, values)
    });

    let mut starts = Vec::with_capacity(matrix.rows() + 1);
    starts.push(0);
    let (mut from, mut to, mut band) = (0, 0, 0);
    for (part, room) in parts.iter().zip(rooms) {
        if !part.is_finite {
            return Err(Error::Overflow { what: "the operator's scaled entries", float: T::NAME });
        }
        let len = part.ends.last().map_or(0, |&end| end as usize);
        columns.copy_within(from..from + len, to);
        values.copy_within(from..from + len, to);
        starts.extend(part.ends.iter().map(|end| to as u32 + end));
        from += room;
        to += len;
        band = band.max(part.band as usize);
    }
    columns.truncate(to);
    values.truncate(to);
    Ok(Rows { starts, columns, values, band })
}

impl<T: Real> Scaling<'_, T> {
    fn span(&self, node: u32) -> std::ops::Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    /// Writes the rows of `nodes` one after another.
    fn fill(&self, nodes: &[u32], columns: &mut [u32], values: &mut [T]) -> Part {
        let Self { matrix, interval, row_of_node, .. } = *self;
        let half_width = interval.half_width();
        let scaled = |value: f64| T::from_f64(value / half_width);
        let lead = 2 * SORTED_RUN * matrix.nnz() / matrix.rows();
        let mut ends = Vec::with_capacity(nodes.len());
        let (mut end, mut band) = (0, 0);
        for &node in nodes {
            let span = self.span(node);
            // Within a run the rows come in an order that the processor cannot foresee.
            for entry in span.clone().step_by(8) {
                prefetch(matrix.indices(), entry + lead);
                prefetch(matrix.data(), entry + lead);
            }
            let others = &matrix.indices()[span.clone()];
            let entries = &matrix.data()[span];
            let row = row_of_node[node as usize];

            // A diagonal that is not stored is shifted all the same, and one that comes to zero is left out.
            let before = others.partition_point(|&other| other < node as usize);
            let is_stored = others.get(before) == Some(&(node as usize));
            let diagonal =
                scaled(if is_stored { entries[before].into() } else { 0.0 } - interval.centre());
            let taken = usize::from(is_stored);
            let given = usize::from(!diagonal.is_zero());
            // One loop for the whole row has only one exit to mispredict.
            for place in 0..others.len() - taken {
                let is_after = usize::from(place >= before);
                let from = place + is_after * taken;
                let to = end + place + is_after * given;
                columns[to] = row_of_node[others[from]];
                values[to] = scaled(entries[from].into());
                band = band.max(row.abs_diff(columns[to]));
            }
            if given == 1 {
                columns[end + before] = row;
                values[end + before] = diagonal;
            }
            end += others.len() - taken + given;
            ends.push(end as u32);
        }
        Part { ends, band, is_finite: values[..end].iter().all(|value| value.is_finite()) }
    }
}
