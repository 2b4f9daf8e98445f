//! How far ahead and behind the neighbours of some rows lie.

use crate::Real;
use crate::operator::shift::Rows;

/// Rows that share an entry. No tile has fewer.
const GRAIN: usize = 32;

/// An entry for each [`GRAIN`] of rows. Most of a network's fronts are far narrower than its band, which
/// is the widest.
pub(super) struct Fronts {
    /// No column before this is named by it or any later row.
    starts: Vec<u32>,
    /// One past the last column that it or any earlier row names.
    ends: Vec<u32>,
}

impl Fronts {
    /// Every entry of `matrix` has its mirror.
    pub(super) fn new<T: Real>(matrix: &Rows<T>) -> Self {
        let mut ends = Vec::with_capacity(matrix.len().div_ceil(GRAIN));
        let mut end = 0;
        for first in (0..matrix.len()).step_by(GRAIN) {
            let last = matrix.len().min(first + GRAIN);
            let columns =
                &matrix.columns[matrix.starts[first] as usize..matrix.starts[last] as usize];
            end = columns.iter().fold(end.max(last as u32), |end, column| end.max(column + 1));
            ends.push(end);
        }
        let mut starts = Vec::with_capacity(ends.len());
        for first in (0..matrix.len()).step_by(GRAIN) {
            starts.push((GRAIN * ends.partition_point(|&end| end as usize <= first)) as u32);
        }
        Self { starts, ends }
    }
}

/// Both directions, in whole tiles.
#[derive(Clone, Copy)]
pub(super) struct Reach<'a> {
    pub(super) fronts: Option<&'a Fronts>,
    /// It stands in for the fronts.
    pub(super) band: usize,
    pub(super) rows: usize,
    pub(super) tile_rows: usize,
}

impl Reach<'_> {
    /// The rows before `end` have their neighbours before this one.
    pub(super) fn ahead(self, end: usize) -> usize {
        let exact = match self.fronts {
            Some(fronts) => fronts.ends[(end - 1) / GRAIN] as usize,
            None => end + self.band,
        };
        exact.next_multiple_of(self.tile_rows).min(self.rows)
    }

    /// The rows from `start` on have their neighbours from this one on.
    pub(super) fn behind(self, start: usize) -> usize {
        let exact = match self.fronts {
            Some(fronts) => fronts.starts[start / GRAIN] as usize,
            None => start.saturating_sub(self.band),
        };
        exact / self.tile_rows * self.tile_rows
    }
}
