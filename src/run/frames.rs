//! Measuring the frames that nodes would send, by really encoding them.

use ndarray::{ArrayRef2, ArrayView2, Axis};

use crate::code::Context;
use crate::code::payload::Place;
use crate::node::Frame;
use crate::node::framing::check_frame_signals;
use crate::support::parallel;
use crate::{Plan, Real, Result};

/// Signals are encoded in pieces of about this many messages.
const MESSAGES_PER_PIECE: usize = 1 << 22;
const MESSAGES_FOR_THREADS: usize = 1 << 12;

/// What [`Plan::measure_frames`] found.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FrameSizes {
    /// The mean payload per signal, padding included, weighted by cost as
    /// [`spent_bits`](Plan::spent_bits) is.
    pub payload_bits: f64,
    /// The mean bytes that a sending node transmits per epoch, in all rounds and without loss: its
    /// frames, and the overhead of the plan's link if there is one.
    ///
    /// A last epoch that is not full counts only if it is the only one.
    pub bytes_per_epoch: f64,
}

/// One node's codes of one round, for many signals.
pub(crate) struct SenderCodes<'a, T> {
    plan: &'a Plan<T>,
    /// `round·nodes + row`.
    pub(crate) index: usize,
    first_signal: u64,
    pub(crate) codes: &'a [u32],
}

impl<T: Real> SenderCodes<'_, T> {
    /// The context of a frame that starts with code number `first`.
    pub(crate) fn context<'a>(&'a self, first: usize, model: &'a [i32]) -> Context<'a, T> {
        let (plan, nodes) = (self.plan, self.plan.node_count());
        let (sender, round) = (plan.shift.node_of_row[self.index % nodes], self.index / nodes);
        let first_signal = self.first_signal.wrapping_add(first as u64);
        plan.codec.context(Place { sender, round, first_signal }, plan.format(self.index), model)
    }

    /// The length of each frame's payload.
    pub(crate) fn payloads(&self, frame: usize, model: &[i32]) -> impl Iterator<Item = usize> {
        let format = self.plan.format(self.index);
        let mut bytes = vec![0; format.packed_len(frame)];
        self.codes.chunks(frame).enumerate().map(move |(epoch, codes)| {
            let room = &mut bytes[..format.packed_len(codes.len())];
            self.plan.codec.write(&self.context(epoch * frame, model), codes, room)
        })
    }

    /// Whether the first frame decodes to its codes.
    pub(crate) fn comes_back(&self, frame: usize, model: &[i32]) -> bool {
        let (codes, context) = (&self.codes[..frame.min(self.codes.len())], self.context(0, model));
        let (mut bytes, mut decoded) =
            (vec![0; self.plan.format(self.index).packed_len(codes.len())], codes.to_vec());
        let len = self.plan.codec.write(&context, codes, &mut bytes);
        self.plan.codec.read(&context, &bytes[..len], &mut decoded);
        decoded == codes
    }
}

impl<T: Real> Plan<T> {
    /// Encodes the frames that the nodes would send for `signals`, with `readings_per_frame`
    /// consecutive ones in each, and reports their sizes.
    ///
    /// # Errors
    /// As [`run`](Self::run), or if a frame cannot hold that many readings.
    pub fn measure_frames(
        &self,
        signals: &ArrayRef2<T>,
        readings_per_frame: usize,
    ) -> Result<FrameSizes> {
        let frame = usize::from(check_frame_signals(readings_per_frame)?);
        if let Some(link) = self.link {
            link.check_fit(frame, self.bits.iter().copied().max().unwrap_or(0))?;
        }
        self.check_readings(signals.view(), false)?;
        let (count, nodes) = (signals.ncols(), self.node_count());
        let epochs = (count / frame).max(count.min(1));
        // For each message that is sent, its bytes in all epochs and in those that count.
        let mut totals = Vec::new();
        if self.codec.code.is_none() {
            let sent = (0..self.bits.len()).filter(|&index| self.bits[index] > 0);
            totals.extend(sent.map(|index| {
                let [full, last] =
                    [frame, count % frame].map(|codes| self.format(index).packed_len(codes));
                let all = count / frame * full + last;
                (index, all, if count < frame { all } else { all - last })
            }));
        } else {
            let piece = (MESSAGES_PER_PIECE / self.bits.len().max(1) / frame).max(1) * frame;
            for (first, signals) in
                (0..).step_by(piece).zip(signals.axis_chunks_iter(Axis(1), piece))
            {
                totals.extend(self.map_senders(signals, first as u64, |sender| {
                    let lengths: Vec<usize> =
                        sender.payloads(frame, self.models.get(sender.index)).collect();
                    let counted = lengths.iter().take(epochs.saturating_sub(first / frame)).sum();
                    (sender.index, lengths.iter().sum(), counted)
                }));
            }
        }
        let weighted: f64 = totals
            .iter()
            .map(|&(index, all, _)| all as f64 * f64::from(self.costs[index % nodes]))
            .sum();
        let counted: usize = totals.iter().map(|total| total.2).sum();
        let senders = self.bits.iter().take(nodes).filter(|&&bits| bits > 0).count();
        let overhead =
            self.link.map_or(Frame::OVERHEAD, |link| link.overhead() + Frame::COMPACT_OVERHEAD);
        let headers = if senders * epochs > 0 { (self.order() * overhead) as f64 } else { 0.0 };
        Ok(FrameSizes {
            // An empty sum is −0.
            payload_bits: 8.0 * weighted.abs() / count.max(1) as f64,
            bytes_per_epoch: headers + counted as f64 / (senders * epochs).max(1) as f64,
        })
    }

    /// What one signal costs at full widths, with the padding of frames of `frame` readings.
    pub(crate) fn padded_bits(&self, frame: usize) -> f64 {
        let messages = (0..self.bits.len()).zip(self.costs.iter().cycle());
        let bytes = messages
            .map(|(index, &cost)| self.format(index).packed_len(frame) as f64 * f64::from(cost));
        8.0 * bytes.sum::<f64>() / frame as f64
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
            let sender = SenderCodes { plan: self, index, first_signal, codes: &[] };
            let quantizer = sender.context(0, &[]).messages;
            let codes: Vec<u32> = messages
                .iter()
                .enumerate()
                .map(|(signal, &value)| quantizer.encode(signal, value).0)
                .collect();
            work(&SenderCodes { codes: &codes, ..sender })
        })
    }
}
