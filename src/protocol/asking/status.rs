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
    /// "Send your frame of my round" or, from a node that is joining, "greet me". From one that
    /// waits for readings, "wait for me again".
    Request,
    Greeting(Greeting),
}

/// What a node knows of the earlier lives of a neighbour that is joining.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Greeting {
    /// "Nothing that I know of suggests that you have run before."
    New,
    /// "You may have run before, but I know of no frame of yours from so many epochs after mine on."
    Known { unseen_after: u64 },
    /// "I am joining too, and cannot tell yet."
    Unsure,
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

/// The bytes of a status in `epoch` with a note for each of `nodes`, and a byte for its argument.
pub(super) fn len(
    framing: Framing,
    sender: u32,
    epoch: u64,
    nodes: impl Iterator<Item = u32>,
) -> usize {
    let named = if framing.is_compact { 0 } else { number_len(sender.into()) };
    let notes = nodes.map(|node| number_len(u64::from(node) << 2) + 1);
    FIXED_BYTES + named + number_len(epoch) + notes.sum::<usize>()
}

/// Builds a status in a buffer that has room for at least one note.
pub(super) struct Writer<'a> {
    framing: Framing,
    sender: u32,
    bytes: &'a mut [u8],
    len: usize,
    has_notes: bool,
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
        let mut writer = Self { framing, sender, bytes, len: 3, has_notes: false };
        if !framing.is_compact {
            writer.number(sender.into());
        }
        writer.number(position.epoch);
        writer
    }

    /// Adds a note if it fits, and returns whether that is the end of it. One that cannot fit even
    /// alone is dropped, so that polling comes to an end.
    pub(super) fn settles(&mut self, node: u32, note: Note) -> bool {
        let (kind, argument) = match note {
            Note::Request => (0, None),
            Note::Greeting(Greeting::New) => (1, None),
            Note::Greeting(Greeting::Known { unseen_after }) => (2, Some(unseen_after)),
            Note::Greeting(Greeting::Unsure) => (3, None),
        };
        let numbers = [Some(u64::from(node) << 2 | kind), argument].into_iter().flatten();
        let needed: usize = numbers.clone().map(number_len).sum();
        let fits = self.len + needed + CHECK_BYTES <= self.bytes.len();
        if fits {
            for number in numbers {
                self.number(number);
            }
        }
        let is_first = !core::mem::replace(&mut self.has_notes, true);
        fits || is_first
    }

    /// The packet's length.
    pub(super) fn finish(self) -> usize {
        let (body, rest) = self.bytes.split_at_mut(self.len);
        let check = self.framing.implied_check(self.sender, &[body]).to_le_bytes();
        rest[..CHECK_BYTES].copy_from_slice(&check[..CHECK_BYTES]);
        self.len + CHECK_BYTES
    }

    /// Seven bits per byte, lowest first; the top bit says that another byte follows.
    fn number(&mut self, number: u64) {
        let len = number_len(number);
        for (index, byte) in self.bytes[self.len..][..len].iter_mut().enumerate() {
            *byte = (number >> (7 * index)) as u8 & 0x7f | u8::from(index + 1 < len) << 7;
        }
        self.len += len;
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
        self.notes().filter_map(move |(to, note)| (to == u64::from(node)).then_some(note))
    }

    /// How many nodes it asks for something.
    pub(super) fn request_count(&self) -> usize {
        self.notes().filter(|(_, note)| *note == Note::Request).count()
    }

    /// Each note, and whom it is for.
    fn notes(&self) -> impl Iterator<Item = (u64, Note)> + use<'a> {
        let mut rest = self.notes;
        core::iter::from_fn(move || {
            let number = take_number(&mut rest)?;
            let note = match number & 3 {
                0 => Note::Request,
                1 => Note::Greeting(Greeting::New),
                2 => Note::Greeting(Greeting::Known { unseen_after: take_number(&mut rest)? }),
                _ => Note::Greeting(Greeting::Unsure),
            };
            Some((number >> 2, note))
        })
    }
}

impl Position {
    /// The first epoch of which it can still send frames.
    pub(super) fn first_kept_epoch(self) -> u64 {
        match self.stage {
            // Its epoch is not settled yet.
            Stage::Joining => 0,
            _ => self.epoch.saturating_sub(self.ran_previous.into()),
        }
    }

    /// The latest epoch and round whose frame it has sent, if it has just run any.
    pub(super) fn reached(self) -> Option<(u64, usize)> {
        match self.stage {
            Stage::Round(round) => Some((self.epoch, round)),
            Stage::Idle if self.ran_previous => Some((self.epoch.checked_sub(1)?, usize::MAX)),
            Stage::Idle | Stage::Joining => None,
        }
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
