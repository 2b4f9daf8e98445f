//! Which nodes share the air.

use crate::error::check_parameter;
use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct Reach {
    neighbours: Vec<Vec<usize>>,
    /// Each node's neighbours, and the nodes that it interferes with.
    audible: Vec<Vec<usize>>,
}

impl Reach {
    pub(super) fn new(
        neighbours: Vec<Vec<usize>>,
        interference: &[(usize, usize)],
    ) -> Result<Self> {
        let nodes = neighbours.len();
        let mut audible = neighbours.clone();
        for &(one, other) in interference {
            if one.max(other) >= nodes {
                return Err(Error::NoSuchNode { node: one.max(other), nodes });
            }
            let name = "the second node of an interfering pair";
            check_parameter(one != other, name, other as f64, "another than the first")?;
            audible[one].push(other);
            audible[other].push(one);
        }
        for others in &mut audible {
            others.sort_unstable();
            others.dedup();
        }
        Ok(Self { neighbours, audible })
    }

    pub(super) fn node_count(&self) -> usize {
        self.neighbours.len()
    }

    /// Whom a node's packets reach or disturb.
    pub(super) fn audible(&self, node: usize) -> &[usize] {
        &self.audible[node]
    }

    /// The nodes that must not send together with `node`, some more than once: those in earshot of
    /// it or of its receivers, and those with a receiver in its earshot.
    pub(super) fn rivals(&self, node: usize) -> impl Iterator<Item = usize> {
        let disturbing = self.neighbours[node].iter().flat_map(|&other| &self.audible[other]);
        let disturbed = self.audible[node].iter().flat_map(|&other| &self.neighbours[other]);
        let all = self.audible[node].iter().chain(disturbing).chain(disturbed);
        all.copied().filter(move |&rival| rival != node)
    }
}
