//! Nodes with compact frames, lossless codes and banks, against the whole-network run.

use approx::assert_relative_eq;
use graphquant::ndarray::{Array2, Axis};
use graphquant::{Budget, Plan, Real};

use crate::network::Network;
use crate::variant::{READINGS_PER_FRAME, Variant};
use crate::{bits, scattered};

const EPOCHS: usize = 3;

/// Checks the outputs and every frame's length, and returns the frames' bytes.
fn check_run<T: Real>(plan: &Plan<T>, signals: &Array2<T>) -> usize {
    let expected = plan.run_many(signals).unwrap().values;
    let mut network = Network::new(plan, READINGS_PER_FRAME);
    let (mut bytes, mut weighted_payload, mut frames) = (0, 0, 0);
    let header = if plan.link().is_some() { 4 } else { 19 };
    let epochs = signals.axis_chunks_iter(Axis(1), READINGS_PER_FRAME);
    for (readings, expected) in epochs.zip(expected.axis_chunks_iter(Axis(1), READINGS_PER_FRAME)) {
        assert_eq!(bits(&network.run(readings)), bits(&expected.to_owned()));
        assert!(!network.degraded().contains(&true));
        for (node, cost) in network.nodes.iter().zip(plan.costs()) {
            for frame in (0..plan.order()).filter_map(|round| node.frame(round)) {
                let len = frame.bytes().len();
                let listeners = node.plan().neighbours().map(|other| &network.nodes[other]);
                assert!(listeners.chain([node]).all(|node| len <= node.largest_frame()));
                assert!(plan.link().is_none_or(|link| node.largest_frame() <= link.payload()));
                (bytes, frames) = (bytes + len, frames + 1);
                weighted_payload += (len - header) * cost as usize;
            }
        }
    }
    let measured = plan.measure_frames(signals, READINGS_PER_FRAME).unwrap();
    let on_air = bytes + frames * plan.link().map_or(0, |link| link.overhead());
    let bytes_per_epoch = (on_air * plan.order()) as f64 / frames as f64;
    assert_relative_eq!(measured.bytes_per_epoch, bytes_per_epoch, max_relative = 1e-12);
    let payload_bits = (8 * weighted_payload) as f64 / signals.ncols() as f64;
    assert_relative_eq!(measured.payload_bits, payload_bits, max_relative = 1e-12);
    bytes
}

fn check_variants<T: Real>() {
    let (graph, count) = (scattered(20, 2), EPOCHS * READINGS_PER_FRAME);
    for variant in Variant::all() {
        let plan = variant.plan_for::<T>(&graph, 4, Budget::PerMessage(4.0));
        let smooth = check_run(&plan, &variant.smooth_signals(20, count));
        let wild = check_run(&plan, &variant.wild_signals(20, count));
        assert!(if variant.is_coded { smooth < wild } else { smooth == wild }, "{variant:?}");
    }
}

#[test]
fn every_variant_gives_the_whole_network_run_in_the_measured_bytes() {
    check_variants::<f32>();
    check_variants::<f64>();
}

#[test]
fn no_variant_allocates_once_its_nodes_are_made() {
    for variant in Variant::all() {
        let plan = variant.plan::<f32>(&crate::path(2), 3);
        let [mut one, mut other] =
            Network::new(&plan, READINGS_PER_FRAME).nodes.try_into().unwrap();
        // One node's worth of rows.
        let epochs = [Variant::smooth_signals, Variant::wild_signals]
            .map(|signals| signals(variant, 1, READINGS_PER_FRAME));
        let running = allocation_counter::measure(|| {
            for readings in &epochs {
                one.start(readings.as_slice().unwrap()).unwrap();
                other.start(readings.as_slice().unwrap()).unwrap();
                for _ in 0..plan.order() {
                    other.receive_from(0, one.poll_frame().unwrap().bytes()).unwrap();
                    one.receive_from(1, other.poll_frame().unwrap().bytes()).unwrap();
                }
                assert!(one.output().is_some_and(|output| !output.degraded));
            }
        });
        assert_eq!(running.count_total, 0, "{variant:?}");
    }
}
