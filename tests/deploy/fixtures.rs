//! Version-1 files. Every later release must open them and compute the same bits: never edit them.
//!
//! Each `.txt` has a line a node: three readings, then three outputs. The outputs come from a
//! separate program that read the `.plan` as `docs/formats.md` describes. `trained.plan` was
//! re-encoded with short blocks and every caveat, which no small plan has by itself.

use std::io::Cursor;
use std::str::FromStr;

use graphquant::ndarray::{Array2, Axis};
use graphquant::node::NodePlan;
use graphquant::plan::Caveat;
use graphquant::store::{PlanFile, StoreError};
use graphquant::{Plan, Real};

use crate::bits;
use crate::files::{header_body, load, refusal, resealed, saved};
use crate::network::Network;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/deploy/fixtures/v1/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

/// The readings and the outputs.
fn stored_run<T: Real + FromStr>(name: &str) -> (Array2<T>, Array2<T>) {
    let text = String::from_utf8(fixture(name)).unwrap();
    let numbers = text.split_whitespace().map(|number| number.parse().ok().unwrap()).collect();
    let table = Array2::from_shape_vec((text.lines().count(), 6), numbers).unwrap();
    let (readings, outputs) = table.view().split_at(Axis(1), 3);
    (readings.to_owned(), outputs.to_owned())
}

fn check_plan<T: Real + FromStr>(plan: &Plan<T>, run: &str) {
    let (readings, outputs) = stored_run::<T>(run);
    assert_eq!(bits(&plan.run_many(&readings).unwrap().values), bits(&outputs));
    check_slices((0..plan.node_count()).map(|node| plan.node(node).unwrap()), run);
}

fn check_slices<T: Real + FromStr>(slices: impl Iterator<Item = NodePlan<T>>, run: &str) {
    let (readings, outputs) = stored_run::<T>(run);
    assert_eq!(bits(&Network::of(slices, 3).run(readings.view())), bits(&outputs));
}

#[test]
fn plans_give_their_stored_outputs() {
    check_plan::<f64>(&load(&fixture("kite.plan")).unwrap(), "kite.txt");
    check_plan::<f64>(&serde_json::from_slice(&fixture("kite.json")).unwrap(), "kite.txt");
    check_plan::<f32>(&load(&fixture("path.plan")).unwrap(), "path.txt");
    check_plan::<f32>(&load(&fixture("trained.plan")).unwrap(), "trained.txt");
}

#[test]
fn stored_slices_work_alone_and_beside_new_ones() {
    let stored = |node| NodePlan::from_bytes(&fixture(&format!("path-{node}.slice"))).unwrap();
    check_slices::<f32>((0..3).map(stored), "path.txt");

    let plan: Plan = load(&fixture("kite.plan")).unwrap();
    let mut slices: Vec<_> = (0..6).map(|node| plan.node(node).unwrap()).collect();
    slices[1] = serde_json::from_slice(&fixture("kite-1.json")).unwrap();
    check_slices(slices.into_iter(), "kite.txt");
}

#[test]
fn plans_keep_their_stored_facts() {
    let mut file: PlanFile<_> = PlanFile::open(Cursor::new(fixture("kite.plan"))).unwrap();
    let ids = ["north", "hub", "island", "007", "Île d'Yeu", "tail"];
    assert_eq!(file.ids().unwrap().unwrap(), ids);
    assert_eq!(file.largest_error_bound(), Some(0.025233102702539777));
    let plan = file.plan().unwrap();
    assert_eq!((plan.id(), plan.seed()), (0x120c_e3a3, 0x0123_4567_89ab_cdef));
    assert_eq!((plan.scheme(), plan.quantizer().name()), ("shaped", "dithered"));
    assert_eq!((plan.edge_count(), plan.budget(), plan.spent_bits()), (5, 200, 200));
    assert_eq!(plan.costs(), [2, 3, 0, 2, 2, 1]);
    assert_eq!(plan.bits().column(3).to_vec(), [4, 6, 5, 6]);
    assert_eq!(plan.prediction().mse(), 1.2422621358204956e-5);
    assert!((plan.ideal().evaluate(1.0) - 3.0 / 8.0).abs() < 1e-12);

    let trained = load::<f32>(&fixture("trained.plan")).unwrap();
    assert_eq!(trained.error_bounds(), None);
    assert!(matches!(
        trained.prediction().caveats(),
        [
            Caveat::UnsafeRanges,
            Caveat::VarianceIsBound,
            Caveat::VarianceIsApproximate,
            Caveat::RoundOff,
            Caveat::EstimatedGains { mse_error: 0.015625, gain_error: 0.25, .. },
            Caveat::SampledApproximation,
        ]
    ));
}

#[test]
fn saving_again_gives_the_stored_bytes() {
    let mut file: PlanFile<_> = PlanFile::open(Cursor::new(fixture("kite.plan"))).unwrap();
    let (kite, mut bytes) = (file.plan().unwrap(), Vec::new());
    kite.save_with_ids(&file.ids().unwrap().unwrap(), &mut bytes).unwrap();
    assert_eq!(bytes, fixture("kite.plan"));
    assert_eq!(serde_json::to_vec(&kite).unwrap(), fixture("kite.json").trim_ascii_end());
    let slice = serde_json::to_vec(&kite.node(1).unwrap()).unwrap();
    assert_eq!(slice, fixture("kite-1.json").trim_ascii_end());

    let path = load::<f32>(&fixture("path.plan")).unwrap();
    assert_eq!(saved(&path), fixture("path.plan"));
    for node in 0..3 {
        let stored = fixture(&format!("path-{node}.slice"));
        assert_eq!(path.node(node).unwrap().to_bytes().unwrap(), stored);
        assert_eq!(NodePlan::<f32>::from_bytes(&stored).unwrap().to_bytes().unwrap(), stored);
    }
}

/// The length of blocks belongs to a file and not to its plan, and no release writes short ones.
#[test]
fn saving_short_blocks_again_changes_only_their_length() {
    let stored = fixture("trained.plan");
    let again = saved(&load::<f32>(&stored).unwrap());
    assert_eq!(again[..13], stored[..13]);
    let [old, new] = [&stored, &again].map(|file| &file[header_body(file)]);
    let at = old.iter().zip(new).position(|(old, new)| old != new).unwrap();
    // 4096 in groups of seven bits.
    assert_eq!(new, [&old[..at], &[0x80, 0x20], &old[at + 1..]].concat());
    check_plan(&load::<f32>(&again).unwrap(), "trained.txt");
}

/// `trained.plan` as a later release might write it, with another name in its header.
fn renamed(old: &[u8; 7], new: &[u8; 7]) -> graphquant::Result<Plan<f32>> {
    let mut file = fixture("trained.plan");
    let at = file.windows(7).position(|bytes| bytes == old).unwrap();
    file[at..at + 7].copy_from_slice(new);
    load(&resealed(file))
}

#[test]
fn new_schemes_run_and_new_quantizers_and_caveats_are_named() {
    check_plan(&renamed(b"bounded", b"unheard").unwrap(), "trained.txt");
    assert!(matches!(
        refusal(renamed(b"lloyd-m", b"unheard")),
        StoreError::NeedsQuantizer { name, .. } if name == "unheardax"
    ));
    assert_eq!(
        refusal(renamed(b"unsafe-", b"future-")).to_string(),
        "the plan has the caveat \"future-ranges\", which this release does not know; upgrade graphquant"
    );
}
