//! The messages and codes that a run gives rise to.

use std::ops::Range;

use ndarray::{ArrayView2, Axis, Slice};

use super::Program;
use crate::Real;
use crate::code::Context;
use crate::code::payload::Place;
use crate::kernel::WIDE;
use crate::kernel::batch::{Batch, Shape};
use crate::support::parallel;

const MESSAGES_FOR_THREADS: usize = 1 << 12;

/// One node's codes of one round, for many signals.
pub(crate) struct SenderCodes<'a, T> {
    program: &'a Program<T>,
    /// `round·nodes + row`.
    pub(crate) index: usize,
    first_signal: u64,
    pub(crate) codes: &'a [u32],
}

impl<T: Real> SenderCodes<'_, T> {
    /// The codes of some of the signals.
    pub(crate) fn part(&self, signals: Range<usize>) -> Self {
        let first_signal = self.first_signal.wrapping_add(signals.start as u64);
        Self { first_signal, codes: &self.codes[signals], ..*self }
    }

    /// The context of a frame that starts with code number `first`.
    pub(crate) fn context<'a>(&'a self, first: usize, model: &'a [i32]) -> Context<'a, T> {
        let program = self.program;
        let nodes = program.node_count();
        let sender = program.shift.node_of_row[self.index % nodes];
        let round = self.index / nodes;
        let first_signal = self.first_signal.wrapping_add(first as u64);
        program.codec.context(
            Place { sender, round, first_signal },
            program.format(self.index),
            model,
        )
    }

    /// The length of each frame's payload.
    pub(crate) fn payloads(&self, frame: usize, model: &[i32]) -> impl Iterator<Item = usize> {
        let format = self.program.format(self.index);
        let mut bytes = vec![0; format.packed_len(frame)];
        self.codes.chunks(frame).enumerate().map(move |(epoch, codes)| {
            let room = &mut bytes[..format.packed_len(codes.len())];
            self.program.codec.write(&self.context(epoch * frame, model), codes, room)
        })
    }

    /// Whether the first frame decodes to its codes.
    pub(crate) fn comes_back(&self, frame: usize, model: &[i32]) -> bool {
        let codes = &self.codes[..frame.min(self.codes.len())];
        let context = self.context(0, model);
        let mut bytes = vec![0; self.program.format(self.index).packed_len(codes.len())];
        let mut decoded = codes.to_vec();
        let len = self.program.codec.write(&context, codes, &mut bytes);
        self.program.codec.read(&context, &bytes[..len], &mut decoded);
        decoded == codes
    }
}

impl<T: Real> Program<T> {
    /// Every message of a run of checked `signals` before it is quantized, as `[message][signal]`.
    pub(crate) fn messages_by_row(&self, signals: ArrayView2<'_, T>, first_signal: u64) -> Vec<T> {
        let mut messages = vec![T::zero(); self.bits.len() * signals.ncols()];
        let wide = signals.ncols() / WIDE * WIDE;
        self.record_messages::<WIDE>(signals, first_signal, 0..wide, &mut messages);
        self.record_messages::<1>(signals, first_signal, wide..signals.ncols(), &mut messages);
        messages
    }

    fn record_messages<const LANES: usize>(
        &self,
        signals: ArrayView2<'_, T>,
        first_signal: u64,
        columns: Range<usize>,
        messages: &mut [T],
    ) {
        let job = self.job(self.codec.seed);
        for first in columns.step_by(LANES) {
            let mut batch =
                Batch::<T, LANES>::new(&job, Shape { keeps_messages: true, ..Shape::default() });
            batch.load(signals.slice_axis(Axis(1), Slice::from(first..first + LANES)));
            let mut senders = messages.chunks_mut(signals.ncols());
            for round in 0..self.order() {
                batch.advance(round, first_signal.wrapping_add(first as u64));
                for (row, own) in (0..self.node_count()).zip(&mut senders) {
                    own[first..first + LANES].copy_from_slice(&batch.messages(row));
                }
            }
        }
    }

    /// Runs checked `signals`, and calls `work` with the codes of each message that is sent.
    pub(crate) fn map_senders<R: Send>(
        &self,
        signals: ArrayView2<'_, T>,
        first_signal: u64,
        work: impl Fn(&SenderCodes<'_, T>) -> R + Sync + Send,
    ) -> Vec<R> {
        let messages = self.messages_by_row(signals, first_signal);
        let sent = messages
            .chunks(signals.ncols().max(1))
            .enumerate()
            .filter(|(index, _)| self.bits[*index] > 0);
        parallel::map(sent, messages.len() >= MESSAGES_FOR_THREADS, |(index, messages)| {
            let sender = SenderCodes { program: self, index, first_signal, codes: &[] };
            let codes = sender.context(0, &[]).messages.codes(messages);
            work(&SenderCodes { codes: &codes, ..sender })
        })
    }
}
