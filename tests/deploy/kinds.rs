//! Every kind of plan that needs version 2, and nodes that run any of them.

use graphquant::code::Predictive;
use graphquant::filter::Bank;
use graphquant::ndarray::{Array2, s};
use graphquant::node::{Link, Node, NodePlan};
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Real};

/// Readings within [10, 30] that change slowly, so that a lossless code shortens them.
pub fn drifting<T: Real>(rows: usize, signals: usize) -> Array2<T> {
    Array2::from_shape_fn((rows, signals), |(row, signal)| {
        T::from_f64(16.0 + (row % 5) as f64 + ((signal + 3 * row) % 40).abs_diff(20) as f64 / 16.0)
    })
}

/// A single filter, an analysis and a synthesis, each with every addition that it can have.
pub fn every_kind<T: Real>(graph: &Graph) -> Vec<Plan<T>> {
    let (laplacian, bank) = (Laplacian::random_walk(graph), Bank::heat([1.0, 3.0, 6.0]));
    let bounds = || Bounds::interval(10.0, 30.0);
    let mut plans = Vec::new();
    for (planner, inputs, is_bank) in [
        (Planner::new(&laplacian, &bank.responses()[1], bounds()), 1, false),
        (Planner::analysis(&laplacian, &bank, bounds()), 1, true),
        (Planner::synthesis(&laplacian, &bank, bounds()), 3, true),
    ] {
        let samples = drifting(inputs * graph.node_count(), 48);
        let plain = planner.order(3).seed(7).readings_per_frame(16);
        let coded = plain.clone().samples(&samples).code(Predictive);
        let planners = [
            if is_bank { plain.clone() } else { plain.clone().typical_signals() },
            plain.clone().samples(&samples),
            plain.link(Link::IEEE_802_15_4),
            coded.clone().link(Link::LORAWAN),
            coded.clone().order(0),
            coded,
        ];
        plans.extend(planners.map(|planner| planner.plan(Budget::PerMessage(3.0)).unwrap()));
    }
    plans
}

/// One epoch without loss.
pub struct Epoch<T> {
    /// A line for each frame: its round, its sender and its bytes.
    pub frames: Vec<String>,
    /// Stacked as the whole-network run stacks them.
    pub outputs: Array2<T>,
}

pub fn run_epoch<T: Real>(slices: &[NodePlan<T>], epoch: u64, readings: &Array2<T>) -> Epoch<T> {
    let (count, signals) = (slices.len(), readings.ncols());
    let started = slices.iter().map(|slice| {
        let mut node = Node::new(slice.clone(), signals).unwrap();
        node.skip_to(epoch).unwrap();
        let own = readings.slice(s![slice.node()..;count, ..]);
        node.start(&own.iter().copied().collect::<Vec<_>>()).unwrap();
        node
    });
    let (mut nodes, mut frames) = (started.collect::<Vec<_>>(), Vec::new());
    for round in 0..slices[0].order() {
        for (sender, slice) in slices.iter().enumerate() {
            let Some(frame) = nodes[sender].frame(round) else { continue };
            let bytes = frame.bytes().to_vec();
            for receiver in slice.neighbours() {
                nodes[receiver].receive_from(sender, &bytes).unwrap();
            }
            frames.push(format!("round {round} node {sender} {}", hex(&bytes)));
        }
    }
    let output = |node: usize| nodes[node].output().unwrap().values;
    let shape = (count * output(0).len() / signals, signals);
    let value = |(row, signal): (usize, usize)| output(row % count)[row / count * signals + signal];
    Epoch { frames, outputs: Array2::from_shape_fn(shape, value) }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// What follows `label` on each line that starts with it.
pub fn labelled<'a>(text: &'a str, label: &'a str) -> impl Iterator<Item = &'a str> {
    text.lines().filter_map(move |line| line.strip_prefix(label)?.strip_prefix(' '))
}

/// The rows of numbers that follow `label`. Each is exact in `T`.
pub fn table<T: Real>(text: &str, label: &str) -> Array2<T> {
    let numbers = labelled(text, label).flat_map(str::split_whitespace);
    let numbers: Vec<T> = numbers.map(|number| T::from_f64(number.parse().unwrap())).collect();
    let rows = labelled(text, label).count();
    Array2::from_shape_vec((rows, numbers.len() / rows), numbers).unwrap()
}

/// Holds nodes to a record of `epoch`, `readings`, `round` and `outputs` lines.
#[track_caller]
pub fn check_record<T: Real>(slices: &[NodePlan<T>], record: &str) {
    let epoch = labelled(record, "epoch").next().unwrap().parse().unwrap();
    let run = run_epoch(slices, epoch, &table(record, "readings"));
    let frames: Vec<&str> = record.lines().filter(|line| line.starts_with("round")).collect();
    assert_eq!(run.frames, frames);
    assert_eq!(crate::bits(&run.outputs), crate::bits(&table::<T>(record, "outputs")));
}
