//! Cutting a program into its nodes' slices, which know it by its id.

use super::Program;
use crate::node::plan::{NodePlan, Sender};
use crate::support::checksum::{of_floats, of_words};
use crate::{Error, Real, Result};

impl<T: Real> Program<T> {
    pub(crate) fn node(&self, node: usize) -> Result<NodePlan<T>> {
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

    pub(crate) fn id(&self) -> u32 {
        toggle_seed(*self.fingerprint.get_or_init(|| self.checksum()), self.codec.seed)
    }

    fn checksum(&self) -> u32 {
        let rows = &self.shift.rows;
        let inputs = &self.centring.inputs;
        let integers = [&rows.starts, &rows.columns, &self.shift.node_of_row];
        let bounds = inputs.iter().flat_map(|bounds| [&bounds.low, &bounds.high, &bounds.centre]);
        let floats = [&rows.values, &self.ranges, &self.centring.offsets].into_iter().flatten();
        let code = self
            .codec
            .code
            .as_ref()
            .map(|code| [of_words(code.name().bytes()), of_floats(&code.parameters())]);
        let parts = [
            size_of::<T>() as u32,
            of_words(integers.into_iter().flatten().copied()),
            of_words(self.bits.iter().copied()),
            of_words(self.codec.quantizer.name().bytes()),
            of_floats(&self.codec.quantizer.parameters()),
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
