//! Storing a stream's node: its weights, and then its slice of the messages' plan.

use alloc::vec::Vec;

use super::container::{CUT_SHORT, Kind, Prefix, STREAM_VERSION, encode, section};
use super::error::{StoreError, ensure};
use super::exact::{unwrap, wrap};
use super::{Loader, slice, v3};
use crate::code::payload::Codec;
use crate::node::StreamNode;
use crate::node::stream::StreamSlice;
use crate::node::stream::window::{LONGEST_MEMORY, MOST_ROUNDS, Window};
use crate::recurrence::tables::Tables;
use crate::{Real, Result};

const KIND: Kind = Kind { name: "a stream's slice", ..slice::KIND };

impl<T: Real> v3::Weights<T> {
    /// `ids` are the stream's and the plan's.
    pub(super) fn new(ids: [u32; 2], window: Window, outputs: usize, lists: [&[T]; 2]) -> Self {
        Self {
            stream_id: ids[0],
            plan_id: ids[1],
            delay: window.delay as u8,
            newest: window.newest as u8,
            oldest: window.oldest as u8,
            outputs: outputs as u32,
            weights: wrap(lists[0]),
            offsets: wrap(lists[1]),
        }
    }

    /// The window, once the weights are seen to be sound and to suit the plan that follows them.
    pub(super) fn window(
        &self,
        plan_id: u32,
        tables: &Tables,
        codec: &Codec<T>,
    ) -> Result<Window, StoreError> {
        let rounds = tables.order();
        let can_stream = rounds <= MOST_ROUNDS && tables.inputs.is_empty() && codec.code.is_none();
        ensure(can_stream && plan_id == self.plan_id, "its weights are for other messages")?;
        let [newest, delay, oldest] = [self.newest, self.delay, self.oldest].map(usize::from);
        let is_window =
            [newest, delay, oldest, LONGEST_MEMORY - 1].is_sorted() && rounds <= oldest + 1;
        ensure(is_window && self.outputs > 0, "its window contradicts itself")?;
        let are_finite = self.weights.iter().chain(&self.offsets).all(|value| value.0.is_finite());
        ensure(are_finite, "a weight is not finite")?;
        Ok(Window { rounds, delay, newest, oldest })
    }
}

impl<T: Real> StreamNode<T> {
    /// Its slice of the stream, in the crate's compact format, which every later release loads. What
    /// it has read and heard is not stored.
    ///
    /// # Errors
    /// If a quantizer of your own has a [reserved name](crate::Quantizer::name).
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let StreamSlice { plan, stream_id, window, weights, offsets } = &self.slice;
        let ids = [*stream_id, plan.plan_id];
        let stored = v3::Weights::new(ids, *window, offsets.len(), [weights, offsets]);
        let preamble = KIND.preamble::<T>(STREAM_VERSION);
        Ok([preamble, section(0, &encode(&stored)?), plan.to_bytes()?].concat())
    }

    /// A fresh node, from what [`to_bytes`](Self::to_bytes) wrote. Use a [`Loader`] for a quantizer of
    /// your own.
    ///
    /// # Errors
    /// As [`Loader::stream_node`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Loader::new().stream_node(bytes)
    }
}

impl<T: Real> Loader<T> {
    /// Loads what [`StreamNode::to_bytes`] wrote.
    ///
    /// # Errors
    /// A [`StoreError`] if the bytes are damaged, newer, a plan's, or for another float or quantizer.
    pub fn stream_node(&self, bytes: &[u8]) -> Result<StreamNode<T>> {
        let (prefix, rest) = Prefix::read(KIND.check_stream_preamble::<T>(bytes)?)?;
        let length = usize::try_from(prefix.length).unwrap_or(usize::MAX);
        let (body, rest) = rest.split_at_checked(length).ok_or(CUT_SHORT)?;
        let stored: v3::Weights<T> = prefix.open(0, body)?;
        let plan = self.node(rest)?;
        let window = stored.window(plan.plan_id, &plan.tables, &plan.codec)?;
        let outputs = stored.offsets.len();
        let weights = window.weight_count(plan.neighbours.len()).checked_mul(outputs);
        let fits = outputs == stored.outputs as usize && weights == Some(stored.weights.len());
        ensure(fits, "a list has the wrong length")?;
        Ok(StreamNode::new(StreamSlice {
            plan,
            stream_id: stored.stream_id,
            window,
            weights: unwrap(&stored.weights),
            offsets: unwrap(&stored.offsets),
        }))
    }
}
