//! Storing a stream's node: its weights, and then its slice of the messages' plan.

use alloc::vec::Vec;

use super::container::{Kind, Prefix, STREAM_VERSION, encode, section};
use super::cursor::Cursor;
use super::device_slice::bare;
use super::error::{StoreError, ensure};
use super::exact::wrap;
use super::slice_reader::Resolve;
use super::{Loader, slice, v3};
use crate::code::payload::Codec;
use crate::node::StreamNode;
use crate::node::stream::StreamSlice;
use crate::node::stream::window::{LONGEST_MEMORY, MOST_ROUNDS, Window};
use crate::recurrence::tables::Tables;
use crate::{Real, Result};

pub(super) const KIND: Kind = Kind { name: "a stream's slice", ..slice::KIND };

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
}

/// What [`v3::Weights`] has before its lists.
pub(super) struct Header {
    pub(super) stream_id: u32,
    pub(super) plan_id: u32,
    /// Its rounds are not stored here.
    pub(super) window: Window,
    pub(super) outputs: usize,
}

impl Header {
    pub(super) fn read(cursor: &mut Cursor<'_>) -> Self {
        let (stream_id, plan_id) = (cursor.word(), cursor.word());
        let mut lag = || cursor.byte().into();
        let window = Window { rounds: 0, delay: lag(), newest: lag(), oldest: lag() };
        Self { stream_id, plan_id, window, outputs: cursor.word() as usize }
    }

    /// The whole window, once it is seen to be sound and to suit the plan that follows.
    pub(super) fn window_for<T: Real>(
        &self,
        plan_id: u32,
        tables: &Tables,
        codec: &Codec<T>,
    ) -> Result<Window, StoreError> {
        let rounds = tables.order();
        let can_stream = rounds <= MOST_ROUNDS && tables.inputs.is_empty() && codec.code.is_none();
        ensure(can_stream && plan_id == self.plan_id, "its weights are for other messages")?;
        let Window { newest, delay, oldest, .. } = self.window;
        let is_in_order = newest <= delay && delay <= oldest && oldest < LONGEST_MEMORY;
        let is_window = is_in_order && rounds <= oldest + 1;
        ensure(is_window && self.outputs > 0, "its window contradicts itself")?;
        Ok(Window { rounds, ..self.window })
    }
}

/// Loads a stream's slice that has nothing before it.
pub(super) fn read<T: Real>(
    bytes: &[u8],
    resolve: Resolve<'_, T>,
) -> Result<StreamNode<T>, StoreError> {
    let (body, rest) = Prefix::split(KIND.check_stream_preamble::<T>(bytes)?)?;
    let cursor = &mut Cursor::new(body);
    let header = Header::read(cursor);
    let plan = slice::read(rest, resolve)?;
    let window = header.window_for(plan.plan_id, &plan.tables, &plan.codec)?;
    let per_output = window.weight_count(plan.neighbours.len());
    let weights = cursor.reals(per_output.saturating_mul(header.outputs));
    let offsets = cursor.reals(header.outputs);
    cursor.finish()?;
    Ok(StreamNode::new(StreamSlice { plan, stream_id: header.stream_id, window, weights, offsets }))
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
    /// Loads what [`StreamNode::to_bytes`] wrote, or the same from a device's slice.
    ///
    /// # Errors
    /// A [`StoreError`] if the bytes are damaged, newer, a plan's, or for another float or quantizer.
    pub fn stream_node(&self, bytes: &[u8]) -> Result<StreamNode<T>> {
        Ok(read(bare::<T>(bytes)?, &self.resolver())?)
    }
}
