//! Which nodes share the air.

use crate::error::check_parameter;
use crate::node::NodePlan;
use crate::{Error, Real, Result};

/// Whom each node's packets reach or disturb, in ascending order: its neighbours, and those that it
/// interferes with.
pub(super) fn audible<T: Real>(
    slices: &[NodePlan<T>],
    interference: &[(usize, usize)],
) -> Vec<Vec<usize>> {
    let mut audible: Vec<Vec<usize>> =
        slices.iter().map(|slice| slice.neighbours().collect()).collect();
    for &(one, other) in interference {
        audible[one].push(other);
        audible[other].push(one);
    }
    for others in &mut audible {
        others.sort_unstable();
        others.dedup();
    }
    audible
}

pub(super) fn check_pairs(interference: &[(usize, usize)], nodes: usize) -> Result<()> {
    for &(one, other) in interference {
        let node = one.max(other);
        if node >= nodes {
            return Err(Error::NoSuchNode { node, nodes });
        }
        let name = "the second node of an interfering pair";
        check_parameter(one != other, name, other as f64, "another than the first")?;
    }
    Ok(())
}
