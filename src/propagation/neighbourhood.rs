//! Rows of `T_0(S) … T_depth(S)` for a block of nearby nodes, on the neighbourhood they share.

use std::ops::Range;

use crate::operator::shift::Rows;
use crate::recurrence::add_scaled;
use crate::support::simd::{row_by_row, vectorized};

/// Rows in a block: one vector lane each.
pub(crate) const BLOCK: usize = 16;
const OUTSIDE: u32 = u32::MAX;

/// One value for each row of a block.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Lanes(pub(crate) [f64; BLOCK]);

#[derive(Debug, Default)]
pub(crate) struct Neighbourhood {
    /// Its members, nearest first.
    pub(crate) members: Vec<u32>,
    /// `ends[hops]` members are within that many hops of the block.
    pub(crate) ends: Vec<usize>,
    place_of_row: Vec<u32>,
    /// The inner members' entries, row after row: where each row ends, and each entry's column as a
    /// place among the members, and its weight.
    row_ends: Vec<usize>,
    places: Vec<u32>,
    weights: Vec<f64>,
    /// `T_0`, `T_1` and so on, each over the members that it reaches.
    basis: Vec<Lanes>,
    starts: Vec<usize>,
}

impl Neighbourhood {
    pub(super) fn new(rows: usize) -> Self {
        Self { place_of_row: vec![OUTSIDE; rows], ..Self::default() }
    }

    /// Finds the rows within `depth` hops of `block`.
    pub(super) fn grow(&mut self, matrix: &Rows<f64>, block: &[u32], depth: usize) {
        for row in self.members.drain(..) {
            self.place_of_row[row as usize] = OUTSIDE;
        }
        self.ends.clear();
        self.row_ends.clear();
        self.places.clear();
        self.weights.clear();
        self.members.extend(block);
        block.iter().zip(0..).for_each(|(&row, place)| self.place_of_row[row as usize] = place);
        for _ in 0..depth {
            let (shell, known) = (self.row_ends.len()..self.members.len(), self.places.len());
            self.ends.push(shell.end);
            for &row in &self.members[shell.clone()] {
                let span = matrix.span(row as usize);
                append(&mut self.places, &matrix.columns, span.clone());
                append(&mut self.weights, &matrix.values, span);
                self.row_ends.push(self.places.len());
            }
            // Whether a row is new cannot be predicted, so it is noted in any case, without a branch.
            let mut count = shell.end;
            self.members.resize(count + self.places.len() - known, 0);
            for entry in &mut self.places[known..] {
                let place = &mut self.place_of_row[*entry as usize];
                self.members[count] = *entry;
                *place = (*place).min(count as u32);
                count += usize::from(*place == count as u32);
                *entry = *place;
            }
            self.members.truncate(count);
        }
        self.ends.push(self.members.len());
    }

    /// Runs `T_k = 2·T_{k−1}·S − T_{k−2}` from the block's unit rows.
    pub(super) fn expand(&mut self) {
        vectorized(
            #[inline(always)]
            || self.expand_inline(),
        );
    }

    #[inline(always)]
    fn expand_inline(&mut self) {
        self.starts.clear();
        self.basis.clear();
        self.starts.push(0);
        self.basis.resize(self.ends[0], Lanes::default());
        self.basis.iter_mut().enumerate().for_each(|(lane, unit)| unit.0[lane] = 1.0);
        for degree in 1..self.ends.len() {
            let start = self.basis.len();
            self.starts.push(start);
            self.basis.resize(start + self.ends[degree], Lanes::default());
            let (earlier, current) = self.basis.split_at_mut(start);
            let (older, previous) = earlier.split_at(self.starts[degree - 1]);
            if degree >= 2 {
                for (current, older) in current.iter_mut().zip(&older[self.starts[degree - 2]..]) {
                    row_by_row();
                    current.0 = older.0.map(|entry| -entry);
                }
            }
            let (scale, mut first) = (if degree < 2 { 1.0 } else { 2.0 }, 0);
            for (source, &end) in previous.iter().zip(&self.row_ends) {
                let source = source.0.map(|entry| scale * entry);
                for (&place, &weight) in
                    self.places[first..end].iter().zip(&self.weights[first..end])
                {
                    add_scaled(&mut current[place as usize].0, weight, &source);
                }
                first = end;
            }
        }
    }

    /// `T_degree` at the members that it reaches.
    #[inline(always)]
    pub(super) fn term(&self, degree: usize) -> &[Lanes] {
        &self.basis[self.starts[degree]..][..self.ends[degree]]
    }

    /// Calls `visit(place, hops, entries)` for each member, where `entries[i]` belongs to
    /// `T_{hops + i}`. Lower degrees do not reach that far.
    #[inline(always)]
    pub(super) fn for_each_member(&self, mut visit: impl FnMut(usize, usize, &[Lanes])) {
        let mut entries = Vec::with_capacity(self.ends.len());
        let mut first = 0;
        for (hops, &end) in self.ends.iter().enumerate() {
            for place in first..end {
                entries.clear();
                for start in &self.starts[hops..] {
                    entries.push(self.basis[start + place]);
                }
                visit(place, hops, &entries);
            }
            first = end;
        }
    }

    /// For each of `groups` groups and each row of the block, the sum that
    /// `add(index, column, entries, sums)` builds. `polynomials[index]` is in group `group_of[index]`.
    #[inline(always)]
    pub(super) fn row_sums(
        &self,
        polynomials: &[&[f64]],
        group_of: &[usize],
        groups: usize,
        add: impl Fn(usize, usize, [f64; BLOCK], &mut [f64; BLOCK]),
    ) -> Vec<[f64; BLOCK]> {
        let mut sums = vec![[0.0; BLOCK]; groups];
        self.for_each_piece(
            polynomials,
            #[inline(always)]
            |index, piece| {
                let mut own = sums[group_of[index]];
                piece.for_each(
                    #[inline(always)]
                    |column, entries| add(index, column, entries, &mut own),
                );
                sums[group_of[index]] = own;
            },
        );
        sums
    }

    /// Calls `visit(index, entries)` with the entries of `polynomials[index](S)` in the columns of a
    /// few members at a time, nearest first, until it has had all that the polynomial reaches.
    #[inline(always)]
    pub(crate) fn for_each_piece(
        &self,
        polynomials: &[&[f64]],
        mut visit: impl FnMut(usize, Piece<'_>),
    ) {
        /// So many terms stay in the first-level cache while each polynomial uses them.
        const CACHED_TERMS: usize = 208;
        let mut shell_start = 0;
        for (hops, &end) in self.ends.iter().enumerate() {
            let pairs = (CACHED_TERMS / (2 * (self.ends.len() - hops))).clamp(2, 8);
            for first in (shell_start..end).step_by(2 * pairs) {
                let rows = &self.members[first..end.min(first + 2 * pairs)];
                for (index, polynomial) in
                    polynomials.iter().enumerate().filter(|(_, own)| own.len() > hops)
                {
                    let (basis, starts) = (&self.basis[first..], &self.starts[hops..]);
                    visit(index, Piece { rows, coefficients: &polynomial[hops..], basis, starts });
                }
            }
            shell_start = end;
        }
    }
}

/// Appends `all[span]`. A short span is copied at a fixed length and then cut, which needs no call
/// and no branch on its length.
#[inline(always)]
fn append<V: Copy>(list: &mut Vec<V>, all: &[V], span: Range<usize>) {
    const SHORT: usize = 20;
    match all[span.start..].first_chunk::<SHORT>().filter(|_| span.len() <= SHORT) {
        Some(padded) => {
            let end = list.len() + span.len();
            list.extend_from_slice(padded);
            list.truncate(end);
        }
        None => list.extend_from_slice(&all[span]),
    }
}

/// Some columns of one polynomial.
pub(crate) struct Piece<'a> {
    rows: &'a [u32],
    coefficients: &'a [f64],
    basis: &'a [Lanes],
    starts: &'a [usize],
}

impl Piece<'_> {
    /// Calls `visit(column, entries)`.
    #[inline(always)]
    pub(crate) fn for_each(self, mut visit: impl FnMut(usize, [f64; BLOCK])) {
        // One member's sums would wait on each other's additions, so two go together.
        let (pairs, rest) = self.rows.as_chunks::<2>();
        for (pair, rows) in pairs.iter().enumerate() {
            let [first, second] = self.entries(2 * pair);
            visit(rows[0] as usize, first);
            visit(rows[1] as usize, second);
        }
        if let [row] = *rest {
            let [last] = self.entries(2 * pairs.len());
            visit(row as usize, last);
        }
    }

    /// `Σ_k c_k·T_k` at `COUNT` members from `first` on.
    #[inline(always)]
    fn entries<const COUNT: usize>(&self, first: usize) -> [[f64; BLOCK]; COUNT] {
        let mut entries = [[0.0; BLOCK]; COUNT];
        for (&coefficient, start) in self.coefficients.iter().zip(self.starts) {
            let terms = &self.basis[start + first..][..COUNT];
            for (entries, term) in entries.iter_mut().zip(terms) {
                add_scaled(entries, coefficient, &term.0);
            }
        }
        entries
    }
}
