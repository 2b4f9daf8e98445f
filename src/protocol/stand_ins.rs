//! What takes the place of a bad reading.

use alloc::{vec, vec::Vec};

use crate::Real;
use crate::node::Node;

#[derive(Debug, Clone)]
pub(super) struct StandIns<T> {
    /// One for each input, once it has had a good reading.
    last_good: Vec<Option<T>>,
    /// One epoch's readings, `[input][signal]`.
    readings: Vec<T>,
}

impl<T: Real> StandIns<T> {
    pub(super) fn new(node: &Node<T>) -> Self {
        let inputs = node.plan().inputs.len();
        let signals = usize::from(node.framing.signals);
        Self { last_good: vec![None; inputs], readings: vec![T::zero(); inputs * signals] }
    }

    /// The readings with the last good one in place of each that the node refuses, and how many
    /// those were.
    ///
    /// With no good one before it, the next in the frame stands in. With none at all the reading
    /// stays, and the node takes the nearer bound for it, or the centre.
    pub(super) fn replace_bad(&mut self, node: &Node<T>, readings: &[T]) -> (&[T], u64) {
        self.readings.copy_from_slice(readings);
        let mut replaced = 0;
        let by_input = self.readings.chunks_mut(node.framing.signals.into());
        for (input, (readings, last_good)) in by_input.zip(&mut self.last_good).enumerate() {
            if last_good.is_none() {
                *last_good = readings.iter().copied().find(|&each| node.accepts(input, each));
            }
            for reading in readings {
                if node.accepts(input, *reading) {
                    *last_good = Some(*reading);
                } else {
                    *reading = last_good.unwrap_or(*reading);
                    replaced += 1;
                }
            }
        }
        (&self.readings, replaced)
    }
}
