//! What the planner makes of a request for a stream, and what it refuses.

use std::ops::ControlFlow;

use graphquant::allocator::{Capped, Problem, UniformBits};
use graphquant::code::Predictive;
use graphquant::filter::Powers;
use graphquant::model::ClosedForm;
use graphquant::ndarray::{Array2, Axis, s};
use graphquant::node::Link;
use graphquant::plan::Ranges;
use graphquant::run::RunOptions;
use graphquant::{
    BitAllocator, Bounds, Budget, Error, Graph, Laplacian, Planner, Response, Stream,
};

use crate::zoo::Brought;
use crate::{mse, path, plan_with, readings, sensors};

/// On readings that it has not seen, at its own loss.
fn later_error(stream: &Stream) -> f64 {
    let later = readings(stream.messages().node_count(), 4000, 1);
    let outputs = stream.run_lossy(&later, RunOptions::new(), stream.loss(), 2).unwrap().values;
    mse(&outputs, &stream.messages().run_ideal(&later).unwrap())
}

fn has_caveat(stream: &Stream, name: &str) -> bool {
    stream.prediction().caveats().iter().any(|caveat| caveat.name() == name)
}

#[test]
fn targets_are_met_and_predicted_on_later_readings() {
    let graph = sensors(14);
    for (delay, loss, target) in [(0, 0.0, 1e-2), (1, 0.0, 1e-3), (0, 0.1, 2e-2), (2, 0.3, 2e-2)] {
        let stream =
            plan_with(&graph, Budget::TargetMse(target), |own| own.delay(delay).loss(loss));
        let stream: Stream = stream.unwrap();
        let (measured, predicted) =
            (later_error(&stream), stream.prediction().typical_mse().unwrap());
        assert!(measured <= 1.3 * target && stream.delay() <= delay, "{stream:?}: {measured}");
        assert!((1.0 / 1.3..1.3).contains(&(measured / predicted)), "{stream:?}: {measured}");
        assert!(stream.bytes_per_reading() <= 25.0 && stream.prediction().caveats().is_empty());
    }
}

#[test]
fn loss_is_predicted_where_coarse_errors_would_cancel_without_it() {
    let triangle = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)]).unwrap();
    let stream =
        plan_with(&triangle, Budget::PerMessage(3.0), |own| own.delay(2).loss(0.1)).unwrap();
    let ratio = later_error(&stream) / stream.prediction().typical_mse().unwrap();
    assert!((1.0 / 1.3..1.3).contains(&ratio), "{ratio}");
}

#[test]
fn a_target_in_f32_allows_for_round_off() {
    let graph = Graph::from_edges(7, [(1, 2, 1.0), (2, 3, 0.01), (4, 5, 3.0)]).unwrap();
    let laplacian = Laplacian::<f32>::normalized(&graph);
    let samples = (readings::<f32>(7, 16, 0) - 20.0) / 10.0;
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planner = planner.samples(&samples).delay(7).bit_limits(12..=16);
    let stream = planner.stream(Budget::TargetMse(1e-7)).unwrap();
    assert!(stream.prediction().typical_mse().unwrap() <= 1e-7, "{stream:?}");
}

#[test]
fn the_search_does_about_as_well_as_the_best_even_widths() {
    let graph = sensors(14);
    let found: Stream = plan_with(&graph, Budget::Total(14 * 8 * 24), |own| own.delay(1)).unwrap();
    for rounds in [1, 2, 3, 4, 6] {
        let even = Budget::Fixed(Array2::from_elem((rounds, 14), (24 / rounds) as u8));
        let rival = plan_with(&graph, even, |own| own.delay(1)).unwrap();
        assert!(later_error(&found) < 1.1 * later_error(&rival), "{rounds} rounds");
    }
}

#[test]
fn fitting_for_loss_lowers_the_error_under_loss() {
    let graph = sensors(14);
    let later = readings::<f64>(14, 4000, 1);
    let [hopeful, wary] = [0.0, 0.3].map(|loss| {
        let stream =
            plan_with(&graph, Budget::PerMessage(8.0), |own| own.delay(2).loss(loss)).unwrap();
        let outputs = stream.run_lossy(&later, RunOptions::new(), 0.3, 2).unwrap().values;
        mse(&outputs, &stream.messages().run_ideal(&later).unwrap())
    });
    assert!(wary < 0.9 * hopeful, "{wary} against {hopeful}");
}

#[test]
fn a_refusal_names_the_error_and_the_delay_that_work() {
    let graph = path(8);
    let plan =
        |target, delay| plan_with::<f64>(&graph, Budget::TargetMse(target), |own| own.delay(delay));
    let refusal = plan(1e-5, 0).unwrap_err();
    let Error::TargetUnreachable { reachable, needs_delay: Some(delay), .. } = refusal else {
        panic!("{refusal}")
    };
    assert!(refusal.to_string().ends_with(&format!("A delay of {delay} reaches the target")));
    assert!(plan(reachable, 0).is_ok() && plan(1e-5, delay - 1).is_err());
    assert!(later_error(&plan(1e-5, delay).unwrap()) < 1.3e-5);
    assert!(matches!(plan(1e-40, 0), Err(Error::TargetUnreachable { needs_delay: None, .. })));

    let spend = |bits| plan_with::<f64>(&graph, Budget::Total(bits), |own| own.order(2));
    // Eight packets of 21 bytes and one of codes.
    assert!(matches!(spend(100), Err(Error::BudgetTooSmall { least: 1408, .. })));
    assert_eq!(spend(1408).unwrap().bytes_per_reading(), 22.0);
}

#[test]
fn a_polynomial_is_computed_exactly_once_the_delay_covers_its_rounds() {
    let laplacian = Laplacian::random_walk(&sensors(10));
    let samples = readings::<f64>(10, 300, 0);
    let filter = Powers::new([1.0, -1.0, 0.25]).unwrap();
    let planner = Planner::new(&laplacian, filter, Bounds::interval(10.0, 30.0)).samples(&samples);
    let stream = planner.delay(50).stream(Budget::PerMessage(28.0)).unwrap();
    assert_eq!(stream.messages().order(), 2);

    let jumpy =
        Array2::from_shape_fn((10, 100), |(node, time)| [10.0, 30.0][(node * time / 3) % 2]);
    let dense = crate::dense::matrix(&laplacian);
    let half = Array2::<f64>::eye(10) - dense / 2.0;
    assert!(mse(&stream.run_many(&jumpy).unwrap().values, &half.dot(&half).dot(&jumpy)) < 1e-12);
}

#[test]
fn it_learns_a_map_that_is_no_filter() {
    // Each node wants its left neighbour's last reading, less its own, plus a constant of its own.
    let map = |readings: &Array2<f64>| {
        Array2::from_shape_fn(readings.dim(), |(node, time)| {
            readings[[node.saturating_sub(1), time.saturating_sub(1)]] - readings[[node, time]]
                + node as f64
        })
    };
    let laplacian = Laplacian::random_walk(&path(6));
    let (samples, later) = (readings(6, 400, 0), readings(6, 400, 1));
    let wanted = map(&samples);
    let planner = Planner::learning(&laplacian, &samples, &wanted, Bounds::interval(10.0, 30.0));
    let stream = planner.stream(Budget::TargetMse(1e-4)).unwrap();
    assert!(stream.is_learned() && stream.prediction().ideal_mse().is_infinite());
    assert!(mse(&stream.run_many(&later).unwrap().values, &map(&later)) < 1.3e-4);
}

#[test]
fn without_a_radio_a_node_smooths_as_well_as_a_kalman_filter() {
    // x[t] = 0.9·x[t−1] + a step of variance 1/3, seen through a noise of variance 1/3.
    let seen = |seed| {
        let clean = readings::<f64>(8, 4000, seed);
        let noise = readings::<f64>(8, 4001, seed + 10) - 20.0;
        (&clean + &noise.slice(s![.., 1..]) - 0.9 * &noise.slice(s![.., ..-1]), clean)
    };
    let mut least = 1.0;
    for _ in 0..100 {
        let before = 0.81 * least + 1.0 / 3.0;
        least = before / (1.0 + 3.0 * before);
    }
    let ((samples, wanted), (later, truth)) = (seen(0), seen(1));
    let laplacian = Laplacian::random_walk(&path(8));
    let planner = Planner::learning(&laplacian, &samples, &wanted, Bounds::interval(0.0, 40.0));
    let stream = planner.stream(Budget::Total(0)).unwrap();
    assert_eq!((stream.messages().order(), stream.bytes_per_reading()), (0, 0.0));
    // The measurement's standard error is 1%, and the planner ends the memory where a reading gains 8%.
    let measured = mse(&stream.run_many(&later).unwrap().values, &truth);
    assert!((0.96..1.12).contains(&(measured / least)), "{measured} against {least}");
}

#[test]
fn few_calm_samples_keep_the_weights_near_the_plain_series() {
    let laplacian = Laplacian::random_walk(&sensors(14));
    let calm = (readings::<f64>(14, 20, 0) - 20.0) * 1e-3 + 12.0;
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(10.0, 30.0));
    let stream = planner.samples(&calm).delay(2).stream(Budget::PerMessage(8.0)).unwrap();
    assert!(has_caveat(&stream, "few-samples"));
    // Sending nothing errs by 0.3 on these readings.
    assert!(later_error(&stream) < 0.02, "{}", later_error(&stream));
}

#[test]
fn samples_that_only_drift_get_a_caveat() {
    let laplacian = Laplacian::random_walk(&sensors(14));
    let mut walk = (readings::<f64>(14, 400, 0) - 20.0) * 1e-2;
    walk.accumulate_axis_inplace(Axis(1), |earlier, later| *later += earlier);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(10.0));
    let stream = planner.samples(&walk).order(1).stream(Budget::PerMessage(16.0)).unwrap();
    assert!(has_caveat(&stream, "few-samples"));
}

/// Gives node 3 the fewest bits, and the others as many as the budget allows alike.
struct Spiteful;

impl BitAllocator for Spiteful {
    fn allocate(&self, problem: &Problem) -> graphquant::Result<Vec<u8>> {
        let even = UniformBits.allocate(problem)?;
        let pairs = problem.messages().iter().zip(even);
        Ok(pairs
            .map(|(message, bits)| if message.node == 3 { message.least } else { bits })
            .collect())
    }
}

#[test]
fn users_allocators_and_quantizers_have_their_way() {
    let graph = sensors(10);
    let budget = || Budget::Total(10 * 8 * 25);
    let bits = |stream: graphquant::Result<Stream>| stream.unwrap().messages().bits();
    let spited = bits(plan_with(&graph, budget(), |own| own.allocator(Spiteful)));
    assert!(spited.indexed_iter().all(|((_, node), &bits)| (bits == 1) == (node == 3)));
    let even =
        bits(plan_with(&graph, Budget::Total(10 * 8 * 24 + 37), |own| own.allocator(UniformBits)));
    assert!(even.iter().all(|&bits| bits == even[[0, 0]]));
    let capped = bits(plan_with(&graph, budget(), |own| own.allocator(Capped::at(13))));
    assert_eq!(capped.sum_axis(Axis(0)).iter().max(), Some(&13));

    let tight =
        |own: Planner<'_>| own.allocator(Capped::at(30)).bit_limits(12..=16).stream(budget());
    let laplacian = Laplacian::random_walk(&graph);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(10.0, 30.0));
    let samples = readings(10, 200, 0);
    assert_eq!(bits(tight(planner.samples(&samples).link(Link::IEEE_802_15_4))).nrows(), 2);

    for quantizer in [Brought::MuLaw, Brought::DeadZone] {
        let stream =
            plan_with(&graph, Budget::TargetMse(1e-2), |own| own.quantizer(quantizer)).unwrap();
        assert!(has_caveat(&stream, "calibrated") && later_error(&stream) < 1.3e-2);
    }
}

#[test]
fn the_stream_depends_on_neither_the_seed_nor_the_threads() {
    let graph = sensors(80);
    let [one, other] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let plan =
            || plan_with(&graph, Budget::PerMessage(6.0), |own| own.order(2).seed(threads as u64));
        let stream: Stream = pool.install(plan).unwrap();
        stream
    });
    assert_ne!(one.id(), other.id());
    assert_eq!(one.with_seed(3).id(), other.id());
}

#[test]
fn what_a_stream_does_not_take_is_refused_by_name() {
    let laplacian = Laplacian::random_walk(&path(3));
    let samples = readings::<f64>(3, 40, 0);
    let (few, short) = (samples.slice(s![.., ..15]), samples.slice(s![..2, ..]));
    let (broken, outside) = (&samples * f64::NAN, &samples + 20.0);
    let bounds = || Bounds::interval(10.0, 30.0);
    let bare = || Planner::new(&laplacian, Response::low_pass(3.0), bounds());
    let usual = || bare().samples(&samples);
    let learning = |wanted| Planner::learning(&laplacian, &samples, wanted, bounds());
    for (planner, cause) in [
        (bare(), "needs samples"),
        (bare().samples(&few), "at least 16"),
        (bare().samples(&short), "expected 3 readings"),
        (bare().samples(&outside), "outside its bounds"),
        (usual().code(Predictive), "lossless code"),
        (usual().error_model(ClosedForm), "error model"),
        (usual().ranges(Ranges::Paper), "safe ranges"),
        (usual().readings_per_frame(8), "several readings"),
        (usual().order(9), "rounds in a stream"),
        (usual().loss(1.0), "the loss"),
        (usual().loss(f64::NAN), "the loss"),
        (usual().link(Link::new(17, 5).unwrap()).bit_limits(4..=8), "bits in a packet"),
        (usual().on_progress(|_| ControlFlow::Break(())), "cancelled"),
        (Planner::synthesis(&laplacian, [1.0, 2.0].map(Response::heat), bounds()), "synthesis"),
        (learning(&few), "wanted columns"),
        (learning(&short), "wanted rows"),
        (learning(&broken), "a wanted output is NaN"),
    ] {
        let message = planner.stream(Budget::PerMessage(8.0)).unwrap_err().to_string();
        assert!(message.contains(cause), "{cause}: {message}");
    }
    for planner in [usual().delay(1), usual().loss(0.1), learning(&samples)] {
        let message = planner.plan(Budget::PerMessage(8.0)).unwrap_err().to_string();
        assert!(message.contains("only a stream"), "{message}");
    }
    let wide = Budget::Fixed(Array2::from_elem((2, 3), 8));
    let message = usual().link(Link::new(17, 5).unwrap()).stream(wide).unwrap_err().to_string();
    assert!(message.contains("bits in a packet"), "{message}");

    let star = Graph::from_edges(2100, (1..2100).map(|node| (0, node, 1.0))).unwrap();
    let refusal = plan_with::<f64>(&star, Budget::TargetMse(1.0), |own| own).unwrap_err();
    assert!(refusal.to_string().contains("most neighbours"), "{refusal}");
}

#[test]
fn networks_without_links_or_motion_get_sound_streams() {
    for nodes in [0, 1, 3] {
        let laplacian = Laplacian::random_walk(&Graph::from_edges(nodes, []).unwrap());
        for samples in [readings::<f64>(nodes, 300, 0), Array2::from_elem((nodes, 300), 20.0)] {
            for budget in [Budget::TargetMse(1e-9), Budget::PerMessage(4.0), Budget::Total(1000)] {
                let planner =
                    Planner::new(&laplacian, Response::heat(2.0), Bounds::interval(10.0, 30.0));
                let stream = planner.samples(&samples).stream(budget).unwrap();
                let later = readings(nodes, 50, 1);
                // A heat kernel leaves an isolated node as it is.
                let misses = stream.run_many(&later).unwrap().values - &later;
                assert!(misses.iter().all(|miss| miss.abs() < 1e-2), "{stream:?}: {misses}");
            }
        }
    }
}

/// Each node's output is a mix of the wave's sine and cosine, which two of its own readings give.
#[test]
fn one_wave_without_noise_needs_no_packets() {
    let laplacian = Laplacian::random_walk(&sensors(14));
    let wave = |(node, time): (usize, usize)| (0.02 * time as f64 + 0.3 * node as f64).sin();
    let signals = Array2::from_shape_fn((14, 5000), wave);
    let (samples, later) = signals.view().split_at(Axis(1), 3900);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planner = planner.samples(&samples).link(Link::IEEE_802_15_4);
    let stream = planner.stream(Budget::TargetMse(1e-7)).unwrap();
    let ideal = stream.messages().run_ideal(&later).unwrap();
    let errors = stream.run_many(&later).unwrap().values - ideal;
    let measured = errors.slice(s![.., stream.memory()..]).pow2().mean().unwrap();
    assert!(stream.bytes_per_reading() == 0.0 && measured <= 1e-7, "{stream:?}: {measured}");
}
