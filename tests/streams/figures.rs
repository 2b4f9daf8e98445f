//! The figures that a stream's planner works with, each against a computation of its own.

use approx::assert_relative_eq;
use graphquant::allocator::{Greedy, Message, Problem};
use graphquant::filter::Powers;
use graphquant::ndarray::{Array2, Axis, concatenate};
use graphquant::quantizer::Uniform;
use graphquant::verify::{self, Settings};
use graphquant::{
    BitAllocator, Bounds, Budget, Error, Laplacian, Planner, PolynomialFilter, Response, Stream,
};

use crate::parts::Recorder;
use crate::{mse, plan_with, readings, sensors};

const NODES: usize = 10;

/// The bits on the air for one reading at every node: 17 bytes of the link, 4 of a header, and the codes.
fn on_the_air(stream: &Stream) -> u64 {
    let codes = stream.messages().bits().mapv(u64::from).sum_axis(Axis(0));
    codes.mapv(|bits| 8 * (17 + 4 + bits.div_ceil(8))).sum()
}

#[test]
fn a_budget_on_the_air_is_spent_to_the_byte() {
    let plan =
        |budget| plan_with::<f64>(&sensors(NODES), budget, |planner| planner.order(3).delay(2));
    let least = (NODES * 8 * (17 + 4 + 1)) as u64;
    let refusal = plan(Budget::Total(least - 1)).unwrap_err();
    assert!(
        matches!(refusal, Error::BudgetTooSmall { least: said, .. } if said == least),
        "{refusal}"
    );
    for bytes in [0, 13, 27] {
        assert_eq!(
            on_the_air(&plan(Budget::Total(least + 8 * bytes + 5)).unwrap()),
            least + 8 * bytes
        );
    }
    let stream = plan(Budget::PerMessage(4.1)).unwrap();
    assert_eq!([stream.budget(), stream.messages().spent_bits()], [123; 2]);
}

#[test]
fn a_fifth_fewer_bits_do_not_reach_a_target() {
    let laplacian: Laplacian = Laplacian::random_walk(&sensors(NODES));
    let samples = readings(NODES, 300, 0);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(10.0, 30.0));
    let planner = planner.samples(&samples).delay(2).order(3);
    let error = |stream: &Stream| stream.prediction().typical_mse().unwrap();
    for target in [3e-2, 4e-3, 1e-3, 4e-4] {
        let stream = planner.stream(Budget::TargetMse(target)).unwrap();
        // The error does not fall steadily with the budget, so the search may miss by a tenth.
        let less = stream.messages().spent_bits() * 4 / 5;
        let cheaper = planner.stream(Budget::Total(less)).unwrap();
        assert!(error(&stream) <= target && target < error(&cheaper), "{stream:?} {cheaper:?}");
    }
}

#[test]
fn an_allocator_is_told_what_each_message_adds_to_the_error() {
    let laplacian: Laplacian = Laplacian::random_walk(&sensors(NODES));
    let (samples, recorder) = (readings(NODES, 300, 0), Recorder::default());
    // With only one width to choose, the fit after the allocator's answer is the one before it.
    let bounds = Vec::from_iter((0..NODES).map(|node| (10.0 - 5.0 * node as f64, 30.0)));
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::per_node(bounds));
    let planner = planner.samples(&samples).order(1).bit_limits(6..=6).allocator(&recorder);
    let stream = planner.stream(Budget::PerMessage(6.0)).unwrap();

    let adds = stream.gains() * stream.messages().ranges().pow2();
    let problem = recorder.last_problem();
    let ratios = Vec::from_iter(
        problem.messages().iter().map(|own| own.weight / adds[[0, own.node as usize]]),
    );
    ratios.iter().for_each(|&ratio| assert_relative_eq!(ratio, ratios[0], max_relative = 1e-3));
}

#[test]
fn a_calibrated_error_is_that_of_a_run_on_the_samples() {
    let stream = plan_with::<f64>(&sensors(NODES), Budget::PerMessage(6.0), |planner| {
        planner.quantizer(Uniform)
    });
    let (stream, samples) = (stream.unwrap(), readings(NODES, 400, 0));
    let errors =
        stream.run_many(&samples).unwrap().values - stream.run_unquantized(&samples).unwrap();
    assert_relative_eq!(
        stream.prediction().mse(),
        errors.pow2().mean().unwrap(),
        max_relative = 1e-6
    );
}

#[test]
fn the_prediction_is_a_mean_over_all_outputs_with_their_weights() {
    let laplacian: Laplacian = Laplacian::random_walk(&sensors(NODES));
    let samples = readings(NODES, 200, 0);
    let wanted = concatenate![Axis(0), 3.0 * &samples, laplacian_of(&laplacian, &samples)];
    let weights = Vec::from_iter((0..NODES).map(|node| 0.1 + (node * node) as f64));
    let planner = Planner::learning(&laplacian, &samples, &wanted, Bounds::interval(10.0, 30.0));
    let stream = planner.node_weights(weights).order(2).stream(Budget::PerMessage(8.0)).unwrap();
    verify::stream(&stream, Settings::new()).assert_passed();
}

/// `L·signals`.
fn laplacian_of(laplacian: &Laplacian, signals: &Array2<f64>) -> Array2<f64> {
    Powers::new([0.0, 1.0]).unwrap().ideal(laplacian).unwrap().apply(laplacian, signals).unwrap()
}

/// Each node alone has more weights than samples, so only what they share can find the filter.
#[test]
fn the_fewest_samples_teach_a_filter_that_all_nodes_share() {
    let laplacian: Laplacian = Laplacian::random_walk(&sensors(30));
    let twice = |signals| laplacian_of(&laplacian, &laplacian_of(&laplacian, signals));
    let (samples, later) = (readings(30, 16, 0), readings(30, 200, 1));
    let wanted = twice(&samples);
    let planner = Planner::learning(&laplacian, &samples, &wanted, Bounds::interval(10.0, 30.0));
    let stream = planner.order(2).delay(1).stream(Budget::PerMessage(20.0)).unwrap();
    let error = mse(&stream.run_many(&later).unwrap().values, &twice(&later));
    assert!(error < 1e-6 * twice(&later).pow2().mean().unwrap(), "{error}");
}

/// The planner aims 1.2 times below a target, and ends within a quarter of a bit in a packet of three rounds.
#[test]
fn most_targets_are_met_with_little_to_spare_and_a_refusal_names_the_floor() {
    let laplacian: Laplacian = Laplacian::random_walk(&sensors(NODES));
    let samples = readings(NODES, 100, 0);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(10.0, 30.0));
    let planner = planner.samples(&samples).delay(2).order(3);
    let error = |budget| planner.stream(budget).map(|own| own.prediction().typical_mse().unwrap());
    let targets = (0..9).map(|step| 1e-3 * 1.5f64.powi(step));
    let mut shares =
        Vec::from_iter(targets.map(|own| error(Budget::TargetMse(own)).unwrap() / own));
    shares.sort_by(f64::total_cmp);
    assert!(shares[4] >= 1.0 / 1.2 / 4f64.powf(0.25 / 3.0), "{shares:?}");

    let floor = error(Budget::PerMessage(32.0)).unwrap();
    let Err(Error::TargetUnreachable { reachable, .. }) = error(Budget::TargetMse(1e-20)) else {
        panic!()
    };
    assert!(reachable <= 2.0 * 1.2 * floor, "{reachable} {floor}");
}

/// In one round the ranges are fixed, so the best widths for a stream's own gains are known.
#[test]
fn the_widths_are_the_best_for_the_weights_that_were_fitted_to_them() {
    let laplacian: Laplacian = Laplacian::random_walk(&sensors(NODES));
    let samples = readings(NODES, 300, 0);
    let bounds =
        Vec::from_iter((0..NODES as i32).map(|node| (20.0 - 10.0 * 2f64.powi(node % 5), 30.0)));
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::per_node(bounds));
    for bits in [5.0, 6.0, 7.0] {
        let stream =
            planner.clone().samples(&samples).order(1).stream(Budget::PerMessage(bits)).unwrap();
        let plan = stream.messages();
        let adds = stream.gains() * plan.ranges().pow2();
        let messages =
            adds.iter().zip(plan.costs()).map(|(&adds, cost)| Message::new(adds, cost, 1..=32));
        let curve = (1..=32).map(|bits| (2f64.powi(bits) - 1.0).powi(-2) / 3.0).collect();
        let problem: Problem =
            Problem::new(messages.collect(), vec![curve], stream.budget()).unwrap();
        let [own, best] = [Vec::from_iter(plan.bits()), Greedy.allocate(&problem).unwrap()]
            .map(|own| problem.error(&own));
        // It stops once another turn would gain less than 2% of the whole error.
        let whole = stream.prediction().typical_mse().unwrap();
        assert!((own - best) / NODES as f64 <= 0.02 * whole, "{bits}: {own} {best} {whole}");
    }
}
