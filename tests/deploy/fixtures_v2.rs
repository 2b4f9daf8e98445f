//! Version-2 files. Every later release must open them and compute the same bits: never edit them.
//!
//! Each `.txt` has one epoch's readings, frames and outputs. The frames and outputs come from a
//! separate program that read the `.plan` as `docs/formats.md` describes.

use graphquant::node::{Link, NodePlan};
use graphquant::run::RunOptions;
use graphquant::{Plan, Real};

use crate::bits;
use crate::files::{check_damage, load, saved};
use crate::kinds::{check_record, labelled, table};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/deploy/fixtures/v2/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

fn check<T: Real>(name: &str) -> Plan<T> {
    let file = fixture(&format!("{name}.plan"));
    let record = String::from_utf8(fixture(&format!("{name}.txt"))).unwrap();
    let (plan, readings) = (load::<T>(&file).unwrap(), table::<T>(&record, "readings"));
    assert_eq!(saved(&plan), file);
    let epoch: u64 = labelled(&record, "epoch").next().unwrap().parse().unwrap();
    let options = RunOptions::new().first_signal(epoch * readings.ncols() as u64);
    let outputs = plan.run_with(&readings, options).unwrap().values;
    assert_eq!(bits(&outputs), bits(&table::<T>(&record, "outputs")));

    let slices = (0..plan.node_count()).map(|node| {
        let bytes = fixture(&format!("{name}-{node}.slice"));
        assert_eq!(plan.node(node).unwrap().to_bytes().unwrap(), bytes);
        NodePlan::<T>::from_bytes(&bytes).unwrap()
    });
    check_record(&slices.collect::<Vec<_>>(), &record);
    plan
}

#[test]
fn a_coded_plan_for_a_link_gives_its_stored_frames_and_outputs() {
    let plan = check::<f32>("radio");
    assert_eq!((plan.link(), plan.readings_per_frame()), (Some(Link::LORAWAN), Some(16)));
    assert_eq!(plan.code().unwrap().name(), "graphquant/predictive");

    let json = fixture("radio.json");
    assert_eq!(saved(&serde_json::from_slice::<Plan<f32>>(&json).unwrap()), saved(&plan));
    assert_eq!(serde_json::to_vec(&plan).unwrap(), json);
    let (json, slice) = (fixture("radio-1.json"), fixture("radio-1.slice"));
    assert_eq!(serde_json::from_slice::<NodePlan<f32>>(&json).unwrap().to_bytes().unwrap(), slice);
}

#[test]
fn banks_give_their_stored_frames_and_outputs() {
    for (name, inputs, outputs) in [("analysis", 1, 3), ("synthesis", 3, 1)] {
        let plan = check::<f64>(name);
        assert_eq!((plan.tables().input_count(), plan.tables().output_count()), (inputs, outputs));
        // Heat kernels, halfway along the spectrum.
        for (ideal, tau) in plan.ideals().iter().zip([1.0, 3.0, 6.0f64]) {
            assert!((ideal.evaluate(1.0) - (-tau / 2.0).exp()).abs() < 1e-12);
        }
    }
}

#[test]
fn every_cut_and_every_flipped_bit_is_noticed() {
    check_damage::<f32>(fixture("radio.plan"), fixture("radio-1.slice"));
    for name in ["analysis", "synthesis"] {
        check_damage::<f64>(fixture(&format!("{name}.plan")), fixture(&format!("{name}-1.slice")));
    }
}
