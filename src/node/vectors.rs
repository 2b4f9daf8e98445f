//! Checks the wire format against the vectors of a separate implementation in C.

use alloc::{format, string::String, sync::Arc, vec, vec::Vec};

use super::plan::{InputBounds, Sender};
use super::{Node, NodePlan};
use crate::code::payload::{Codec, Models};
use crate::quantizer::format::Format;
use crate::quantizer::{Dithered, Stochastic, Uniform};
use crate::recurrence::tables::Tables;
use crate::{Quantizer, Real};

const SHIFT: [[f64; 3]; 3] = [[0.25, -0.75, 0.0], [-0.4, 0.0, -0.6], [0.0, -0.9, 0.1]];
const BITS: [[u8; 3]; 3] = [[3, 5, 2], [4, 11, 1], [16, 7, 3]];
const RANGES: [[f64; 3]; 3] = [[10.0, 12.5, 30.0], [10.0, 13.0, 31.0], [10.0, 11.5, 29.0]];
const READINGS: [[f64; 3]; 3] = [[10.0, 21.5, 17.25], [30.0, 22.0, 12.0], [14.5, 20.0, 29.0]];

fn slice<T: Real>(node: usize, quantizer: Arc<dyn Quantizer<T>>) -> NodePlan<T> {
    let sender = |other: usize| Sender {
        node: other as u32,
        weight: T::from_f64(SHIFT[node][other]),
        formats: (0..3)
            .map(|k| Format { bits: BITS[other][k], range: T::from_f64(RANGES[other][k]) })
            .collect(),
        models: Models::default(),
    };
    let tables = Tables::new(
        vec![1.0, 1.0, 2.0, 2.0],
        vec![vec![], vec![0.0], vec![1.0, 0.0], vec![0.0, 1.0, 0.0]],
        vec![vec![], vec![-0.3], vec![0.1, 0.2], vec![-0.5, 0.05, -0.1]],
        vec![0.5, -0.3, 0.1, -0.02],
    );
    let [low, high, centre, offset] = [10.0, 30.0, 20.0, 19.5].map(T::from_f64);
    NodePlan {
        plan_id: 0xC0FF_EE01,
        tables: tables.unwrap(),
        codec: Codec { quantizer, seed: 0x0123_4567_89AB_CDEF, code: None },
        link: None,
        inputs: vec![InputBounds { low, high, centre }],
        offsets: vec![offset],
        own: sender(node),
        neighbours: (0..3).filter(|other: &usize| other.abs_diff(node) == 1).map(sender).collect(),
    }
}

fn transcript<T: Real>(quantizer: Arc<dyn Quantizer<T>>) -> String {
    let mut text = format!("{}\n", quantizer.name());
    let mut nodes = [0, 1, 2].map(|n| Node::new(slice(n, quantizer.clone()), 3).unwrap());
    for (node, readings) in nodes.iter_mut().zip(READINGS) {
        node.skip_to(5).unwrap();
        node.start(&readings.map(T::from_f64)).unwrap();
    }
    for round in 0..3 {
        for sender in 0..3 {
            let frame = nodes[sender].poll_frame().unwrap().bytes().to_vec();
            let hex: String = frame.iter().map(|byte| format!("{byte:02x}")).collect();
            text += &format!("round {round} node {sender} {hex}\n");
            for receiver in nodes[sender].plan().neighbours().collect::<Vec<_>>() {
                nodes[receiver].receive(&frame).unwrap();
            }
        }
    }
    for (index, node) in nodes.iter().enumerate() {
        let values = node.output().unwrap().values.iter().map(|&value| value.into());
        let values: String = values.map(|value: f64| format!(" {value:.17}")).collect();
        text += &format!("output node {index}{values}\n");
    }
    text
}

fn transcripts<T: Real>() -> String {
    let all: [Arc<dyn Quantizer<T>>; 3] =
        [Arc::new(Dithered), Arc::new(Stochastic), Arc::new(Uniform)];
    all.map(transcript).concat()
}

#[test]
fn frames_and_outputs_match_the_vectors() {
    assert_eq!(transcripts::<f32>(), include_str!("../../tests/deploy/vectors/f32.txt"));
    assert_eq!(transcripts::<f64>(), include_str!("../../tests/deploy/vectors/f64.txt"));
}
