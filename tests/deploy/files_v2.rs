//! Storing and loading banks, lossless codes and links.

use std::io::Cursor;

use graphquant::code::{Context, LosslessCode};
use graphquant::node::NodePlan;
use graphquant::store::{Loader, PlanFile, StoreError};
use graphquant::{Bounds, Budget, Laplacian, Plan, Planner, Real, Response};

use crate::files::{assert_same, header_body, load, refusal, resealed, saved};
use crate::kinds::{drifting, every_kind, run_epoch};
use crate::{bits, path, plan_with, scattered};

fn check_round_trips<T: Real>(plan: &Plan<T>, loader: &Loader<T>) {
    let file = saved(plan);
    assert_eq!(file[8], 2);
    let mut opened = loader.open(Cursor::new(&file)).unwrap();
    assert_eq!((opened.spent_bits(), opened.prediction()), (plan.spent_bits(), plan.prediction()));
    let from_json = loader.deserialize_plan(serde_json::to_value(plan).unwrap()).unwrap();
    // A format without field names.
    let compact = postcard::to_allocvec(plan).unwrap();
    let from_compact = loader.deserialize_plan(&mut postcard::Deserializer::from_bytes(&compact));
    let readings = drifting(plan.bounds().len(), 16);
    for loaded in [opened.plan().unwrap(), from_json, from_compact.unwrap()] {
        assert_same(&loaded, plan);
        assert_eq!(saved(&loaded), file);
        assert_eq!(loaded.measure_frames(&readings, 8), plan.measure_frames(&readings, 8));
    }

    let slices: Vec<_> = (0..plan.node_count()).map(|node| plan.node(node).unwrap()).collect();
    let loaded = slices.iter().map(|slice| match slice.node() % 2 {
        0 => loader.node(&slice.to_bytes().unwrap()).unwrap(),
        _ => loader.deserialize_node(serde_json::to_value(slice).unwrap()).unwrap(),
    });
    let epoch = run_epoch(&loaded.collect::<Vec<_>>(), 0, &readings);
    assert_eq!(epoch.frames, run_epoch(&slices, 0, &readings).frames);
    assert_eq!(bits(&epoch.outputs), bits(&plan.run_many(&readings).unwrap().values));
}

#[test]
fn every_kind_of_plan_comes_back_unchanged() {
    let graph = scattered(20, 2);
    every_kind::<f32>(&graph).iter().for_each(|plan| check_round_trips(plan, &Loader::new()));
    every_kind::<f64>(&graph).iter().for_each(|plan| check_round_trips(plan, &Loader::new()));
}

#[test]
fn only_what_needs_version_2_gets_it() {
    let versions = |plan: &Plan| [saved(plan)[8], plan.node(0).unwrap().to_bytes().unwrap()[8]];
    assert_eq!(versions(&plan_with(&path(3), |planner| planner)), [1, 1]);
    // The typical error is in the header, of which a slice has none.
    assert_eq!(versions(&plan_with(&path(3), |planner| planner.typical_signals())), [2, 1]);
}

#[test]
fn a_version_that_does_not_match_the_content_is_damage() {
    let plan = every_kind::<f64>(&path(3)).pop().unwrap();
    let mut file = saved(&plan);
    file[8] = 1;
    assert!(matches!(refusal(load::<f64>(&file)), StoreError::Damaged { .. }));

    let error = |edit: fn(&mut serde_json::Value)| {
        let mut record = serde_json::to_value(&plan).unwrap();
        edit(&mut record);
        serde_json::from_value::<Plan>(record).unwrap_err().to_string()
    };
    assert!(error(|record| record["version"] = 1.into()).contains("not those of its version"));
    let without = error(|record| _ = record.as_object_mut().unwrap().remove("additions"));
    assert!(without.contains("not those of its version"));
    assert!(
        error(|record| record["additions"]["header"]["coded_bits"] = 1.into()).contains("checksum")
    );
}

#[test]
fn a_header_with_a_good_checksum_must_still_make_sense() {
    let mut file = saved(&plan_with::<f64>(&path(3), |planner| {
        planner.link(graphquant::node::Link::new(17, 116).unwrap())
    }));
    // The link, no further filters, no typical error, 32 readings per frame, no coded bits.
    let end = header_body(&file).end;
    assert_eq!(file[end - 8..end], [1, 17, 116, 0, 0, 1, 32, 0]);
    for (from_end, byte, reason) in
        [(6, 4, "its link holds no frame"), (2, 0, "contradicts itself")]
    {
        let old = std::mem::replace(&mut file[end - from_end], byte);
        let error = refusal(load::<f64>(&resealed(file.clone()))).to_string();
        assert!(error.contains(reason), "{error}");
        file[end - from_end] = old;
    }
}

/// Sends nothing while a frame's codes are all the one that it learnt.
#[derive(Clone, Copy)]
struct Usual {
    name: &'static str,
    parameter: f64,
}

impl LosslessCode for Usual {
    fn name(&self) -> &str {
        self.name
    }
    fn encode(&self, codes: &[u32], context: &Context<'_>, _: &mut [u8]) -> Option<usize> {
        codes.iter().all(|&code| code == context.model()[0] as u32).then_some(0)
    }
    fn decode(&self, _: &[u8], context: &Context<'_>, codes: &mut [u32]) {
        codes.fill(context.model()[0] as u32);
    }
    fn fit(&self, codes: &[u32], _: &Context<'_>, _: usize) -> Vec<i32> {
        vec![codes[0] as i32]
    }
    fn parameters(&self) -> Vec<f64> {
        vec![self.parameter]
    }
}

fn plan_through(code: Usual) -> Plan {
    let (laplacian, samples) = (Laplacian::random_walk(&path(6)), drifting(6, 48));
    let planner = Planner::new(&laplacian, Response::heat(3.0), Bounds::interval(10.0, 30.0));
    let planner = planner.quantizer(graphquant::quantizer::Uniform).readings_per_frame(16);
    let widths = graphquant::ndarray::Array2::from_elem((2, 6), 2);
    planner.samples(&samples).code(code).plan(Budget::Fixed(widths)).unwrap()
}

#[test]
fn a_custom_code_is_supplied_on_loading_and_checked() {
    const USUAL: Usual = Usual { name: "usual", parameter: 0.5 };
    let plan = plan_through(USUAL);
    assert!(plan.spent_bits() < plan.packed_bits());
    check_round_trips(&plan, &Loader::new().code(USUAL));

    let (file, slice) = (saved(&plan), plan.node(0).unwrap().to_bytes().unwrap());
    let others = [Usual { name: "other", ..USUAL }, Usual { parameter: 0.6, ..USUAL }];
    for loader in others.map(|other| Loader::new().code(other)).iter().chain([&Loader::new()]) {
        let whole = loader.open(Cursor::new(&file)).and_then(|mut file: PlanFile<_>| file.plan());
        for error in [refusal(whole), refusal::<NodePlan>(loader.node(&slice))] {
            let StoreError::NeedsCode { name, parameters, .. } = error else { panic!("{error}") };
            assert_eq!((name.as_str(), parameters), ("usual", vec![0.5]));
        }
    }
}

#[test]
fn a_code_with_a_reserved_name_is_not_stored() {
    for name in ["graphquant/predictive", "graphquant/usual"] {
        let error = refusal(plan_through(Usual { name, parameter: 0.0 }).save(Vec::new()));
        assert!(matches!(error, StoreError::ReservedName { name: found, .. } if found == name));
    }
}
