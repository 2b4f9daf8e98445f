//! Version-2 slices and frames from a separate implementation in C.

use graphquant::Real;
use graphquant::node::NodePlan;

use crate::kinds::{check_record, hex, labelled};

fn check<T: Real>(vectors: &str) {
    let cases: Vec<&str> = vectors.split("case ").skip(1).collect();
    assert_eq!(cases.len(), 4);
    for case in cases {
        let slices = labelled(case, "slice").map(|text| {
            let byte = |at: usize| u8::from_str_radix(&text[at..at + 2], 16).unwrap();
            let bytes: Vec<u8> = (0..text.len()).step_by(2).map(byte).collect();
            let slice = NodePlan::<T>::from_bytes(&bytes).unwrap();
            assert_eq!(hex(&slice.to_bytes().unwrap()), text);
            slice
        });
        check_record(&slices.collect::<Vec<_>>(), case);
    }
}

#[test]
fn slices_frames_and_outputs_match_the_vectors() {
    check::<f32>(include_str!("vectors/v2-f32.txt"));
    check::<f64>(include_str!("vectors/v2-f64.txt"));
}
