//! An edited plan file or slice is refused, or loads as something that runs and saves again.
//!
//! Edits inside a section get a fresh length and checksum, so that they reach the checks behind.
#![no_main]

use std::io::Cursor;

use arbitrary::Arbitrary;
use crc::{CRC_32_ISO_HDLC, Crc};
use graphquant::ndarray::Array2;
use graphquant::node::{Node, NodePlan};
use graphquant::store::PlanFile;
use graphquant::{Error, Plan, Real};
use graphquant_fuzz::edit::Edit;
use graphquant_fuzz::network::exchange;

const CHECK: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
const PREAMBLE_BYTES: usize = 13;
const FILES: [&[u8]; 10] = [
    include_bytes!("../../tests/deploy/fixtures/v1/kite.plan"),
    include_bytes!("../../tests/deploy/fixtures/v1/trained.plan"),
    include_bytes!("../../tests/deploy/fixtures/v1/path.plan"),
    include_bytes!("../../tests/deploy/fixtures/v1/path-1.slice"),
    include_bytes!("../../tests/deploy/fixtures/v2/radio.plan"),
    include_bytes!("../../tests/deploy/fixtures/v2/radio-1.slice"),
    include_bytes!("../../tests/deploy/fixtures/v2/analysis.plan"),
    include_bytes!("../../tests/deploy/fixtures/v2/analysis-1.slice"),
    include_bytes!("../../tests/deploy/fixtures/v2/synthesis.plan"),
    include_bytes!("../../tests/deploy/fixtures/v2/synthesis-1.slice"),
];

#[derive(Debug, Arbitrary)]
struct Input {
    file: u8,
    in_sections: Vec<(u8, Edit)>,
    anywhere: Option<Edit>,
}

impl Input {
    fn bytes(&self) -> Vec<u8> {
        let original = FILES[usize::from(self.file) % FILES.len()];
        let (preamble, mut rest) = original.split_at(PREAMBLE_BYTES);
        let mut bodies = Vec::new();
        while let Some((&length, after)) = rest.split_first_chunk() {
            let body;
            (body, rest) = after[4..].split_at(u64::from_le_bytes(length) as usize);
            bodies.push(body.to_vec());
        }
        for (section, edit) in &self.in_sections {
            let section = usize::from(*section) % bodies.len();
            edit.apply(&mut bodies[section]);
        }

        let plan_id = postcard::from_bytes::<u32>(&bodies[0]).unwrap_or(0);
        let mut bytes = preamble.to_vec();
        for (place, body) in (0..).zip(&bodies) {
            let salt = if place == 0 { 0 } else { u64::from(plan_id) << 32 | place };
            bytes.extend((body.len() as u64).to_le_bytes());
            bytes.extend(CHECK.checksum(&[&salt.to_le_bytes(), &body[..]].concat()).to_le_bytes());
            bytes.extend(body);
        }
        // With other framing than the crate's, every input would stop at its checksum.
        assert!(!self.in_sections.is_empty() || bytes == original);
        self.anywhere.iter().for_each(|edit| edit.apply(&mut bytes));
        bytes
    }
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let bytes = input.bytes();
    check::<f32>(&bytes);
    check::<f64>(&bytes);
});

fn check<T: Real>(bytes: &[u8]) {
    if let Ok(slice) = NodePlan::<T>::from_bytes(bytes) {
        check_slice(slice);
    }
    let Ok(mut file) = PlanFile::<_, T>::open(Cursor::new(bytes)) else { return };
    let pieces_load = [file.links().is_ok(), file.part(0, 2).is_ok(), file.part(1, 2).is_ok()];
    if let Ok(plan) = file.plan() {
        assert_eq!(pieces_load, [true; 3]);
        check_plan(&plan);
    }
}

fn check_plan<T: Real>(plan: &Plan<T>) {
    let bounds = plan.bounds();
    let readings = Array2::from_shape_fn((bounds.len(), 5), |(node, _)| bounds[node].1);
    plan.run_many(&readings).expect("the readings are within their bounds");
    plan.run_ideal(&readings).expect("the readings are finite");
    let sizes = plan.measure_frames(&readings, 4);
    assert!(matches!(sizes, Ok(_) | Err(Error::FrameTooLarge { .. })));
    if let Some((nodes, _)) = exchange(plan) {
        assert!(nodes.iter().all(|node| node.output().is_some()));
    }
    (0..plan.node_count()).for_each(|node| check_slice(plan.node(node).unwrap()));

    let saved = |plan: &Plan<T>| {
        let mut bytes = Vec::new();
        plan.save(&mut bytes).map(|()| bytes).unwrap()
    };
    let once = saved(plan);
    assert_eq!(saved(&Plan::load(Cursor::new(&once)).unwrap()), once);
}

fn check_slice<T: Real>(slice: NodePlan<T>) {
    let once = slice.to_bytes().unwrap();
    assert_eq!(NodePlan::<T>::from_bytes(&once).unwrap().to_bytes().unwrap(), once);

    let (low, high) = slice.bounds();
    let mut node = match Node::new(slice, 2) {
        Err(Error::FrameTooLarge { .. }) => return,
        other => other.unwrap().clamp(true),
    };
    // A synthesis says how many readings it takes.
    match node.start(&[low, high]) {
        Err(Error::WrongLength { expected, .. }) => node.start(&vec![high; expected]).unwrap(),
        other => other.unwrap(),
    }
    (0..node.plan().order()).for_each(|_| node.give_up_round());
    assert!(node.output().is_some());
}
