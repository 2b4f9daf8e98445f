//! Small random networks for the simulator.

use std::collections::BTreeSet;
use std::time::Duration;

use graphquant::ndarray::Array2;
use graphquant::protocol::{Simulation, Simulator};
use graphquant::{Graph, Plan};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::variant::{READINGS_PER_FRAME, Variant};

pub const EPOCHS: usize = 8;
/// Longer than the slowest recovery.
pub const SLOW: Duration = Duration::from_secs(20);

pub fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

#[derive(Debug, Clone)]
pub struct Setting {
    pub variant: Variant,
    pub nodes: usize,
    /// On top of a path, from which `cut` is missing.
    pub chords: Vec<(Index, Index)>,
    pub cut: usize,
    pub order: usize,
    pub period: Duration,
    pub duplicates: f64,
    pub seed: u64,
}

prop_compose! {
    pub fn settings()(
        variant in select(Variant::all()),
        (nodes, cut, order) in (2..11usize, 1..40usize, 1..5usize),
        chords in prop::collection::vec(any::<(Index, Index)>(), 0..7),
        period in select(vec![Duration::ZERO, millis(150), SLOW]),
        (duplicates, seed) in (0.0..0.3, any::<u64>()),
    ) -> Setting {
        Setting { variant, nodes, chords, cut, order, period, duplicates, seed }
    }
}

pub struct Trial {
    pub setting: Setting,
    pub graph: Graph,
    pub plan: Plan<f32>,
    pub signals: Array2<f32>,
}

impl Trial {
    pub fn new(setting: Setting) -> Self {
        let nodes = setting.nodes;
        let chords = setting.chords.iter().map(|(a, b)| (a.index(nodes), b.index(nodes)));
        let steps = (1..nodes).filter(|&to| to == 1 || to != setting.cut).map(|to| (to - 1, to));
        let edges: BTreeSet<_> = steps.chain(chords.filter(|(a, b)| a < b)).collect();
        let graph = Graph::from_edges(nodes, edges.into_iter().map(|(a, b)| (a, b, 1.0))).unwrap();
        let plan = setting.variant.plan(&graph, setting.order);
        let signals = setting.variant.smooth_signals(nodes, EPOCHS * READINGS_PER_FRAME);
        Self { setting, graph, plan, signals }
    }

    pub fn simulator(&self) -> Simulator<'_, f32> {
        let Setting { period, duplicates, seed, .. } = self.setting;
        let simulator = Simulator::new(&self.plan, READINGS_PER_FRAME);
        simulator.period(period).duplicates(duplicates).seed(seed)
    }

    /// Runs it, and checks the invariant without the simulator's own verdict.
    pub fn run(&self, simulator: &Simulator<'_, f32>) -> Simulation<f32> {
        let outcome = simulator.run(&self.signals).unwrap();
        let expected = self.plan.run_many(&self.signals).unwrap().values;
        for ((row, signal), value) in outcome.values.indexed_iter() {
            let place = [row % self.setting.nodes, signal / READINGS_PER_FRAME];
            let is_equal = value.to_bits() == expected[[row, signal]].to_bits();
            assert!(is_equal || !outcome.is_exact[place], "node and epoch {place:?}");
        }
        assert_eq!(outcome.wrong, 0);
        outcome
    }
}

/// The nodes at most `hops` from `centre`.
pub fn near(graph: &Graph, centre: usize, hops: usize) -> BTreeSet<usize> {
    (0..hops).fold(BTreeSet::from([centre]), |inner, _| {
        let outer = inner.iter().flat_map(|&node| graph.neighbours(node).map(|(other, _)| other));
        outer.chain(inner.iter().copied()).collect()
    })
}

prop_compose! {
    /// Those that suit a radio and a clock.
    pub fn radio_settings()(mut setting in settings()) -> Setting {
        setting.variant.is_compact = true;
        Setting { period: SLOW, ..setting }
    }
}

/// The same cases in every run. `PROPTEST_CASES` sets how many.
pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}
