//! The header and check around a payload. `docs/formats.md` has the layouts.

use crc::{CRC_16_IBM_3740, Crc};

use super::{Frame, FrameError, NodePlan};
use crate::error::check_parameter;
use crate::support::checksum::CRC32;
use crate::{Real, Result};

pub(super) const NEWEST_VERSION: u8 = 2;
pub(super) const DEGRADED: u8 = 0x80;
/// A compact frame has seven bits for its round, and the protocol's status packets take the last.
pub(crate) const STATUS_MARK: u8 = 0x7f;
const FULL_HEADER_BYTES: usize = 17;
const FULL_CHECK_BYTES: usize = Frame::OVERHEAD - FULL_HEADER_BYTES;
const COMPACT_EPOCH_BITS: u32 = 4;
static FULL_CHECK: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// What a frame says besides its codes, or has in its check.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) degraded: bool,
    pub(crate) epoch: u64,
    pub(crate) sender: u32,
    pub(crate) round: usize,
}

/// A neighbour's frame that has passed every check but that of its epoch.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Heard<'a> {
    pub(crate) header: Header,
    /// The sender's place among the neighbours.
    pub(crate) neighbour: usize,
    pub(crate) payload: &'a [u8],
}

/// How one node's frames are laid out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Framing {
    pub(crate) plan_id: u32,
    pub(crate) signals: u16,
    pub(crate) is_compact: bool,
    /// Whether a lossless code may shorten the payloads.
    pub(crate) is_coded: bool,
}

impl Framing {
    pub(crate) fn overhead(self) -> usize {
        if self.is_compact { Frame::COMPACT_OVERHEAD } else { Frame::OVERHEAD }
    }

    pub(super) fn payload_start(self) -> usize {
        if self.is_compact { Frame::COMPACT_OVERHEAD } else { FULL_HEADER_BYTES }
    }

    /// Writes the header and check of a `frame` whose payload is in place.
    pub(super) fn seal(self, header: Header, frame: &mut [u8]) {
        if self.is_compact {
            let (head, payload) = frame.split_at_mut(Frame::COMPACT_OVERHEAD);
            return head.copy_from_slice(&self.compact_header(header, payload));
        }
        // Version 1 has neither short payloads nor an epoch's high word.
        let version = if self.is_coded || header.epoch >> 32 != 0 { 2 } else { 1 };
        let (body, check) = frame.split_at_mut(frame.len() - FULL_CHECK_BYTES);
        body[0] = version | if header.degraded { DEGRADED } else { 0 };
        body[1..5].copy_from_slice(&self.plan_id.to_le_bytes());
        body[5..9].copy_from_slice(&(header.epoch as u32).to_le_bytes());
        body[9..13].copy_from_slice(&header.sender.to_le_bytes());
        body[13..15].copy_from_slice(&(header.round as u16).to_le_bytes());
        body[15..17].copy_from_slice(&self.signals.to_le_bytes());
        check.copy_from_slice(&full_check(body, header.epoch));
    }

    /// The check over `parts`, and over all that sender and receiver must agree on but never send.
    pub(crate) fn implied_check(self, sender: u32, parts: &[&[u8]]) -> u32 {
        let mut digest = CRC32.digest();
        digest.update(&self.plan_id.to_le_bytes());
        digest.update(&sender.to_le_bytes());
        digest.update(&self.signals.to_le_bytes());
        parts.iter().for_each(|part| digest.update(part));
        digest.finalize()
    }

    fn compact_header(self, header: Header, payload: &[u8]) -> [u8; Frame::COMPACT_OVERHEAD] {
        let first = header.round as u8 | if header.degraded { DEGRADED } else { 0 };
        self.compact_word(first, header.sender, header.epoch, payload)
    }

    /// The byte `first`, the epoch's low bits and the check.
    pub(super) fn compact_word(
        self,
        first: u8,
        sender: u32,
        epoch: u64,
        payload: &[u8],
    ) -> [u8; Frame::COMPACT_OVERHEAD] {
        let check = self.implied_check(sender, &[&epoch.to_le_bytes(), &[first], payload]);
        let low_epoch = epoch as u32 % (1 << COMPACT_EPOCH_BITS);
        (u32::from(first) | low_epoch << 8 | check << (8 + COMPACT_EPOCH_BITS)).to_le_bytes()
    }

    /// Checks a frame. Of the epochs with its low bits, it is taken to be in the one nearest to
    /// `own_epoch`. `sender` is what the link layer reports, if anything.
    pub(crate) fn open<'a, T: Real>(
        self,
        plan: &NodePlan<T>,
        own_epoch: u64,
        sender: Option<usize>,
        frame: &'a [u8],
    ) -> Result<Heard<'a>, FrameError> {
        if self.is_compact {
            return self.open_compact(plan, own_epoch, sender.ok_or(FrameError::NoSender)?, frame);
        }
        let heard = self.open_full(plan, own_epoch, frame)?;
        let agrees = sender.is_none_or(|sender| sender == heard.header.sender as usize);
        if agrees { Ok(heard) } else { Err(FrameError::Mismatch) }
    }

    fn open_compact<'a, T: Real>(
        self,
        plan: &NodePlan<T>,
        own_epoch: u64,
        sender: usize,
        frame: &'a [u8],
    ) -> Result<Heard<'a>, FrameError> {
        let too_short = FrameError::WrongLength { expected: self.overhead(), found: frame.len() };
        let (head, payload) = frame.split_first_chunk().ok_or(too_short)?;
        let neighbour = plan.neighbour_index(sender)?;
        let header = Header {
            degraded: head[0] & DEGRADED != 0,
            epoch: compact_epoch(own_epoch, head[1]),
            sender: sender as u32,
            round: (head[0] & !DEGRADED).into(),
        };
        if *head != self.compact_header(header, payload) {
            return Err(FrameError::Mismatch);
        }
        plan.check_round(header.round)?;
        self.check_payload(plan.neighbours[neighbour].formats[header.round].bits, payload)?;
        Ok(Heard { header, neighbour, payload })
    }

    fn open_full<'a, T: Real>(
        self,
        plan: &NodePlan<T>,
        own_epoch: u64,
        frame: &'a [u8],
    ) -> Result<Heard<'a>, FrameError> {
        let version = frame.first().map_or(1, |first| first & !DEGRADED);
        if !(1..=NEWEST_VERSION).contains(&version) {
            return Err(FrameError::UnknownVersion { found: version });
        }
        if frame.len() < Frame::OVERHEAD {
            return Err(FrameError::WrongLength { expected: Frame::OVERHEAD, found: frame.len() });
        }
        let half = |at: usize| u16::from_le_bytes([frame[at], frame[at + 1]]);
        let word = |at: usize| u32::from(half(at)) | u32::from(half(at + 2)) << 16;
        if word(1) != self.plan_id {
            return Err(FrameError::OtherPlan { expected: self.plan_id, found: word(1) });
        }
        let low_epoch = word(5).into();
        let header = Header {
            degraded: frame[0] & DEGRADED != 0,
            epoch: if version == 1 { low_epoch } else { nearest_epoch(own_epoch, low_epoch, 32) },
            sender: word(9),
            round: half(13).into(),
        };
        plan.check_round(header.round)?;
        let neighbour = plan.neighbour_index(header.sender as usize)?;
        if half(15) != self.signals {
            let (expected, found) = (self.signals.into(), half(15).into());
            return Err(FrameError::OtherSignalCount { expected, found });
        }
        let (body, check) = frame.split_at(frame.len() - FULL_CHECK_BYTES);
        let payload = &body[FULL_HEADER_BYTES..];
        self.check_payload(plan.neighbours[neighbour].formats[header.round].bits, payload)?;
        if check != full_check(body, header.epoch) {
            return Err(if version == 1 { FrameError::Damaged } else { FrameError::Mismatch });
        }
        Ok(Heard { header, neighbour, payload })
    }

    /// A payload is shorter than its packed codes, or is those with zeros for padding.
    fn check_payload(self, width: u8, payload: &[u8]) -> Result<(), FrameError> {
        let bits = usize::from(width) * usize::from(self.signals);
        let packed = bits.div_ceil(8);
        // A node does not know the width of a neighbour that it need not hear.
        if width == 0 || self.is_coded && payload.len() < packed {
            return Ok(());
        }
        if payload.len() != packed {
            let [expected, found] = [packed, payload.len()].map(|len| len + self.overhead());
            return Err(FrameError::WrongLength { expected, found });
        }
        let is_padded = bits.is_multiple_of(8) || payload[packed - 1] >> (bits % 8) == 0;
        if is_padded { Ok(()) } else { Err(FrameError::Damaged) }
    }
}

pub(crate) fn check_frame_signals(signals: usize) -> Result<u16> {
    let fits = (1..=usize::from(u16::MAX)).contains(&signals);
    check_parameter(fits, "the number of signals in a frame", signals as f64, "1 to 65535")?;
    Ok(signals as u16)
}

/// From version 2 on, the check also covers the epoch's high word.
fn full_check(body: &[u8], epoch: u64) -> [u8; FULL_CHECK_BYTES] {
    let mut digest = FULL_CHECK.digest();
    digest.update(body);
    if body[0] & !DEGRADED > 1 {
        digest.update(&((epoch >> 32) as u32).to_le_bytes());
    }
    digest.finalize().to_le_bytes()
}

/// The epoch that a compact header's `second` byte stands for.
pub(super) fn compact_epoch(own: u64, second: u8) -> u64 {
    nearest_epoch(own, second.into(), COMPACT_EPOCH_BITS)
}

/// The epoch nearest to `own` whose lowest `bits` bits are those of `low`.
fn nearest_epoch(own: u64, low: u64, bits: u32) -> u64 {
    let ahead = (low.wrapping_sub(own) << (64 - bits)) as i64 >> (64 - bits);
    own.wrapping_add_signed(ahead)
}
