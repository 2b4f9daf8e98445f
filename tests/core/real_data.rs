//! The error model, and the gains, on public sensor data.

use graphquant::code::Predictive;
use graphquant::filter::Bank;
use graphquant::io::{Gaps, TextFile};
use graphquant::model::MonteCarlo;
use graphquant::ndarray::{Array2, ArrayView2, Axis};
use graphquant::node::Link;
use graphquant::quantizer::Uniform;
use graphquant::{Bounds, Budget, ErrorModel, Graph, Laplacian, Plan, Planner, Response};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::zoo::Brought;

struct Data {
    graph: Graph,
    laplacian: Laplacian,
    signals: Array2<f64>,
}

fn open(name: &str) -> TextFile {
    TextFile::open(format!("{}/../shared/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

impl Data {
    fn new(graph: &Graph, ids: &[String], readings: &str) -> Self {
        let signals = open(readings).signals(ids, Gaps::Refuse).unwrap().values().to_owned();
        let graph = Graph::from_edges(signals.nrows(), graph.edges()).unwrap();
        Self { laplacian: Laplacian::random_walk(&graph), graph, signals }
    }

    fn roads() -> Self {
        let graph = open("metr_la/edges.csv").graph(None).unwrap();
        Self::new(graph.get(), graph.ids(), "metr_la/signals.csv")
    }

    fn weather() -> Self {
        let points = open("molene_temp/nodes.csv").points().unwrap();
        Self::new(&points.get().nearest(5).unwrap(), points.ids(), "molene_temp/signals.csv")
    }

    /// The first 96 hours of the weather, every two minutes, with a sensor's noise.
    fn slow_weather() -> Self {
        let (hourly, mut random) = (Self::weather(), Xoshiro256PlusPlus::seed_from_u64(1));
        let signals = Array2::from_shape_fn((32, 95 * 30), |(node, time)| {
            let [before, after] = [0, 1].map(|next| hourly.signals[[node, time / 30 + next]]);
            let noise: f64 = random.sample(rand_distr::StandardNormal);
            before + (after - before) * (time % 30) as f64 / 30.0 + 0.01 * noise
        });
        Self { signals, ..hourly }
    }

    fn extremes(&self) -> (f64, f64) {
        self.signals.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)))
    }

    fn bounds(&self) -> Bounds {
        Bounds::interval(self.extremes().0, self.extremes().1)
    }

    /// For training, and for measuring.
    fn halves(&self) -> (ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
        self.signals.view().split_at(Axis(1), self.signals.ncols() / 2)
    }

    fn low_pass(&self) -> Planner<'_> {
        Planner::new(&self.laplacian, Response::low_pass(3.0), self.bounds())
    }

    /// A coded plan from the first half, which has to come near its target on the second.
    fn coded(&self, planner: Planner<'_>, target: f64) -> Plan {
        let (train, test) = self.halves();
        let plan =
            planner.samples(&train).code(Predictive).plan(Budget::TargetMse(target)).unwrap();
        let seen = MonteCarlo::on(&test).against_ideal().estimate(&plan).unwrap().mse;
        assert!(seen <= 1.5 * target, "{seen} for {target}");
        plan
    }

    fn bits_per_link(&self, plan: &Plan) -> f64 {
        plan.measure_frames(&self.halves().1, 32).unwrap().payload_bits
            / (2 * plan.edge_count()) as f64
    }
}

#[test]
#[ignore = "needs ../shared"]
fn predictions_hold_on_real_readings() {
    for data in [Data::roads(), Data::weather()] {
        for laplacian in [&Laplacian::normalized(&data.graph), &data.laplacian] {
            for bits in [2.0, 4.0, 8.0] {
                let planner = Planner::new(laplacian, Response::low_pass(3.0), data.bounds());
                let plan = planner.plan(Budget::PerMessage(bits)).unwrap();
                let seen = MonteCarlo::on(&data.signals).measure(&plan).unwrap();
                let ratio = seen.estimate.mse / plan.prediction().mse();
                assert!((ratio - 1.0).abs() < 0.05, "{ratio} at {bits} bits");
                assert!(seen.overloads == 0 && seen.bound_ratio.unwrap() <= 1.0);
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn coded_payloads_are_small_on_unseen_readings() {
    let (roads, weather, slow) = (Data::roads(), Data::weather(), Data::slow_weather());
    for (data, target, most) in [
        (&roads, 1e-1, 5.2),
        (&roads, 1e-2, 9.5),
        (&roads, 1e-4, 18.0),
        (&weather, 1e-2, 4.4),
        (&weather, 1e-3, 8.6),
        (&slow, 1e-3, 2.8),
    ] {
        let bits = data.bits_per_link(&data.coded(data.low_pass(), target));
        assert!(bits <= most, "{bits} for {target}");
    }
    let wide =
        Planner::new(&weather.laplacian, Response::low_pass(3.0), Bounds::interval(233.0, 358.0));
    let [narrow, wide] = [weather.low_pass(), wide]
        .map(|planner| weather.bits_per_link(&weather.coded(planner, 1e-3)));
    assert!(wide < 1.15 * narrow, "{wide} against {narrow}");
}

#[test]
#[ignore = "needs ../shared"]
fn few_bytes_go_on_the_air() {
    let (roads, weather) = (Data::roads(), Data::weather());
    for (data, target, frame, most) in [
        (&roads, 1e-2, 32, 135.0),
        (&roads, 1e-2, 1, 92.0),
        (&weather, 1e-3, 32, 110.0),
        (&weather, 1e-3, 1, 72.0),
    ] {
        let plan =
            data.coded(data.low_pass().link(Link::IEEE_802_15_4).readings_per_frame(frame), target);
        let bytes = plan.measure_frames(&data.halves().1, frame).unwrap().bytes_per_epoch;
        assert!(bytes <= most, "{bytes} for {target} in frames of {frame}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_bank_takes_fewer_bits_than_separate_plans() {
    let banks = [
        (Bank::heat([2.0, 5.0, 10.0, 20.0]), 2.0),
        (Bank::mexican_hat(6).unwrap(), 2.5),
        (Bank::itersine(6).unwrap(), 3.0),
    ];
    for data in [Data::weather(), Data::roads()] {
        let ((low, high), train) = (data.extremes(), data.halves().0);
        for ((bank, gain), share) in banks.iter().flat_map(|bank| [(bank, 1e-3), (bank, 1e-4)]) {
            // The tighter target is for signals like the samples, and the other for the worst.
            let bits = |planner: Planner<'_>| {
                let planner = if share == 1e-4 { planner.samples(&train) } else { planner };
                let target = share * (high - low).powi(2) / 4.0;
                planner.plan(Budget::TargetMse(target)).unwrap().spent_bits() as f64
            };
            let together = bits(Planner::analysis(&data.laplacian, bank, data.bounds()));
            let apart: f64 = bank
                .into_iter()
                .map(|g| bits(Planner::new(&data.laplacian, g, data.bounds())))
                .sum();
            assert!(apart >= gain * together, "{apart} against {together}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn calibrated_quantizers_predict_unseen_readings() {
    for data in [Data::roads(), Data::weather()] {
        let (train, test) = data.halves();
        for (quantizer, bits) in
            [(Brought::MuLaw, 4.0), (Brought::DeadZone, 4.0), (Brought::Sign, 1.0)]
        {
            let plan = data
                .low_pass()
                .quantizer(quantizer)
                .samples(&train)
                .plan(Budget::PerMessage(bits))
                .unwrap();
            let ratio =
                MonteCarlo::on(&test).estimate(&plan).unwrap().mse / plan.prediction().mse();
            println!("{quantizer:?}: measured over predicted is {ratio:.2}");
            assert!((1.0 / 1.5..1.5).contains(&ratio));
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn monte_carlo_chooses_a_good_order_for_the_uniform_quantizer() {
    let data = Data::roads();
    let ((train, test), budget) =
        (data.halves(), Budget::Total(8 * 2 * data.graph.edge_count() as u64));
    let error = |planner: Planner<'_>| {
        let plan = planner.quantizer(Uniform).plan(budget.clone()).unwrap();
        MonteCarlo::on(&test).against_ideal().estimate(&plan).unwrap().mse
    };
    let best_order =
        (1..=8).map(|order| error(data.low_pass().order(order))).fold(f64::INFINITY, f64::min);
    let (closed_form, judged) = (
        error(data.low_pass()),
        error(data.low_pass().error_model(MonteCarlo::on(&train).against_ideal())),
    );
    println!(
        "{closed_form:.3} by the closed form, {judged:.3} by Monte-Carlo, {best_order:.3} at the best order"
    );
    assert!(judged <= 1.05 * best_order && judged <= closed_form);
}
