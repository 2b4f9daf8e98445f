//! Reckoning the heap that a device takes, before anything is allocated.
//!
//! It steps through the stored lists and adds up what loading makes of each. Nothing counts as freed, so
//! the simplest allocator will do. The tests hold it to what loading really allocates.

use super::container::Prefix;
use super::cursor::Cursor;
use super::device_slice::Parts;
use super::error::StoreError;
use super::slice_reader::LEAST_SENDER;
use super::{slice, stream_slice, v4};
use crate::node::Frame;
use crate::node::stream::window::MOST_ROUNDS;
use crate::protocol::Device;
use crate::{Real, Result};

const WORD: usize = size_of::<usize>();
/// The most by which an allocation is padded for the next one's alignment.
const PADDING: usize = 8;
/// What a list takes besides its items: its handle in another, and its padding.
const LIST: usize = 3 * WORD + PADDING;

/// The parts of a plan's and of a stream's device whose size is fixed, with the padding of their lists.
const FIXED_FOR_PLAN: usize = 800 + 130 * WORD;
const FIXED_FOR_STREAM: usize = 400 + 80 * WORD;
/// A sender with its two lists, its address, its index, and its slot three times.
const PER_SENDER: usize = 32 + 2 * WORD + 2 * LIST;
/// What an asking endpoint remembers of a neighbour, and its notes in a status packet.
const PER_PEER: usize = 176;
/// A step of the recurrence with its four lists, and the two entries among the resends.
const PER_STEP: usize = 56 + 4 * LIST;
/// A trained quantizer's levels are loaded, and then sorted into codebooks with their borders.
const COPIES_OF_PARAMETERS: usize = 5;

impl<T: Real> Device<T> {
    /// The most bytes that loading this slice allocates on this target, even if none is ever freed and
    /// each allocation is padded to a multiple of 8. A running device allocates nothing.
    ///
    /// It holds for the built-in quantizers and code, and allocates nothing itself.
    ///
    /// # Errors
    /// As [`Loader::device`](super::Loader::device), though loading checks more.
    pub fn memory_needed(bytes: &[u8]) -> Result<usize> {
        let mut sum = Sum { float: size_of::<T>(), ..Sum::default() };
        sum.device::<T>(&Parts::of::<T>(bytes)?)?;
        Ok(sum.heap)
    }
}

#[derive(Default)]
struct Sum {
    heap: usize,
    /// The bytes of a `real`.
    float: usize,
    /// The counts that a node's working memory follows.
    frame: usize,
    steps: usize,
    senders: usize,
    /// The rounds of its own values and errors that a node remembers, at most.
    history: usize,
    inputs_and_outputs: usize,
    /// The bytes of all senders' payloads in one epoch.
    payloads: usize,
}

impl Sum {
    fn device<T: Real>(&mut self, parts: &Parts<'_>) -> Result<(), StoreError> {
        let settings = v4::Settings::read(&mut Cursor::new(parts.site));
        self.frame = settings.readings_per_frame.max(1).into();
        let mut bytes = parts.slice;
        let mut ages = None;
        if parts.is_stream() {
            let weights;
            (weights, bytes) =
                Prefix::split(stream_slice::KIND.check_stream_preamble::<T>(bytes)?)?;
            ages = Some(self.weights(weights));
        }
        let (version, rest) = slice::KIND.check_preamble::<T>(bytes)?;
        self.slice(version, Prefix::split(rest)?.0)?;
        match ages {
            Some(ages) => self.stream_node(ages),
            None => self.endpoint(matches!(settings.access, v4::Access::Asking { .. })),
        }
        Ok(())
    }

    fn stream_node(&mut self, ages: usize) {
        let rounds = self.steps.clamp(2, MOST_ROUNDS + 1) - 1;
        // Its memory, and the packets that have come, which are as one more age.
        self.add(self.senders + 1, (ages + 1) * rounds * self.float + 6);
        self.add(1, FIXED_FOR_STREAM + ages + 4 * rounds);
    }

    fn endpoint(&mut self, is_asking: bool) {
        // Its history, the readings twice, the outputs, and three for one round.
        let lists = self.history + 2 * self.inputs_and_outputs + 1;
        self.add(lists, (self.frame + 1) * self.float);
        // To ask, it also holds its own frames of the epoch before, and its neighbours' of the one after.
        for _ in 0..=u8::from(is_asking) {
            self.add(1, self.payloads);
            self.add(self.steps, Frame::OVERHEAD);
            self.add(self.steps.saturating_mul(self.senders), 1 + 2 * WORD);
        }
        self.add(self.senders, if is_asking { PER_PEER } else { 8 });
        self.add(1, FIXED_FOR_PLAN);
    }

    /// Returns the number of periods that a stream's node remembers.
    fn weights(&mut self, body: &[u8]) -> usize {
        let cursor = &mut Cursor::new(body);
        let header = stream_slice::Header::read(cursor);
        self.list(cursor, self.float, 1);
        self.list(cursor, self.float, 2);
        header.window.oldest + 1
    }

    fn slice(&mut self, version: u32, body: &[u8]) -> Result<(), StoreError> {
        let cursor = &mut Cursor::new(body);
        cursor.word();
        cursor.long();
        self.identity(cursor);
        self.steps = self.list(cursor, 8, 2).len() / 8;
        self.table(cursor, self.steps);
        // The last row of feedback is the output's.
        self.table(cursor, self.steps.saturating_sub(1));
        cursor.list(8);
        cursor.bytes(4 * self.float);
        self.sender(cursor);
        for _ in 0..cursor.count(LEAST_SENDER) {
            self.sender(cursor);
        }
        self.inputs_and_outputs = 2;
        if version > 1 {
            self.additions(cursor);
        }
        self.add(self.steps, PER_STEP);
        self.add(self.steps.saturating_mul(self.inputs_and_outputs), 2 * self.float);
        cursor.finish()
    }

    /// What version 2 adds.
    fn additions(&mut self, cursor: &mut Cursor<'_>) {
        let further_outputs = cursor.count(2);
        for _ in 0..2 * further_outputs {
            self.list(cursor, 8, 1);
        }
        self.inputs_and_outputs = 1 + further_outputs + self.table(cursor, 0).max(1);
        self.add(self.inputs_and_outputs, 2 * LIST + 3 * self.float);
        if cursor.flag() {
            self.identity(cursor);
            cursor.word();
        }
        if cursor.flag() {
            cursor.word();
            cursor.word();
        }
        cursor.list(3 * self.float);
        cursor.list(self.float);
        for _ in 0..cursor.count(1) {
            cursor.word();
            self.add(1, size_of::<i32>());
        }
    }

    fn identity(&mut self, cursor: &mut Cursor<'_>) {
        self.list(cursor, 1, 1);
        self.list(cursor, 8, COPIES_OF_PARAMETERS);
    }

    /// A table whose first rows, so many as are `tapped`, have a tap for each entry that is not zero.
    /// Returns the number of all rows.
    fn table(&mut self, cursor: &mut Cursor<'_>, tapped: usize) -> usize {
        let rows = cursor.count(1);
        self.add(rows, LIST);
        let mut farthest = 1;
        for row in 0..rows {
            for (column, entry) in self.list(cursor, 8, 1).as_chunks().0.iter().enumerate() {
                if row < tapped && u64::from_le_bytes(*entry) << 1 != 0 {
                    self.add(1, 2 * WORD.max(self.float));
                    farthest = row.saturating_sub(column).max(farthest);
                }
            }
        }
        self.history += farthest;
        rows
    }

    fn sender(&mut self, cursor: &mut Cursor<'_>) {
        self.senders += 1;
        self.add(1, PER_SENDER);
        cursor.word();
        cursor.bytes(self.float);
        for &bits in cursor.list(1) {
            let payload = (usize::from(bits) * self.frame).div_ceil(8);
            self.payloads = self.payloads.saturating_add(payload);
        }
        self.list(cursor, self.float, 2);
    }

    /// A list of items with a fixed `size`, which takes so many times its stored bytes once it is loaded.
    fn list<'a>(&mut self, cursor: &mut Cursor<'a>, size: usize, times: usize) -> &'a [u8] {
        let bytes = cursor.list(size);
        self.add(times, bytes.len());
        bytes
    }

    #[inline(never)]
    fn add(&mut self, count: usize, size: usize) {
        self.heap = self.heap.saturating_add(count.saturating_mul(size));
    }
}
