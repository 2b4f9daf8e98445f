//! A stream's packet: a compact frame's header with marks in place of the round, and a code for each round.

use crate::Real;
use crate::code::packing::{Unpacker, pack};
use crate::node::framing::{Framing, compact_epoch};
use crate::node::plan::Sender;
use crate::node::{Frame, FrameError, NodePlan};
use crate::quantizer::format::Messages;

pub(crate) const HEADER_BYTES: usize = Frame::COMPACT_OVERHEAD;

/// What a packet says besides its codes, or has in its check.
#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub(super) stream_id: u32,
    pub(super) sender: u32,
    pub(super) epoch: u64,
    pub(super) marks: u8,
}

impl Header {
    fn word(self, payload: &[u8]) -> [u8; HEADER_BYTES] {
        // No frame has 0 signals, so neither passes for the other.
        let framing =
            Framing { plan_id: self.stream_id, signals: 0, is_compact: true, is_coded: false };
        framing.compact_word(self.marks, self.sender, self.epoch, payload)
    }
}

impl<T> Sender<T> {
    pub(crate) fn packet_len(&self) -> usize {
        let bits: usize = self.formats.iter().map(|format| usize::from(format.bits)).sum();
        HEADER_BYTES + bits.div_ceil(8)
    }
}

/// The quantizer of a sender's `round` in the packet of `epoch`, which belongs to an earlier reading.
pub(super) fn quantizer<'a, T: Real>(
    plan: &'a NodePlan<T>,
    sender: &Sender<T>,
    round: usize,
    epoch: u64,
) -> Messages<'a, T> {
    Messages {
        quantizer: &*plan.codec.quantizer,
        seed: plan.codec.seed,
        sender: sender.node,
        round,
        first_signal: epoch.wrapping_sub(round as u64),
        format: sender.formats[round],
    }
}

pub(super) fn write<T>(header: Header, own: &Sender<T>, codes: &[u32], packet: &mut [u8]) {
    let (head, payload) = packet.split_at_mut(HEADER_BYTES);
    pack(codes.iter().zip(&own.formats).map(|(&code, format)| (code, format.bits)), payload);
    head.copy_from_slice(&header.word(payload));
}

/// Checks a packet, and returns its header. Of the epochs with its low bits, it is taken to be in the
/// one nearest to `own_epoch`.
pub(super) fn open<T>(
    stream_id: u32,
    sender: &Sender<T>,
    own_epoch: u64,
    packet: &[u8],
) -> Result<Header, FrameError> {
    let expected = sender.packet_len();
    if packet.len() != expected {
        return Err(FrameError::WrongLength { expected, found: packet.len() });
    }
    let (head, payload) = packet.split_at(HEADER_BYTES);
    let epoch = compact_epoch(own_epoch, head[1]);
    let header = Header { stream_id, sender: sender.node, epoch, marks: head[0] };
    if head == header.word(payload) { Ok(header) } else { Err(FrameError::Mismatch) }
}

/// Decodes a packet that [`open`] has passed.
pub(super) fn read<T: Real>(
    plan: &NodePlan<T>,
    sender: &Sender<T>,
    epoch: u64,
    packet: &[u8],
    values: &mut [T],
) {
    let mut codes = Unpacker::new(&packet[HEADER_BYTES..]);
    for (round, value) in values.iter_mut().enumerate() {
        let bits = sender.formats[round].bits;
        let code = if bits > 0 { codes.take(bits) } else { 0 };
        *value = quantizer(plan, sender, round, epoch).decode(0, code);
    }
}
