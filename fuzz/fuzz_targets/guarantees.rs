//! Any small problem is refused for a reason of its own, or gets a plan or a stream that keeps its promises.
#![no_main]

use graphquant::ndarray::Array2;
use graphquant::run::Output;
use graphquant::{Budget, Error, Plan, Real, Result, Stream};
use graphquant_fuzz::problem::{Allocator, Problem};

libfuzzer_sys::fuzz_target!(|problem: Problem| {
    if problem.is_f32 { check::<f32>(&problem) } else { check::<f64>(&problem) }
});

fn check<T: Real>(problem: &Problem) {
    let attempt = |budget: Budget| -> Result<()> {
        match problem.stream {
            None => check_plan(problem, &problem.plan::<T>(budget.clone())?, &budget),
            Some(_) => check_stream(problem, &problem.stream::<T>(budget.clone())?, &budget),
        }
        Ok(())
    };
    match attempt(problem.budget::<T>()) {
        Err(Error::BudgetTooSmall { budget, least, per_message, .. }) => {
            let again = attempt(per_message.map_or(Budget::Total(least), Budget::PerMessage));
            assert!(budget < least && !matches!(again, Err(Error::BudgetTooSmall { .. })));
        }
        Err(Error::TargetUnreachable { target, reachable, .. }) => assert!(reachable > target),
        Err(error @ (Error::Overspent { .. } | Error::InvalidBits { .. })) => {
            panic!("a built-in part broke its contract: {error}")
        }
        Ok(()) | Err(_) => {}
    }
}

fn check_plan<T: Real>(problem: &Problem, plan: &Plan<T>, budget: &Budget) {
    check_widths(problem, plan, budget);
    check_spending(problem, plan, budget);
    let prediction = plan.prediction();
    assert!(prediction.mse() >= 0.0 && prediction.ideal_mse().is_finite(), "{plan:?}");
    let signals = problem.signals();
    let output = plan.run_many(&signals).expect("the readings are within their bounds");
    assert!(output.values.iter().all(|value| value.is_finite()), "{plan:?}");
    plan.measure_frames(&signals, problem.readings_per_frame()).expect("its frames fit its link");
    let Some(bounds) = plan.error_bounds() else { return assert!(problem.paper_ranges) };
    check_errors(
        &output,
        &plan.run_unquantized(&signals).expect("the readings are finite"),
        &bounds,
    );
}

fn check_stream<T: Real>(problem: &Problem, stream: &Stream<T>, budget: &Budget) {
    let plan = stream.messages();
    check_widths(problem, plan, budget);
    let typical = stream.prediction().typical_mse().expect("it has samples");
    assert!(typical >= 0.0 && stream.prediction().ideal_mse().is_finite(), "{stream:?}");
    assert!(!matches!(*budget, Budget::TargetMse(target) if typical > target), "{stream:?}");

    let has_packets = matches!(budget, Budget::Total(_) | Budget::TargetMse(_));
    let mut spent = 0;
    for (widths, cost) in plan.bits().columns().into_iter().zip(plan.costs()) {
        let bits = widths.mapv(usize::from).sum();
        let bytes = 4 + bits.div_ceil(8);
        let link = plan.link().filter(|_| bits > 0);
        assert!(link.is_none_or(|link| bytes <= link.payload()));
        let paid = link.filter(|_| has_packets).map_or(bits, |link| 8 * (link.overhead() + bytes));
        spent += paid as u64 * u64::from(cost);
    }
    assert!(spent <= stream.budget() || problem.allocator == Allocator::PaperKkt, "{stream:?}");

    let signals = problem.signals();
    let output = stream.run_many(&signals).expect("the readings are within their bounds");
    let exact = stream.run_unquantized(&signals).expect("the readings are within their bounds");
    check_errors(&output, &exact, &stream.error_bounds());
}

fn check_widths<T: Real>(problem: &Problem, plan: &Plan<T>, budget: &Budget) {
    let ([least, most], costs) = (problem.bit_limits::<T>(), plan.costs());
    let mut spent = 0;
    for ((round, node), &bits) in plan.bits().indexed_iter() {
        assert!((least..=most).contains(&bits) || (bits == 0 && costs[node] == 0));
        assert!(
            !matches!(budget, Budget::Fixed(given) if bits > 0 && given[[round, node]] != bits)
        );
        spent += u64::from(bits) * u64::from(costs[node]);
    }
    assert_eq!(spent, plan.packed_bits());
}

fn check_spending<T: Real>(problem: &Problem, plan: &Plan<T>, budget: &Budget) {
    // Fixed widths are a budget of their own, and a code's padding comes on top of them.
    let may_overspend = problem.allocator == Allocator::PaperKkt
        || plan.code().is_some() && matches!(budget, Budget::Fixed(_));
    assert!(plan.spent_bits() <= plan.budget() || may_overspend, "{plan:?}");
    let messages = plan.order() as f64 * plan.costs().into_iter().map(f64::from).sum::<f64>();
    let prediction = plan.prediction();
    match *budget {
        Budget::PerMessage(bits) => assert_eq!(plan.budget(), (bits * messages + 1e-6) as u64),
        Budget::Total(total) => assert_eq!(plan.budget(), total),
        Budget::TargetMse(target) => {
            assert!(
                prediction.typical_mse().unwrap_or(prediction.ideal_mse()) <= target,
                "{plan:?}"
            );
        }
        _ => {}
    }
}

fn check_errors<T: Real>(output: &Output<Array2<T>>, exact: &Array2<T>, bounds: &[f64]) {
    assert_eq!(output.overloads, 0);
    for ((row, signal), &value) in output.values.indexed_iter() {
        let (error, bound) = ((value.into() - exact[[row, signal]].into()).abs(), bounds[row]);
        assert!(error <= bound && bound.is_finite(), "row {row}: {error:e} > {bound:e}");
    }
}
