//! Rows of `T_0(S) … T_depth(S)` for a block of nearby nodes, on the neighbourhood they share.

use crate::operator::shift::Rows;
use crate::recurrence::add_scaled;

/// Rows in a block: one vector lane each.
pub(crate) const BLOCK: usize = 16;
const OUTSIDE: u32 = u32::MAX;

/// One value for each row of a block.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Lanes(pub(crate) [f64; BLOCK]);

#[derive(Debug)]
pub(crate) struct Neighbourhood {
    /// Its members, nearest first.
    pub(crate) members: Vec<u32>,
    /// `ends[hops]` members are within that many hops of the block.
    pub(crate) ends: Vec<usize>,
    place_of_row: Vec<u32>,
    /// The places of the inner members' entries, row after row.
    columns: Vec<u32>,
    /// `T_0`, `T_1` and so on, each over the members that it reaches.
    basis: Vec<Lanes>,
    starts: Vec<usize>,
}

impl Neighbourhood {
    pub(super) fn new(rows: usize) -> Self {
        let (members, ends, columns, basis, starts) = Default::default();
        Self { members, ends, place_of_row: vec![OUTSIDE; rows], columns, basis, starts }
    }

    /// Finds the rows within `depth` hops of `block`.
    pub(super) fn grow(&mut self, matrix: &Rows<f64>, block: &[u32], depth: usize) {
        for row in self.members.drain(..) {
            self.place_of_row[row as usize] = OUTSIDE;
        }
        self.columns.clear();
        self.ends.clear();
        block.iter().for_each(|&row| _ = self.place(row));
        let mut next = 0;
        for _ in 0..depth {
            let end = self.members.len();
            self.ends.push(end);
            for member in next..end {
                for &row in &matrix.columns[matrix.span(self.members[member] as usize)] {
                    let place = self.place(row);
                    self.columns.push(place);
                }
            }
            next = end;
        }
        self.ends.push(self.members.len());
    }

    #[inline(always)]
    fn place(&mut self, row: u32) -> u32 {
        let place = &mut self.place_of_row[row as usize];
        if *place == OUTSIDE {
            *place = self.members.len() as u32;
            self.members.push(row);
        }
        *place
    }

    /// Runs the Chebyshev recurrence from the block's unit rows.
    #[inline(always)]
    pub(super) fn expand(&mut self, matrix: &Rows<f64>) {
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
                    add_scaled(&mut current.0, -1.0, &older.0);
                }
            }
            let (scale, mut columns) = (if degree < 2 { 1.0 } else { 2.0 }, &self.columns[..]);
            for (source, &row) in previous.iter().zip(&self.members) {
                let (source, weights) = (source.0, &matrix.values[matrix.span(row as usize)]);
                let own;
                (own, columns) = columns.split_at(weights.len());
                for (&place, &weight) in own.iter().zip(weights) {
                    add_scaled(&mut current[place as usize].0, scale * weight, &source);
                }
            }
        }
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

    /// Calls `visit(index, row, entries)` with the entries of `polynomials[index](S)` in the column
    /// of every row that it reaches, nearest first.
    #[inline(always)]
    pub(crate) fn for_each_entry(
        &self,
        polynomials: &[&[f64]],
        mut visit: impl FnMut(usize, usize, [f64; BLOCK]),
    ) {
        self.for_each_member(
            #[inline(always)]
            |place, hops, basis| {
                for (index, polynomial) in polynomials.iter().enumerate() {
                    if polynomial.len() > hops {
                        let mut entries = [0.0; BLOCK];
                        for (&coefficient, term) in polynomial[hops..].iter().zip(basis) {
                            add_scaled(&mut entries, coefficient, &term.0);
                        }
                        visit(index, self.members[place] as usize, entries);
                    }
                }
            },
        );
    }
}
