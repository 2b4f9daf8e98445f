//! The bytes that carry one node's messages of one round.

use super::framing::NEWEST_VERSION;

/// Why a frame was refused. But for a [`Conflict`](Self::Conflict), the node is as it was before.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum FrameError {
    /// It is cut short, or has bytes to spare.
    #[error("the frame has {found} bytes, but needs {expected}")]
    #[non_exhaustive]
    WrongLength { expected: usize, found: usize },

    /// It is in a format that this release does not know.
    #[error("the frame has format version {found}, but this release reads up to {NEWEST_VERSION}")]
    #[non_exhaustive]
    UnknownVersion { found: u8 },

    /// Its checksum is wrong, or its padding is not zero.
    #[error("the frame is damaged")]
    Damaged,

    /// Its check fails. The check of a version-2 frame also covers fields that are not sent, so the
    /// cause cannot be told.
    #[error(
        "the frame is damaged, or from another plan, sender or number of signals, or a distant epoch"
    )]
    Mismatch,

    /// It is a compact frame, which does not name its sender.
    #[error("this plan's frames are compact, so pass the sender that the link layer reports")]
    NoSender,

    /// Its sender runs another plan.
    #[error("the frame belongs to plan {found:08x}, but this node runs plan {expected:08x}")]
    #[non_exhaustive]
    OtherPlan { expected: u32, found: u32 },

    /// It belongs to earlier or later readings. Frames hold an epoch's low 32 bits.
    #[error("the frame belongs to epoch {found}, but this node is in epoch {expected}")]
    #[non_exhaustive]
    OtherEpoch { expected: u32, found: u32 },

    /// Its sender is not a neighbour.
    #[error("node {sender} is not a neighbour")]
    #[non_exhaustive]
    Stranger { sender: usize },

    /// Its round is past the plan's last.
    #[error("there is no round {round}: the plan has {rounds} rounds, numbered from 0")]
    #[non_exhaustive]
    NoSuchRound { round: usize, rounds: usize },

    /// Its sender puts another number of signals in a frame.
    #[error("the frame carries {found} signals, but this node takes {expected} at a time")]
    #[non_exhaustive]
    OtherSignalCount { expected: usize, found: usize },

    /// It contradicts a frame that the node already holds, as after a sender's restart.
    ///
    /// Neither version can be trusted, so the node marks what rests on either as degraded. That
    /// includes an output that it has already given, and frames that it has already sent, which
    /// `poll_frame` gives again.
    #[error("node {sender} has sent two different frames for round {round}")]
    #[non_exhaustive]
    Conflict { sender: usize, round: usize },
}

/// A frame to send to every neighbour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) round: usize,
    pub(super) payload_bits: usize,
}

impl<'a> Frame<'a> {
    /// The bytes of header and checksum in a full frame.
    pub const OVERHEAD: usize = 19;
    /// The same in a compact frame, which plans for a [`Link`](super::Link) use.
    pub(crate) const COMPACT_OVERHEAD: usize = 4;

    /// What to put on the link.
    #[must_use]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The round, from 0.
    #[must_use]
    pub fn round(&self) -> usize {
        self.round
    }

    /// The bits that the plan pays for: the message's width times the number of signals, or
    /// the whole bytes that a lossless code made of them.
    #[must_use]
    pub fn payload_bits(&self) -> usize {
        self.payload_bits
    }

    /// All other bits: the header, the checksum and the padding of the payload's last byte.
    #[must_use]
    pub fn framing_bits(&self) -> usize {
        8 * self.bytes.len() - self.payload_bits
    }
}
