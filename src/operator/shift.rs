//! The scaled operator, with its nodes reordered for speed.

use std::ops::Range;

use super::scaling::{ROWS_PER_TASK, scaled_rows};
use super::{GraphOperator, check_matrix, check_size, one_way};
use crate::support::parallel;
use crate::{Real, Result};

/// Within this many rows, equally long ones are put together, so that loop exits are predictable.
pub(super) const SORTED_RUN: usize = 128;

/// A sparse matrix by rows, with compact indices. A row's entries keep the order they were given
/// in, since that is the order they are summed in.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Rows<T> {
    pub(crate) starts: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    pub(crate) values: Vec<T>,
    /// The farthest that any entry lies from the diagonal, but for those of a halo.
    pub(super) band: usize,
}

impl<T: Real> Rows<T> {
    pub(crate) fn new() -> Self {
        Self::with_capacity(0, 0)
    }

    fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self {
            starts,
            columns: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
            band: 0,
        }
    }

    pub(crate) fn push_row(&mut self, entries: impl IntoIterator<Item = (u32, T)>) {
        let (row, mut band) = (self.len(), self.band);
        entries.into_iter().for_each(|(column, value)| {
            band = band.max(row.abs_diff(column as usize));
            self.columns.push(column);
            self.values.push(value);
        });
        self.band = band;
        self.starts.push(self.columns.len() as u32);
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn band(&self) -> usize {
        self.band
    }

    #[inline(always)]
    pub(crate) fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, T)> {
        let span = self.span(row);
        let columns = self.columns[span.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[span].iter().copied())
    }

    /// Replaces each column by `renumber(row, column)`. Those past the last row are a halo's.
    #[cfg(feature = "cluster")]
    pub(crate) fn renumber_columns(&mut self, mut renumber: impl FnMut(usize, usize) -> usize) {
        self.band = 0;
        for row in 0..self.len() {
            for entry in self.span(row) {
                let column = renumber(row, self.columns[entry] as usize);
                self.columns[entry] = column as u32;
                if column < self.len() {
                    self.band = self.band.max(row.abs_diff(column));
                }
            }
        }
    }

    /// The same pattern with other values.
    pub(crate) fn map<U>(&self, convert: impl Fn(T) -> U) -> Rows<U> {
        let values = self.values.iter().map(|&value| convert(value)).collect();
        Rows { starts: self.starts.clone(), columns: self.columns.clone(), values, band: self.band }
    }

    /// Breadth first, so that neighbours get nearby rows. Each component is searched a second time
    /// from where the first search ended: from its rim, the fronts are about half as wide.
    fn local_order(&self) -> Vec<u32> {
        let mut order: Vec<u32> = Vec::with_capacity(self.len());
        let mut visits = vec![0u8; self.len()];
        for mut root in 0..self.len() as u32 {
            let first = order.len();
            for search in visits[root as usize] + 1..=2 {
                order.truncate(first);
                order.push(root);
                visits[root as usize] = search;
                let mut next = first;
                while let Some(&node) = order.get(next) {
                    let others = self.columns[self.span(node as usize)].iter();
                    order.extend(others.filter(|&&other| {
                        std::mem::replace(&mut visits[other as usize], search) < search
                    }));
                    (root, next) = (node, next + 1);
                }
            }
        }
        sort_runs(&mut order, |node| self.span(node).len());
        order
    }
}

/// Within each [`SORTED_RUN`], puts shorter rows first, and otherwise keeps the order.
fn sort_runs(order: &mut [u32], length: impl Fn(usize) -> usize + Sync) {
    let is_large = order.len() > ROWS_PER_TASK;
    parallel::map(order.chunks_mut(ROWS_PER_TASK), is_large, |part| {
        let mut keys = Vec::with_capacity(SORTED_RUN);
        for run in part.chunks_mut(SORTED_RUN) {
            keys.clear();
            keys.extend(
                (0..).zip(&*run).map(|(place, &node)| (length(node as usize) as u64) << 8 | place),
            );
            keys.sort_unstable();
            let mut given = [0; SORTED_RUN];
            given[..run.len()].copy_from_slice(run);
            for (node, key) in run.iter_mut().zip(&keys) {
                *node = given[(key & 0xFF) as usize];
            }
        }
    });
}

/// Where each index stands in `order`; `u32::MAX` for one that it lacks.
pub(crate) fn places(order: &[u32]) -> Vec<u32> {
    let mut places = vec![u32::MAX; order.len()];
    for (place, &index) in (0..).zip(order) {
        places[index as usize] = place;
    }
    places
}

/// `S = (L − centre) / half-width`, in an inner order of the nodes.
///
/// "Row" means an inner index throughout the crate, and "node" the user's.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Shift<T> {
    /// Columns are rows too. Entries are by ascending node; a zero diagonal is left out.
    pub(crate) rows: Rows<T>,
    pub(crate) node_of_row: Vec<u32>,
    pub(crate) row_of_node: Vec<u32>,
}

impl<T: Real> Shift<T> {
    pub(crate) fn new(operator: &dyn GraphOperator<T>) -> Result<Self> {
        let matrix = operator.matrix();
        check_matrix(matrix)?;
        let converted = one_way::with_mirrors(matrix);
        let matrix = converted.as_ref().map_or(matrix, |by_rows| by_rows.view());
        let nodes: Vec<u32> = (0..matrix.rows() as u32).collect();
        Ok(Self::reordered(&scaled_rows(matrix, operator.interval(), &nodes, &nodes)?))
    }

    /// For a few products, and nothing else: it is quick to make, but neighbours lie far apart, and
    /// one-way links have no mirrors.
    pub(crate) fn for_few_products(operator: &dyn GraphOperator<T>) -> Result<Self> {
        let matrix = operator.matrix();
        check_size(&matrix)?;
        let converted = matrix.is_csc().then(|| matrix.to_csr());
        let matrix = converted.as_ref().map_or(matrix, |by_rows| by_rows.view());
        let mut node_of_row: Vec<u32> = (0..matrix.rows() as u32).collect();
        sort_runs(&mut node_of_row, |node| matrix.indptr().nnz_in_outer_sz(node));
        let row_of_node = places(&node_of_row);
        // Scaling fails on an entry that is not finite, and only then is it worth looking for.
        let rows = scaled_rows(matrix, operator.interval(), &node_of_row, &row_of_node)
            .or_else(|overflow| check_matrix(operator.matrix()).and(Err(overflow)))?;
        Ok(Self { rows, node_of_row, row_of_node })
    }

    /// From rows and columns that are both nodes.
    fn reordered(by_node: &Rows<T>) -> Self {
        let node_of_row = by_node.local_order();
        let row_of_node = places(&node_of_row);
        let mut rows = Rows::with_capacity(by_node.len(), by_node.values.len());
        for &node in &node_of_row {
            rows.push_row(
                by_node.row(node as usize).map(|(other, value)| (row_of_node[other], value)),
            );
        }
        Self { rows, node_of_row, row_of_node }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn to_f64(&self) -> Shift<f64> {
        let (node_of_row, row_of_node) = (self.node_of_row.clone(), self.row_of_node.clone());
        Shift { rows: self.rows.map(Into::into), node_of_row, row_of_node }
    }

    /// A node's entries as `(node, value)`, ascending, with the diagonal unless it is zero.
    pub(crate) fn entries(&self, node: usize) -> impl Iterator<Item = (u32, T)> {
        let row = self.rows.row(self.row_of_node[node] as usize);
        row.map(|(other, value)| (self.node_of_row[other], value))
    }

    /// How many other rows a row is linked to.
    pub(crate) fn link_count(&self, row: usize) -> usize {
        self.rows.row(row).filter(|&(other, _)| other != row).count()
    }

    /// For each row, how many others give its messages some weight.
    pub(crate) fn user_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.len()];
        for row in 0..self.len() {
            let used =
                self.rows.row(row).filter(|&(other, value)| other != row && !value.is_zero());
            used.for_each(|(other, _)| counts[other] += 1);
        }
        counts
    }

    /// `Sᵀ`, with the same order of rows.
    pub(crate) fn transposed(&self) -> Self {
        let mut transposed = self.clone();
        let mut next = self.rows.starts.clone();
        // Rows list their entries by ascending node, so visiting nodes in order meets each mirror.
        for &row in &self.row_of_node {
            for (other, value) in self.rows.row(row as usize) {
                transposed.rows.values[next[other] as usize] = value;
                next[other] += 1;
            }
        }
        transposed
    }

    /// Reorders one value per node into one per row. Several such lists may follow each other.
    pub(crate) fn by_row<V: Copy>(&self, by_node: &[V]) -> impl Iterator<Item = V> {
        reorder(by_node, &self.node_of_row)
    }

    /// The inverse of [`by_row`](Self::by_row).
    pub(crate) fn by_node<V: Copy>(&self, by_row: &[V]) -> impl Iterator<Item = V> {
        reorder(by_row, &self.row_of_node)
    }
}

fn reorder<V: Copy>(lists: &[V], order: &[u32]) -> impl Iterator<Item = V> {
    lists
        .chunks(order.len().max(1))
        .flat_map(|list| order.iter().map(|&index| list[index as usize]))
}
