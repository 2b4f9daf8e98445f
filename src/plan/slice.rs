//! Cutting a plan into its nodes' slices.

use crate::node::plan::{NodePlan, Sender};
use crate::quantizer::format::Format;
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
            let formats = places.clone().map(|at| self.format(at)).collect();
            Sender { node, weight, formats, models: self.models.select(places) }
        };
        let is_own = |entry: &(u32, T)| entry.0 as usize == node;
        Ok(NodePlan {
            plan_id: self.id(),
            tables: self.tables.clone(),
            codec: self.codec.clone(),
            link: self.link,
            inputs: self.centring.inputs[row..].iter().step_by(nodes).copied().collect(),
            offsets: self.centring.offsets[row..].iter().step_by(nodes).copied().collect(),
            own: sender(self.shift.entries(node).find(is_own).unwrap_or((node as u32, T::zero()))),
            neighbours: self
                .shift
                .entries(node)
                .filter(|entry| !is_own(entry))
                .map(sender)
                .collect(),
        })
    }

    /// The width and range of message `round·nodes + row`.
    pub(crate) fn format(&self, message: usize) -> Format<T> {
        Format { bits: self.bits[message], range: self.ranges[message] }
    }

    /// A checksum of all that affects a run, the seed included. Nodes refuse frames with another.
    #[must_use]
    pub fn id(&self) -> u32 {
        toggle_seed(*self.fingerprint.get_or_init(|| self.checksum()), self.seed())
    }

    fn checksum(&self) -> u32 {
        let (rows, inputs) = (&self.shift.rows, &self.centring.inputs);
        let integers = [&rows.starts, &rows.columns, &self.shift.node_of_row];
        let bounds = inputs.iter().flat_map(|bounds| [&bounds.low, &bounds.high, &bounds.centre]);
        let floats = [&rows.values, &self.ranges, &self.centring.offsets].into_iter().flatten();
        let code =
            self.code().map(|code| [of_words(code.name().bytes()), of_floats(&code.parameters())]);
        let parts = [
            size_of::<T>() as u32,
            of_words(integers.into_iter().flatten().copied()),
            of_words(self.bits.iter().copied()),
            of_words(self.quantizer().name().bytes()),
            of_floats(&self.quantizer().parameters()),
            of_floats(floats.chain(bounds)),
            of_words(self.tables.entries().map(f64::to_bits)),
            of_words(self.models.numbers.iter().map(|&number| number as u32)),
            self.link.is_some().into(),
        ];
        of_words(parts.into_iter().chain(code.into_iter().flatten()))
    }
}

/// Turns a plan's fingerprint into its id, and back.
pub(crate) fn toggle_seed(checksum: u32, seed: u64) -> u32 {
    checksum ^ of_words([seed])
}
