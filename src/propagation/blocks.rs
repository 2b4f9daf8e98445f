//! Grouping rows into compact blocks, whose neighbourhoods mostly coincide.

use super::neighbourhood::BLOCK;
use crate::operator::shift::Rows;

/// The given rows, ordered so that each run of [`BLOCK`] lies close together.
///
/// A group is searched breadth first from one of its ends and cut in half, again and again.
pub(super) fn compact_order(matrix: &Rows<f64>, mut rows: Vec<u32>) -> Vec<u32> {
    let mut waiting = vec![false; matrix.len()];
    let mut found: Vec<u32> = Vec::with_capacity(rows.len());
    let mut groups = vec![&mut rows[..]];
    while let Some(group) = groups.pop() {
        if group.len() <= BLOCK {
            continue;
        }
        group.iter().for_each(|&row| waiting[row as usize] = true);
        found.clear();
        let mut next = 0;
        for &root in group.iter().rev() {
            if std::mem::take(&mut waiting[root as usize]) {
                found.push(root);
            }
            while let Some(&row) = found.get(next) {
                let others = matrix.columns[matrix.span(row as usize)].iter();
                found.extend(others.filter(|&&other| std::mem::take(&mut waiting[other as usize])));
                next += 1;
            }
        }
        group.copy_from_slice(&found);
        let (near, far) = group.split_at_mut(found.len().div_ceil(2 * BLOCK) * BLOCK);
        groups.extend([far, near]);
    }
    rows
}
