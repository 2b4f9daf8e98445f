//! Nodes of stored plans, and the packets that a fuzzer sends them.

use std::io::Cursor;

use arbitrary::Arbitrary;
use crc::{CRC_16_IBM_3740, CRC_32_ISO_HDLC, Crc};
use graphquant::node::Node;
use graphquant::{Plan, Real};

use crate::edit::Edit;

pub const SIGNALS: usize = 16;
/// The node under test, which has two neighbours or more in every plan.
pub const SUBJECT: usize = 1;
const STATUS_MARK: u8 = 0x7f;
const FULL_CHECK: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);
const IMPLIED_CHECK: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// Runs one epoch without loss, and returns the nodes and each frame with its sender. `None` if
/// the frames do not fit the plan's link.
pub fn exchange<T: Real>(plan: &Plan<T>) -> Option<(Vec<Node<T>>, Vec<Packet>)> {
    let started = |index| {
        let mut node = Node::new(plan.node(index).unwrap(), SIGNALS).ok()?;
        node.start(&readings(plan, index)).unwrap();
        Some(node)
    };
    let mut nodes: Vec<Node<T>> = (0..plan.node_count()).map(started).collect::<Option<_>>()?;
    let mut frames = Vec::new();
    for round in 0..plan.order() {
        for sender in 0..nodes.len() {
            let Some(frame) = nodes[sender].frame(round) else { continue };
            let bytes = frame.bytes().to_vec();
            for receiver in nodes[sender].plan().neighbours().collect::<Vec<_>>() {
                nodes[receiver].receive_from(sender, &bytes).unwrap();
            }
            frames.push(Packet { sender, bytes });
        }
    }
    Some((nodes, frames))
}

/// A node's readings for one epoch. Most lie where the stored plans' samples did.
pub fn readings<T: Real>(plan: &Plan<T>, node: usize) -> Vec<T> {
    let bounds = plan.bounds().into_iter().skip(node).step_by(plan.node_count());
    let of_input = |(low, high): (T, T)| {
        let usual = T::from_f64(17.0).max(low).min(high);
        (0..SIGNALS).map(move |signal| if signal == 9 { high } else { usual })
    };
    bounds.flat_map(of_input).collect()
}

#[derive(Debug, Clone, PartialEq)]
pub struct Packet {
    pub sender: usize,
    pub bytes: Vec<u8>,
}

/// An undisturbed epoch of a stored plan.
pub struct Record<T: Real> {
    pub plan: Plan<T>,
    pub frames: Vec<Packet>,
    pub output: Vec<T>,
}

impl<T: Real> Record<T> {
    pub fn new(file: &[u8]) -> Self {
        let plan = Plan::load(Cursor::new(file)).unwrap();
        let (nodes, frames) = exchange(&plan).unwrap();
        let record =
            Self { output: nodes[SUBJECT].output().unwrap().values.to_vec(), plan, frames };
        // With other checks than the crate's, every forgery would stop at them.
        for frame in &record.frames {
            assert_eq!(record.sealed(frame.clone(), 0), *frame);
        }
        record
    }

    pub fn subject(&self) -> Node<T> {
        Node::new(self.plan.node(SUBJECT).unwrap(), SIGNALS).unwrap()
    }

    /// The packet with the check that it would have in `epoch`, if it is long enough for one.
    fn sealed(&self, Packet { sender, mut bytes }: Packet, epoch: u64) -> Packet {
        let implied = |parts: &[&[u8]]| {
            let ids = [self.plan.id(), sender as u32].map(u32::to_le_bytes);
            let unsent = [ids.as_flattened(), &(SIGNALS as u16).to_le_bytes()].concat();
            IMPLIED_CHECK.checksum(&[unsent, parts.concat()].concat())
        };
        match bytes[..] {
            [STATUS_MARK, _, _, _, ..] => {
                let (body, check) = bytes.split_last_chunk_mut::<3>().unwrap();
                check.copy_from_slice(&implied(&[body]).to_le_bytes()[..3]);
            }
            [first, _, _, _, ..] if self.plan.link().is_some() => {
                let check = implied(&[&epoch.to_le_bytes(), &[first], &bytes[4..]]);
                let head = u32::from(first) | (epoch as u32 % 16) << 8 | check << 12;
                bytes[..4].copy_from_slice(&head.to_le_bytes());
            }
            [first, _, _, _, _, _, _, _, _, _, _, ..] => {
                let epoch = epoch.to_le_bytes();
                bytes[5..9].copy_from_slice(&epoch[..4]);
                let (body, check) = bytes.split_last_chunk_mut().unwrap();
                let high = if first & 0x7f > 1 { &epoch[4..] } else { &[] };
                *check = FULL_CHECK.checksum(&[body, high].concat()).to_le_bytes();
            }
            _ => {}
        }
        Packet { sender, bytes }
    }
}

/// Any packet. Most start from a true one, or have a good check.
#[derive(Debug, Arbitrary)]
pub enum Forgery {
    Genuine { frame: u8 },
    Edited { frame: u8, edits: Vec<Edit>, sealed_for: Option<Epoch> },
    Status { sender: u8, flags: u8, round: u8, epoch: Epoch, notes: Vec<u8> },
    Noise { sender: u8, bytes: Vec<u8> },
}

#[derive(Debug, Clone, Copy, Arbitrary)]
pub enum Epoch {
    Early(u8),
    Late(u8),
    Any(u64),
}

impl Epoch {
    pub fn number(self) -> u64 {
        match self {
            Self::Early(number) => u64::from(number % 8),
            Self::Late(number) => u64::MAX - u64::from(number % 8),
            Self::Any(number) => number,
        }
    }
}

impl Forgery {
    pub fn packet<T: Real>(&self, record: &Record<T>) -> Packet {
        let genuine = |index: u8| record.frames[usize::from(index) % record.frames.len()].clone();
        let node = |index: u8| usize::from(index) % (record.plan.node_count() + 1);
        match self {
            Self::Genuine { frame } => genuine(*frame),
            Self::Edited { frame, edits, sealed_for } => {
                let mut packet = genuine(*frame);
                edits.iter().for_each(|edit| edit.apply(&mut packet.bytes));
                match sealed_for {
                    Some(epoch) => record.sealed(packet, epoch.number()),
                    None => packet,
                }
            }
            Self::Status { sender, flags, round, epoch, notes } => {
                let (sender, mut bytes) = (node(*sender), vec![STATUS_MARK, flags % 8, *round]);
                bytes.extend(record.plan.link().is_none().then_some(sender as u8));
                bytes.extend_from_slice(postcard::to_slice(&epoch.number(), &mut [0; 10]).unwrap());
                bytes.extend(notes.iter().chain(&[0; 3]));
                record.sealed(Packet { sender, bytes }, 0)
            }
            Self::Noise { sender, bytes } => Packet { sender: node(*sender), bytes: bytes.clone() },
        }
    }
}

/// Full frames of version 1, coded full frames, and a synthesis.
pub fn full_records() -> [Record<f64>; 3] {
    [
        Record::new(include_bytes!("../../tests/deploy/fixtures/v1/kite.plan")),
        Record::new(include_bytes!("../../tests/deploy/fixtures/v2/analysis.plan")),
        Record::new(include_bytes!("../../tests/deploy/fixtures/v2/synthesis.plan")),
    ]
}

pub fn compact_record() -> Record<f32> {
    Record::new(include_bytes!("../../tests/deploy/fixtures/v2/radio.plan"))
}
