//! The one packet that is not a frame: where its sender stands, and what it wants of whom.

use crate::node::FrameError;
use crate::node::framing::{Framing, STATUS_MARK};

const CHECK_BYTES: usize = 3;
/// The mark, the stage, a round and the check; the numbers come on top.
const FIXED_BYTES: usize = 3 + CHECK_BYTES;

/// How far a node has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Position {
    pub(super) stage: Stage,
    /// The epoch that it runs, or would run next.
    pub(super) epoch: u64,
    /// Whether it ran the epoch before that one, whose frames it then still has.
    pub(super) ran_previous: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// It has just been made, and is finding out where the network stands.
    Joining,
    /// It waits for readings.
    Idle,
    /// It has sent its frame of this round, and waits for its neighbours'.
    Round(usize),
}

/// What a status says to one neighbour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Note {
    /// "Send your frame of my round" or, from a node that is joining, "greet me".
    Request = 0,
    /// A greeting: "nothing that I know of suggests that you have run before".
    New = 1,
    /// A greeting: "you, or a node near us, may have run before".
    Known = 2,
}

/// A status that has passed its check.
#[derive(Debug, Clone, Copy)]
pub(super) struct Status<'a> {
    pub(super) sender: usize,
    pub(super) position: Position,
    notes: &'a [u8],
}

pub(super) fn is_status(packet: &[u8]) -> bool {
    packet.first() == Some(&STATUS_MARK)
}

/// The bytes of a status in `epoch` with a note for each of `nodes`.
pub(super) fn len(
    framing: Framing,
    sender: u32,
    epoch: u64,
    nodes: impl Iterator<Item = u32>,
) -> usize {
    let named = if framing.is_compact { 0 } else { number_len(sender.into()) };
    let notes = nodes.map(|node| number_len(u64::from(node) << 2));
    FIXED_BYTES + named + number_len(epoch) + notes.sum::<usize>()
}

/// Builds a status in a buffer that has room for at least one note.
pub(super) struct Writer<'a> {
    framing: Framing,
    sender: u32,
    bytes: &'a mut [u8],
    len: usize,
}

impl<'a> Writer<'a> {
    pub(super) fn new(
        framing: Framing,
        sender: u32,
        position: Position,
        bytes: &'a mut [u8],
    ) -> Self {
        let (stage, round) = match position.stage {
            Stage::Joining => (0, 0),
            Stage::Idle => (1, 0),
            Stage::Round(round) => (2, round as u8),
        };
        bytes[..3].copy_from_slice(&[
            STATUS_MARK,
            stage | u8::from(position.ran_previous) << 2,
            round,
        ]);
        let mut writer = Self { framing, sender, bytes, len: 3 };
        if !framing.is_compact {
            writer.number(sender.into());
        }
        writer.number(position.epoch);
        writer
    }

    /// Whether the note still fitted.
    pub(super) fn note(&mut self, node: u32, note: Note) -> bool {
        self.number(u64::from(node) << 2 | note as u64)
    }

    /// The packet's length.
    pub(super) fn finish(self) -> usize {
        let (body, rest) = self.bytes.split_at_mut(self.len);
        let check = self.framing.implied_check(self.sender, &[body]).to_le_bytes();
        rest[..CHECK_BYTES].copy_from_slice(&check[..CHECK_BYTES]);
        self.len + CHECK_BYTES
    }

    /// Seven bits per byte, lowest first; the top bit says that another byte follows.
    fn number(&mut self, number: u64) -> bool {
        let len = number_len(number);
        if self.len + len + CHECK_BYTES > self.bytes.len() {
            return false;
        }
        for (index, byte) in self.bytes[self.len..][..len].iter_mut().enumerate() {
            *byte = (number >> (7 * index)) as u8 & 0x7f | u8::from(index + 1 < len) << 7;
        }
        self.len += len;
        true
    }
}

fn number_len(number: u64) -> usize {
    (number | 1).ilog2() as usize / 7 + 1
}

fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    let len = bytes.iter().take(number_len(u64::MAX)).position(|byte| byte & 0x80 == 0)? + 1;
    let digits = bytes.split_off(..len)?;
    Some(digits.iter().rev().fold(0, |number, digit| number << 7 | u64::from(digit & 0x7f)))
}

impl<'a> Status<'a> {
    /// `reported` is the sender according to the link layer.
    pub(super) fn read(
        framing: Framing,
        reported: Option<usize>,
        packet: &'a [u8],
    ) -> Result<Self, FrameError> {
        let (body, check) = packet.split_last_chunk::<CHECK_BYTES>().ok_or(FrameError::Mismatch)?;
        let &[_, flags, round, ref rest @ ..] = body else { return Err(FrameError::Mismatch) };
        let mut rest = rest;
        let sender = match framing.is_compact {
            true => reported.ok_or(FrameError::NoSender)?,
            false => take_number(&mut rest).ok_or(FrameError::Mismatch)? as usize,
        };
        let expected = framing.implied_check(sender as u32, &[body]).to_le_bytes();
        if check[..] != expected[..CHECK_BYTES] || reported.is_some_and(|other| other != sender) {
            return Err(FrameError::Mismatch);
        }
        let stage = match flags & !4 {
            0 => Stage::Joining,
            1 => Stage::Idle,
            2 => Stage::Round(round.into()),
            _ => return Err(FrameError::Damaged),
        };
        let epoch = take_number(&mut rest).ok_or(FrameError::Damaged)?;
        let position = Position { stage, epoch, ran_previous: flags & 4 != 0 };
        Ok(Self { sender, position, notes: rest })
    }

    /// What it says to `node`.
    pub(super) fn notes_for(&self, node: u32) -> impl Iterator<Item = Note> + use<'a> {
        let mut rest = self.notes;
        let own = core::iter::from_fn(move || take_number(&mut rest))
            .filter(move |number| number >> 2 == u64::from(node));
        own.filter_map(|number| {
            [Note::Request, Note::New, Note::Known].get(number as usize & 3).copied()
        })
    }
}

impl Position {
    /// The first epoch of which it can still send frames.
    pub(super) fn first_kept_epoch(self) -> u64 {
        self.epoch.saturating_sub(self.ran_previous.into())
    }

    /// The first epoch in which it may still wait for a node that has not begun that epoch.
    pub(super) fn first_open_epoch(self) -> u64 {
        match self.stage {
            Stage::Round(1..) => self.epoch.saturating_add(1),
            _ if self.ran_previous => self.epoch,
            // It skipped an epoch. Its neighbours' neighbours have not, and need that epoch run.
            _ => self.epoch.saturating_sub(1),
        }
    }
}
