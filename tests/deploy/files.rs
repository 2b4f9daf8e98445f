//! Storing and loading plans and slices.

use std::io::Cursor;

use graphquant::node::NodePlan;
use graphquant::plan::Ranges;
use graphquant::quantizer::{Dithered, Noise, Slot};
use graphquant::scheme::Bounded;
use graphquant::store::{Loader, PlanFile, StoreError};
use graphquant::{
    Bounds, Budget, Error, Graph, Laplacian, Plan, Planner, Quantizer, Real, Response,
};

use crate::network::Network;
use crate::{bits, path, plan, plan_with, readings, scattered};

pub fn saved<T: Real>(plan: &Plan<T>) -> Vec<u8> {
    let mut bytes = Vec::new();
    plan.save(&mut bytes).unwrap();
    bytes
}

pub fn load<T: Real>(bytes: &[u8]) -> graphquant::Result<Plan<T>> {
    Plan::load(Cursor::new(bytes))
}

pub fn refusal<V: std::fmt::Debug>(result: graphquant::Result<V>) -> StoreError {
    match result {
        Err(Error::Store(error)) => error,
        other => panic!("expected a refusal, got {other:?}"),
    }
}

/// Where the header's body lies: after the preamble, its own length, and its checksum.
pub fn header_body(file: &[u8]) -> std::ops::Range<usize> {
    let (preamble, prefix) = (13, 12);
    let length = u64::from_le_bytes(*file[preamble..].first_chunk().unwrap()) as usize;
    preamble + prefix..preamble + prefix + length
}

/// The file with its header's checksum made right again.
pub fn resealed(mut file: Vec<u8>) -> Vec<u8> {
    let body = header_body(&file);
    let salted = [&[0; 8], &file[body.clone()]].concat();
    let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&salted);
    file[body.start - 4..body.start].copy_from_slice(&checksum.to_le_bytes());
    file
}

pub fn assert_same<T: Real>(loaded: &Plan<T>, plan: &Plan<T>) {
    let readings = readings(plan, 5);
    let runs = |plan: &Plan<T>| {
        let quantized = plan.run_many(&readings).unwrap().values;
        [quantized, plan.run_unquantized(&readings).unwrap(), plan.run_ideal(&readings).unwrap()]
            .map(|values| bits(&values))
    };
    assert_eq!(runs(loaded), runs(plan));
    let facts = |plan: &Plan<T>| {
        let messages =
            (plan.bits(), plan.ranges(), plan.gains(), plan.costs(), plan.tables().clone());
        (format!("{plan:?}"), plan.id(), plan.bounds(), plan.error_bounds(), messages)
    };
    assert_eq!(facts(loaded), facts(plan));
    assert_eq!(loaded.clone().with_seed(1).id(), plan.clone().with_seed(1).id());
}

fn check_round_trips<T: Real>(plan: &Plan<T>) {
    assert_same(&load(&saved(plan)).unwrap(), plan);
    assert_same(&serde_json::from_str(&serde_json::to_string(plan).unwrap()).unwrap(), plan);
    if plan.node_count() > 0 {
        let slices = (0..plan.node_count()).map(|node| plan.node(node).unwrap()).map(|slice| {
            match slice.node() % 2 {
                0 => NodePlan::from_bytes(&slice.to_bytes().unwrap()).unwrap(),
                _ => serde_json::from_value(serde_json::to_value(&slice).unwrap()).unwrap(),
            }
        });
        let readings = readings(plan, 2);
        assert_eq!(
            bits(&Network::of(slices, 2).run(readings.view())),
            bits(&plan.run_many(&readings).unwrap().values)
        );
    }
}

#[test]
fn plans_and_slices_come_back_unchanged() {
    let graph = scattered(30, 2);
    check_round_trips(&plan::<f32>(&graph));
    check_round_trips(&plan_with::<f64>(&graph, |planner| {
        planner.scheme(Bounded).ranges(Ranges::Paper)
    }));
    check_round_trips(&plan_with::<f64>(&graph, |planner| planner.order(0)));
    check_round_trips(&plan::<f64>(&path(0)));
    // Three blocks, the last one short.
    check_round_trips(&plan::<f64>(&scattered(9000, 3)));

    let (laplacian, filter) = (Laplacian::combinatorial(&graph), Response::heat(5.0));
    let bounds: Vec<_> = (0..30).map(|node| (f64::from(node), f64::from(2 * node))).collect();
    let planner: Planner = Planner::new(&laplacian, &filter, Bounds::per_node(bounds));
    let samples = readings(&planner.plan(Budget::PerMessage(3.0)).unwrap(), 9);
    check_round_trips(&planner.plan_trained(Budget::PerMessage(3.0), &samples).unwrap());
}

#[test]
fn a_file_answers_without_loading_the_plan() {
    let graph = scattered(30, 2);
    let plan = plan::<f64>(&graph);
    let ids: Vec<String> = (0..30).map(|node| format!("gauge {node}")).collect();
    let mut bytes = Vec::new();
    assert!(matches!(plan.save_with_ids(&ids[1..], &mut bytes), Err(Error::WrongLength { .. })));
    plan.save_with_ids(&ids, &mut bytes).unwrap();

    let mut file: PlanFile<_> = PlanFile::open(Cursor::new(bytes)).unwrap();
    assert_eq!(file.ids().unwrap(), Some(ids));
    assert_eq!((file.node_count(), file.edge_count(), file.order()), (30, graph.edge_count(), 4));
    assert_eq!((file.budget(), file.spent_bits()), (plan.budget(), plan.spent_bits()));
    assert_eq!(file.prediction(), plan.prediction());
    assert_eq!(
        file.largest_error_bound(),
        plan.error_bounds().unwrap().into_iter().reduce(f64::max)
    );
    let unweighted = Graph::from_edges(30, graph.edges().map(|(a, b, _)| (a, b, 1.0))).unwrap();
    assert_eq!(file.links().unwrap(), unweighted);
    assert_eq!(PlanFile::<_>::open(Cursor::new(saved(&plan))).unwrap().ids(), Ok(None));
}

#[test]
fn every_cut_and_every_flipped_bit_is_noticed() {
    let plan = plan_with::<f32>(&path(3), |planner| planner.order(2));
    check_damage::<f32>(saved(&plan), plan.node(1).unwrap().to_bytes().unwrap());
}

pub fn check_damage<T: Real>(file: Vec<u8>, slice: Vec<u8>) {
    type Refuse = fn(&[u8]) -> StoreError;
    let loaders: [(_, Refuse); 2] = [
        (file, |bytes| refusal(load::<T>(bytes))),
        (slice, |bytes| refusal(NodePlan::<T>::from_bytes(bytes))),
    ];
    for (bytes, refuse) in loaders {
        assert!(matches!(refuse(b"source,target\n"), StoreError::WrongKind { .. }));
        for length in 8..bytes.len() {
            assert_eq!(
                refuse(&bytes[..length]).to_string(),
                "the plan is damaged: it is cut short"
            );
        }
        assert!(matches!(refuse(&[&bytes[..], &[0]].concat()), StoreError::Damaged { .. }));
        for bit in 0..8 * bytes.len() {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            match (bit, refuse(&flipped)) {
                (0..=63, error) => assert!(matches!(error, StoreError::WrongKind { .. })),
                (64..96, error) if flipped[8] == 3 => assert_eq!(error, StoreError::Stream),
                (64..96, error) if flipped[8..12] != [0; 4] => {
                    assert!(matches!(error, StoreError::Newer { .. }))
                }
                (_, error) => assert!(matches!(error, StoreError::Damaged { .. }), "{error}"),
            }
        }
    }
}

#[test]
fn a_header_cannot_claim_more_nodes_than_the_file_holds() {
    let mut file = saved(&plan::<f64>(&path(3)));
    // Three nodes in blocks of 4096 become 2^32 − 1 nodes in one block.
    let at = file.windows(4).position(|bytes| bytes == [3, 0x80, 0x20, 6]).unwrap();
    let length = header_body(&file).len() as u64 + 7;
    file.splice(at..at + 3, [0xff, 0xff, 0xff, 0xff, 0x0f].repeat(2));
    file[13..21].copy_from_slice(&length.to_le_bytes());
    let error = refusal(PlanFile::<_>::open(Cursor::new(resealed(file))));
    assert_eq!(error.to_string(), "the plan is damaged: it is too short for its nodes");
}

#[test]
fn a_file_spliced_from_two_plans_is_damaged() {
    let plan = plan::<f64>(&path(5));
    let (first, second) = (saved(&plan), saved(&plan.with_seed(9)));
    let spliced = [&first[..header_body(&first).end], &second[header_body(&second).end..]].concat();
    assert!(matches!(refusal(load::<f64>(&spliced)), StoreError::Damaged { .. }));
}

#[test]
fn the_float_and_the_version_are_checked_in_any_format() {
    let plan = plan::<f32>(&path(3));
    let other_float = "the plan computes in f32, but was loaded as f64";
    assert_eq!(load::<f64>(&saved(&plan)).unwrap_err().to_string(), other_float);

    let json = serde_json::to_string(&plan).unwrap();
    let error = |json: &str| serde_json::from_str::<Plan<f32>>(json).unwrap_err().to_string();
    assert!(
        serde_json::from_str::<Plan<f64>>(&json).unwrap_err().to_string().starts_with(other_float)
    );
    assert!(error(r#"{"version":3,"content":"another layout"}"#).contains("format version 3"));
    assert!(error(r#"{"version":4,"content":"another layout"}"#).contains("upgrade"));
    assert!(error(&json.replace(r#""seed":7"#, r#""seed":8"#)).contains("checksum"));
}

struct Custom {
    name: &'static str,
    parameter: Option<f64>,
}

impl Quantizer for Custom {
    fn name(&self) -> &str {
        self.name
    }
    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        Dithered.encode(-value, slot)
    }
    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        -Dithered.decode(code, slot)
    }
    fn noise(&self, round: usize, bits: u8) -> Noise {
        Quantizer::<f64>::noise(&Dithered, round, bits)
    }
    fn parameters(&self) -> Vec<f64> {
        Vec::from_iter(self.parameter)
    }
}

#[test]
fn a_custom_quantizer_is_supplied_on_loading_and_checked() {
    const MIRRORED: Custom = Custom { name: "mirrored", parameter: Some(0.5) };
    let plan = plan_with(&path(4), |planner| planner.quantizer(MIRRORED));
    let (file, slice) = (saved(&plan), plan.node(0).unwrap().to_bytes().unwrap());
    let open = |loader: &Loader| loader.open(Cursor::new(&file)).unwrap().plan();

    let others =
        [Custom { name: "other", ..MIRRORED }, Custom { parameter: Some(0.6), ..MIRRORED }];
    for loader in others.map(|other| Loader::new().quantizer(other)).iter().chain([&Loader::new()])
    {
        for error in [refusal(open(loader)), refusal(loader.node(&slice))] {
            let StoreError::NeedsQuantizer { name, parameters, .. } = error else {
                panic!("{error}")
            };
            assert_eq!((name.as_str(), parameters), ("mirrored", vec![0.5]));
        }
    }
    let loader = Loader::new().quantizer(MIRRORED);
    assert_same(&open(&loader).unwrap(), &plan);
    assert_same(&loader.deserialize_plan(serde_json::to_value(&plan).unwrap()).unwrap(), &plan);
    assert_eq!(loader.node(&slice).unwrap().plan_id(), plan.id());
}

#[test]
fn a_quantizer_that_would_load_as_a_built_in_is_not_stored() {
    for name in ["dithered", "graphquant/mirrored"] {
        let plan =
            plan_with(&path(3), |planner| planner.quantizer(Custom { name, parameter: None }));
        for error in [refusal(plan.save(Vec::new())), refusal(plan.node(0).unwrap().to_bytes())] {
            assert!(matches!(error, StoreError::ReservedName { name: found, .. } if found == name));
        }
        assert!(serde_json::to_string(&plan).is_err());
    }
}
