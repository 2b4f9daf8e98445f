//! An edited plan file or slice is refused, or loads as something that runs and saves again.
#![no_main]

use std::io::Cursor;

use graphquant::ndarray::Array2;
use graphquant::node::{Node, NodePlan};
use graphquant::store::PlanFile;
use graphquant::{Error, Plan, Real};
use graphquant_fuzz::files::FileEdits;
use graphquant_fuzz::network::exchange;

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

libfuzzer_sys::fuzz_target!(|edits: FileEdits| {
    let bytes = edits.apply(&FILES);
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
