//! Cutting a plan into its nodes' slices.

use crate::node::format::Format;
use crate::node::plan::{NodePlan, Sender};
use crate::support::checksum::{of_floats, of_words};
use crate::{Error, Plan, Real, Result};

impl<T: Real> Plan<T> {
    /// What one node needs to run its share of this plan, and nothing else.
    ///
    /// # Errors
    /// If there is no such node.
    pub fn node(&self, node: usize) -> Result<NodePlan<T>> {
        let nodes = self.node_count();
        let row =
            *self.shift.row_of_node.get(node).ok_or(Error::NoSuchNode { node, nodes })? as usize;
        let sender = |(node, weight): (u32, T)| {
            let first = self.shift.row_of_node[node as usize] as usize;
            let places = (first..self.bits.len()).step_by(nodes);
            let formats = places.map(|at| Format { bits: self.bits[at], range: self.ranges[at] });
            Sender { node, weight, formats: formats.collect() }
        };
        let is_own = |entry: &(u32, T)| entry.0 as usize == node;
        Ok(NodePlan {
            plan_id: self.id(),
            seed: self.seed,
            tables: self.tables.clone(),
            quantizer: self.quantizer.clone(),
            low: self.centring.low[row],
            high: self.centring.high[row],
            midpoint: self.centring.midpoints[row],
            offset: self.centring.offsets[row],
            own: sender(self.shift.entries(node).find(is_own).unwrap_or((node as u32, T::zero()))),
            neighbours: self
                .shift
                .entries(node)
                .filter(|entry| !is_own(entry))
                .map(sender)
                .collect(),
        })
    }

    /// A checksum of all that affects a run, the seed included. Nodes refuse frames with another.
    #[must_use]
    pub fn id(&self) -> u32 {
        toggle_seed(*self.fingerprint.get_or_init(|| self.checksum()), self.seed)
    }

    fn checksum(&self) -> u32 {
        let (rows, centring) = (&self.shift.rows, &self.centring);
        let integers = [&rows.starts, &rows.columns, &self.shift.node_of_row];
        let floats = [
            &rows.values,
            &self.ranges,
            &centring.low,
            &centring.high,
            &centring.midpoints,
            &centring.offsets,
        ];
        of_words([
            size_of::<T>() as u32,
            of_words(integers.into_iter().flatten().copied()),
            of_words(self.bits.iter().copied()),
            of_words(self.quantizer.name().bytes()),
            of_floats(&self.quantizer.parameters()),
            of_floats(floats.into_iter().flatten()),
            of_words(self.tables.entries().map(f64::to_bits)),
        ])
    }
}

/// Turns a plan's fingerprint into its id, and back.
pub(crate) fn toggle_seed(checksum: u32, seed: u64) -> u32 {
    checksum ^ of_words([seed])
}
