//! Banks, in both directions, against dense matrices and Monte-Carlo.

use graphquant::filter::Bank;
use graphquant::ndarray::{Array1, Array2, Axis, concatenate};
use graphquant::operator::Interval;
use graphquant::scheme::{Bounded, Shaped};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, GraphOperator, Laplacian, Plan, Planner, Real, Response};
use proptest::prelude::*;

use crate::cases::{Case, cases, config};
use crate::dense::{self, Maps};
use crate::{assert_close, readings, sensors};

fn plan<T: Real>(
    case: &Case,
    count: usize,
    is_synthesis: bool,
    bounds: Bounds,
    bits: f64,
) -> Plan<T> {
    let operator = case.operator::<T>();
    let filters = (0..count).map(|index| case.response(&*operator, index));
    let planner = match is_synthesis {
        true => Planner::synthesis(&*operator, filters, bounds),
        false => Planner::analysis(&*operator, filters, bounds),
    };
    case.configure(planner, &*operator).plan(Budget::PerMessage(bits)).unwrap()
}

fn check_formulas(case: &Case, count: usize, is_synthesis: bool, bits: f64) {
    // Each input of a synthesis has bounds of its own.
    let inputs = if is_synthesis { count } else { 1 };
    let scaled = |input| case.bounds.iter().map(move |(a, b)| (a / input, b / input));
    let bounds: Vec<_> = (1..=inputs).flat_map(|input| scaled(input as f64)).collect();
    let plan = plan::<f64>(case, count, is_synthesis, Bounds::per_node(bounds.clone()), bits);
    let (shift, tables) = (dense::shift(&*case.operator::<f64>()), plan.tables());
    let outputs =
        (0..tables.output_count()).map(|output| Maps::new(&shift, &tables.of_output(output)));
    let outputs: Vec<Maps> = outputs.collect();
    assert_eq!((tables.input_count(), outputs.len()), (inputs, count + 1 - inputs));
    for (filter, polynomial) in plan.polynomials().iter().enumerate() {
        let (output, input) = if is_synthesis { (0, filter) } else { (filter, 0) };
        let found = Maps::part(&outputs[output].output, Maps::input_part(tables, input));
        assert_close(found, &dense::polynomial(&shift, polynomial), 1e-7);
    }

    let sends = plan.bits().mapv(|bits| f64::from(bits > 0));
    let half_steps =
        plan.ranges() / plan.bits().mapv(|bits| (2f64.powi(bits.into()) - 1.0).max(1.0));
    let radii: Vec<f64> = bounds.iter().map(|(low, high)| (high - low) / 2.0).collect();
    let (first, others) = radii.split_at(plan.node_count());
    let sizes = Array1::from_iter(first.iter().chain(&half_steps).chain(others).copied());
    let mut squared_error = 0.0;
    for round in 0..plan.order() {
        let each = outputs.iter().map(|maps| maps.gains(round));
        let gains = each.reduce(|sum, gains| sum + gains).unwrap() * sends.row(round);
        assert_close(plan.gains().row(round), &gains, 1e-7 * (1.0 + gains.sum()));
        squared_error += gains.dot(&half_steps.row(round).pow2()) / 3.0;

        let needed = outputs[0].messages[round].abs().dot(&sizes) * sends.row(round);
        assert!(
            plan.ranges().row(round).iter().zip(&needed).all(|(range, needed)| range >= needed)
        );
        assert_close(plan.ranges().row(round), &needed, 1e-8 * (1.0 + needed.sum()));
    }
    let (prediction, values) = (plan.prediction(), (outputs.len() * plan.node_count()) as f64);
    let tolerance = 1e-6 * prediction.mse() + prediction.round_off_mse();
    assert_close(
        &[prediction.mse()],
        &[squared_error / values],
        tolerance + prediction.round_off_mse(),
    );
    verify::plan(&plan, Settings::new().trials(1024).false_alarm_rate(1e-9)).assert_passed();
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn both_directions_match_the_dense_model_and_monte_carlo(
        case in cases(), count in 1..5usize, bits in 2.0..12.0,
    ) {
        for is_synthesis in [false, true] {
            check_formulas(&case, count, is_synthesis, bits);
            let single = plan::<f32>(&case, count, is_synthesis, Bounds::interval(-1.0, 2.0), bits);
            verify::plan(&single, Settings::new().trials(512).false_alarm_rate(1e-9)).assert_passed();
        }
    }

    #[test]
    fn synthesis_is_the_adjoint_of_analysis(case in cases(), count in 1..5usize, seed: u64) {
        // The random-walk Laplacian is not its own transpose.
        let case = Case { operator: if case.operator == 1 { 0 } else { case.operator }, ..case };
        let [analysis, synthesis] =
            [false, true].map(|back| plan::<f64>(&case, count, back, Bounds::symmetric(1.0), 32.0));
        let nodes = analysis.node_count();
        let (signal, bands) = (readings::<f64>(nodes, 1, seed), readings(count * nodes, 1, !seed));
        let forward = (analysis.run_many(&signal).unwrap().values * &bands).sum();
        let back = (synthesis.run_many(&bands).unwrap().values * &signal).sum();
        let bounds = [analysis, synthesis].map(|plan| plan.error_bounds().unwrap()).concat();
        let allowed: f64 = bounds.iter().sum();
        prop_assert!(allowed < 1e-2);
        assert_close(&[forward], &[back], allowed);
    }
}

#[test]
fn a_bank_of_one_is_the_single_filter() {
    let (laplacian, filter) = (Laplacian::<f64>::random_walk(&sensors(1)), Response::heat(8.0));
    let signals = readings(50, 20, 1);
    let [single, bank] = [
        Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)),
        Planner::analysis(&laplacian, [&filter], Bounds::symmetric(1.0)),
    ]
    .map(|planner| planner.plan(Budget::TargetMse(1e-4)).unwrap().run_many(&signals).unwrap());
    assert_eq!(single, bank);
}

#[test]
fn outputs_and_inputs_stand_one_below_the_other() {
    let (laplacian, bank) =
        (Laplacian::<f64>::random_walk(&sensors(1)), Bank::heat([1.0, 5.0, 20.0]));
    let (bounds, budget) = (|| Bounds::interval(-1.0, 2.0), || Budget::TargetMse(1e-12));
    let alone = |response: &Response, signals: &Array2<f64>| {
        let ideal = graphquant::PolynomialFilter::ideal(response, &laplacian).unwrap();
        dense::polynomial(&dense::shift(&laplacian), &ideal).dot(signals)
    };
    // 21 signals take the kernel's wide, narrow and single paths.
    let signals = readings::<f64>(50, 21, 1);
    let each: Vec<_> = bank.into_iter().map(|response| alone(response, &signals)).collect();
    let stacked =
        concatenate(Axis(0), &Vec::from_iter(each.iter().map(|band| band.view()))).unwrap();
    for scheme in [&Shaped as &dyn graphquant::Scheme, &Bounded] {
        let analysis =
            Planner::analysis(&laplacian, &bank, bounds()).scheme(scheme).plan(budget()).unwrap();
        assert_close(&analysis.run_many(&signals).unwrap().values, &stacked, 1e-5);
        assert_close(&analysis.run_ideal(&signals).unwrap(), &stacked, 1e-12);

        let synthesis =
            Planner::synthesis(&laplacian, &bank, bounds()).scheme(scheme).plan(budget()).unwrap();
        let terms = bank.into_iter().zip(&each).map(|(response, band)| alone(response, band));
        let sum = terms.reduce(|sum, term| sum + term).unwrap();
        assert_close(&synthesis.run_many(&stacked).unwrap().values, &sum, 1e-5);
        assert!(synthesis.run_many(&signals).is_err());
    }
}

#[test]
fn complements_and_duals_make_a_bank_tight() {
    let interval = Interval::new(0.0, 2.0).unwrap();
    for (bank, energy) in
        [(Bank::meyer(5), 1.0), (Bank::itersine(7), 1.0), (Bank::half_cosine(6), 9.0 / 8.0)]
    {
        let (least, most) = bank.unwrap().frame_bounds(interval);
        assert_close(&[least, most], &[energy; 2], 1e-12);
    }
    // exp(−2τ) at the ends of the interval.
    let (least, most) = Bank::heat([1.0, 2.0]).frame_bounds(interval);
    assert_close(&[least, most], &[(-2f64).exp() + (-4f64).exp(), 2.0], 1e-12);

    let bank = Bank::mexican_hat(6).unwrap();
    let bound = bank.frame_bounds(interval).1 + 0.1;
    let completed = Bank::new(bank.into_iter().cloned().chain([bank.complement(bound)]));
    let (least, most) = completed.frame_bounds(interval);
    assert_close(&[least, most], &[bound; 2], 1e-12);
    for lambda in [0.0, 0.03, 0.7, 2.0] {
        let dual = bank.dual();
        let products = bank
            .into_iter()
            .zip(&dual)
            .map(|(g, h)| g.evaluate(lambda, 2.0) * h.evaluate(lambda, 2.0));
        assert_close(&[products.sum()], &[1.0], 1e-12);
    }
}

#[test]
fn bad_banks_are_refused() {
    assert!(
        Bank::meyer(1).is_err()
            && Bank::half_cosine(2).is_err()
            && Bank::itersine(1 << 20).is_err()
    );
    let laplacian = Laplacian::<f64>::normalized(&sensors(1));
    assert_eq!(laplacian.interval().high(), 2.0);
    let too_low = Bank::new([Bank::heat([1.0]).complement(0.5)]);
    for bank in [Bank::new([]), Bank::heat([1.0, -1.0]), too_low] {
        let planner = Planner::analysis(&laplacian, &bank, Bounds::symmetric(1.0));
        assert!(planner.plan(Budget::PerMessage(4.0)).is_err());
    }
}
