//! The least gains over the paper's method that the default planner has to keep: about half of
//! those in the docs.

use std::path::Path;

use graphquant::plan::Effort;

use crate::common::case::{Case, EVEN};
use crate::common::data;
use crate::common::method::Method;
use crate::common::setup::{Rate, Setup};

const NETWORKS: usize = 100;

#[track_caller]
fn assert_gain(setup: Setup, cases: &[Case], rate: Rate, least: f64) {
    let papers = setup.mse(cases, Method::WithinBudget, rate).unwrap();
    let ours = setup.mse(cases, Method::Ours(Effort::Standard), rate).unwrap();
    assert!(ours > 0.0 && papers > least * ours, "{rate:?}: {papers:e} / {ours:e} ≤ {least}");
}

#[test]
fn the_low_pass_gains_on_the_papers_networks() {
    let cases = Case::many(EVEN, NETWORKS).unwrap();
    for (bits, least) in [(3.0, 100.0), (4.0, 3000.0), (6.0, 120_000.0)] {
        assert_gain(Setup::LOW_PASS, &cases, Rate::PerMessage(bits), least);
    }
}

#[test]
fn sharper_filters_gain_on_the_papers_networks() {
    let cases = Case::many(EVEN, NETWORKS).unwrap();
    assert_gain(Setup::HEAT, &cases, Rate::PerMessage(4.0), 450.0);
    assert_gain(Setup::TIKHONOV_3, &cases, Rate::PerMessage(4.0), 220.0);
}

#[test]
#[ignore = "needs ../shared"]
fn the_low_pass_gains_on_road_sensors() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/metr_la");
    let cases = [data::linked_sensors(&folder).unwrap()];
    assert_eq!(cases[0].signals.dim(), (207, 576));
    assert_gain(Setup::LOW_PASS, &cases, Rate::PerMessage(4.0), 4000.0);
    for (bits, least) in [(12.0, 3.5), (18.0, 9.0), (36.0, 1000.0)] {
        assert_gain(Setup::LOW_PASS, &cases, Rate::PerLink(bits), least);
    }
}
