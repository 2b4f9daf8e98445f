//! The tuned kernel against a plain scalar loop, bit for bit.

use graphquant::filter::{Bank, Powers};
use graphquant::graph::Points;
use graphquant::ndarray::{Array2, ShapeBuilder, s};
use graphquant::operator::Matrix;
use graphquant::plan::Ranges;
use graphquant::quantizer::{Dithered, Noise, Slot};
use graphquant::run::{Prepared, RunOptions};
use graphquant::scheme::{Bounded, Unbounded};
use graphquant::{
    Bounds, Budget, Graph, GraphOperator, Laplacian, Plan, Planner, PolynomialFilter, Quantizer,
    Real, Response,
};
use rayon::ThreadPoolBuilder;

use crate::{readings, sensors};

/// The recurrence as documented, for bounds around zero and an interval of `[0, 2]`.
fn scalar<T: Real>(
    plan: &Plan<T>,
    laplacian: &Laplacian<T>,
    readings: Vec<T>,
    signal: u64,
) -> Vec<T> {
    let (tables, bits, ranges, order) = (plan.tables(), plan.bits(), plan.ranges(), plan.order());
    let (matrix, real) = (laplacian.matrix(), T::from_f64);
    let (mut values, mut errors) = (Vec::<Vec<T>>::new(), Vec::<Vec<T>>::new());
    let mut output = vec![T::zero(); readings.len()];
    for k in 0..=order {
        let node_round = output.iter_mut().enumerate().map(|(node, output)| {
            let mut message = readings[node];
            if k > 0 {
                let row = matrix.outer_view(node).unwrap();
                let mut entries: Vec<(usize, T)> =
                    row.iter().map(|(n, &value)| (n, value)).collect();
                match entries.iter_mut().find(|entry| entry.0 == node) {
                    Some(diagonal) => diagonal.1 -= T::one(),
                    None => entries.push((node, -T::one())),
                }
                message = entries
                    .iter()
                    .fold(T::zero(), |sum, &(n, weight)| sum + weight * values[k - 1][n]);
                message *= real(tables.scale(k));
                (0..k).for_each(|j| message -= real(tables.recurrence(k)[j]) * values[j][node]);
            }
            if k == order {
                *output += real(tables.output(k)) * message;
                return (message, T::zero());
            }
            (0..k).for_each(|j| message += real(tables.feedback(k)[j]) * errors[j][node]);
            let mut value = message;
            if bits[[k, node]] > 0 {
                let slot = Slot::new(bits[[k, node]], ranges[[k, node]]);
                let slot = slot.at(plan.seed(), node as u32, k as u32, signal);
                value = plan.quantizer().decode(plan.quantizer().encode(message, &slot), &slot);
            }
            *output += real(tables.output(k)) * value;
            *output += real(tables.feedback(order)[k]) * (value - message);
            (value, value - message)
        });
        let (round_values, round_errors) = node_round.unzip();
        values.push(round_values);
        errors.push(round_errors);
    }
    output
}

fn check<T: Real>(graph: &Graph, order: usize) {
    const SIGNALS: usize = 39;
    let (laplacian, filter) = (Laplacian::<T>::random_walk(graph), Response::low_pass(3.0));
    let signals = readings::<T>(graph.node_count(), SIGNALS, 1);
    let [(plan, alone), (other, shared)] = [1, 3].map(|threads| {
        ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(order);
            let plan = planner.seed(77).plan(Budget::PerMessage(3.5)).unwrap();
            let output = plan.run_many(&signals).unwrap().values;
            (plan, output)
        })
    });
    assert!(plan.tables() == other.tables() && plan.prediction() == other.prediction());
    assert!(plan.bits() == other.bits() && plan.ranges() == other.ranges() && alone == shared);
    for signal in [0, 15, 17, 33, 38] {
        let expected = scalar(&plan, &laplacian, signals.column(signal).to_vec(), signal as u64);
        assert!(alone.column(signal).to_vec() == expected, "signal {signal}");
    }
    for (first, end) in [(0, 1), (5, 6), (2, 7), (3, 23), (16, 32)] {
        let options = RunOptions::new().first_signal(first as u64);
        let part = plan.run_with(&signals.slice(s![.., first..end]), options).unwrap().values;
        assert!(part == alone.slice(s![.., first..end]), "signals {first} to {end}");
    }
    let mut by_columns = Array2::zeros(signals.dim().f());
    by_columns.assign(&signals);
    assert!(plan.run_many(&by_columns).unwrap().values == alone);
    // A reused output and workspace keep nothing of the run before.
    plan.run_into(&signals, RunOptions::new(), &mut by_columns).unwrap();
    assert!(by_columns == alone);
    assert!(
        plan.run_nth(17, &signals.column(17).to_vec()).unwrap().values == alone.column(17).to_vec()
    );
    let prepared = Prepared::new(&laplacian).unwrap();
    prepared.apply_into(plan.polynomial(), &signals, &mut by_columns).unwrap();
    for columns in [s![.., ..1], s![.., ..3], s![.., ..]] {
        let unprepared = plan.polynomial().apply(&laplacian, &signals.slice(columns)).unwrap();
        assert!(by_columns.slice(columns) == unprepared);
    }
    assert!(plan.with_seed(78).run_many(&signals).unwrap().values != alone);
}

#[test]
fn small_networks_match_the_scalar_loop() {
    for graph in [crate::path(2), sensors(1), Points::random(700, 1).unwrap().within(0.04).unwrap()]
    {
        check::<f64>(&graph, 9);
        check::<f32>(&graph, 9);
    }
}

#[test]
fn networks_whose_rounds_threads_share_match_it_too() {
    let graph = Points::random(20_011, 1).unwrap().within(0.009).unwrap();
    check::<f64>(&graph, 4);
}

/// Its rows are reused many times over, and its fronts grow and shrink.
#[test]
fn so_does_a_long_and_uneven_strip() {
    let places = readings::<f64>(18_000, 2, 5);
    let place = |row: usize| [30.0 * places[[row, 0]].powi(3), 0.2 * places[[row, 1]]];
    let graph = Points::planar(Vec::from_iter((0..18_000).map(place))).unwrap().nearest(4).unwrap();
    check::<f32>(&graph, 5);
}

/// It gives the same codes as the default, but a run cannot know that.
struct Disguised;

impl<T: Real> Quantizer<T> for Disguised {
    fn name(&self) -> &str {
        "disguised"
    }

    fn encode(&self, value: T, slot: &Slot<T>) -> u32 {
        Dithered.encode(value, slot)
    }

    fn decode(&self, code: u32, slot: &Slot<T>) -> T {
        Dithered.decode(code, slot)
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        Quantizer::<T>::noise(&Dithered, round, bits)
    }
}

#[test]
fn one_pass_gives_the_outputs_and_overloads_of_separate_stages() {
    let laplacian =
        Laplacian::<f64>::normalized(&Points::random(700, 1).unwrap().within(0.04).unwrap());
    let signals = readings::<f64>(700, 21, 1).mapv(f64::signum);
    let bank = Bank::itersine(3).unwrap();
    let bounds = Bounds::symmetric(1.0);
    let single = Planner::new(&laplacian, Response::low_pass(3.0), bounds.clone()).order(6);
    for (planner, is_overloaded) in [
        (single.clone().order(1), false),
        (single.clone().scheme(Unbounded), false),
        (single.scheme(Bounded).ranges(Ranges::Paper), true),
        (Planner::analysis(&laplacian, &bank, bounds).order(6), false),
    ] {
        let [fused, separate] = [planner.clone(), planner.quantizer(Disguised)]
            .map(|own| own.plan(Budget::PerMessage(3.0)).unwrap().run_many(&signals).unwrap());
        assert!(fused == separate);
        assert_eq!(fused.overloads > 0, is_overloaded);
    }
}

#[test]
fn one_signal_is_filtered_as_many_are_on_any_matrix() {
    let mut entries = readings::<f64>(9, 9, 3);
    entries
        .indexed_iter_mut()
        .filter(|((a, b), _)| (a * 2 + b) % 4 == 0)
        .for_each(|own| *own.1 = 0.0);
    let lopsided = Matrix::from_dense(&entries).unwrap();
    let combinatorial = Laplacian::combinatorial(&sensors(1));
    let filter = Powers::new([0.5, -1.0, 0.25, 0.125]).unwrap();
    for operator in [&lopsided as &dyn GraphOperator, &combinatorial] {
        let polynomial = filter.polynomial(operator, 3).unwrap();
        let mut signals = readings::<f64>(operator.matrix().rows(), 32, 1);
        let all = polynomial.apply(operator, &signals).unwrap();
        for columns in [s![.., 4..5], s![.., ..3]] {
            assert_eq!(
                polynomial.apply(operator, &signals.slice(columns)).unwrap(),
                all.slice(columns)
            );
        }
        signals[[2, 0]] = f64::INFINITY;
        assert!(polynomial.apply(operator, &signals.slice(s![.., ..1])).is_err());
    }
}

#[test]
fn so_do_networks_whose_hubs_leave_no_band() {
    check::<f64>(&Graph::preferential_attachment(17_000, 2, 1).unwrap(), 2);
}
