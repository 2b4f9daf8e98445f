//! Measuring the frames that nodes would send, by really encoding them.

use ndarray::{ArrayRef2, Axis};

use crate::node::Frame;
use crate::node::framing::check_frame_signals;
use crate::{Plan, Real, Result};

/// Signals are encoded in pieces of about this many messages.
const MESSAGES_PER_PIECE: usize = 1 << 22;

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
        if let Some(link) = self.program.link {
            link.check_fit(frame, self.program.widest())?;
        }
        self.program.check_readings(signals.view(), false)?;
        let (count, nodes) = (signals.ncols(), self.node_count());
        let epochs = (count / frame).max(count.min(1));
        // For each message that is sent, its bytes in all epochs and in those that count.
        let mut totals = Vec::new();
        if self.program.codec.code.is_none() {
            let sent = (0..self.program.bits.len()).filter(|&index| self.program.bits[index] > 0);
            totals.extend(sent.map(|index| {
                let [full, last] = [frame, count % frame]
                    .map(|codes| self.program.format(index).packed_len(codes));
                let all = count / frame * full + last;
                (index, all, if count < frame { all } else { all - last })
            }));
        } else {
            let piece =
                (MESSAGES_PER_PIECE / self.program.bits.len().max(1) / frame).max(1) * frame;
            for (first, signals) in
                (0..).step_by(piece).zip(signals.axis_chunks_iter(Axis(1), piece))
            {
                totals.extend(self.program.map_senders(signals, first as u64, |sender| {
                    let lengths: Vec<usize> =
                        sender.payloads(frame, self.program.models.get(sender.index)).collect();
                    let counted = lengths.iter().take(epochs.saturating_sub(first / frame)).sum();
                    (sender.index, lengths.iter().sum(), counted)
                }));
            }
        }
        let weighted: f64 = totals
            .iter()
            .map(|&(index, all, _)| all as f64 * f64::from(self.spending.costs[index % nodes]))
            .sum();
        let counted: usize = totals.iter().map(|total| total.2).sum();
        let senders = self.program.bits.iter().take(nodes).filter(|&&bits| bits > 0).count();
        let overhead = self
            .program
            .link
            .map_or(Frame::OVERHEAD, |link| link.overhead() + Frame::COMPACT_OVERHEAD);
        let headers = if senders * epochs > 0 { (self.order() * overhead) as f64 } else { 0.0 };
        Ok(FrameSizes {
            // An empty sum is −0.
            payload_bits: 8.0 * weighted.abs() / count.max(1) as f64,
            bytes_per_epoch: headers + counted as f64 / (senders * epochs).max(1) as f64,
        })
    }
}
