//! What holds for every request.
//!
//! `LAW_SEEDS=4000..6000 cargo test --release --features io --test planner laws -- --nocapture` runs a long sweep, and
//! prints its counts and each breach. `docs/results.md` has those of the last one.

use std::collections::BTreeMap;
use std::ops::Range;

use graphquant::model::MonteCarlo;
use graphquant::ndarray::{Array1, Axis};
use graphquant::{Budget, Error, Plan, Planner, Result};

use crate::bounds::worst_dense;
use crate::draws::{RADIUS, Request, Shape, Signals};
use crate::{error, has_caveat, measured};

/// One plan is as good as another if it is within either of these.
const COST: f64 = 1.05;
const ERROR: f64 = 1.5;
/// Figures for samples hold on fresh signals within this factor.
const FRESH: f64 = 1.3;
/// With the longest memory that is drawn, this many give a mean to within 5%, and mostly 2%.
const FRESH_SIGNALS: usize = 9600;

/// For each law, how often it applied, and the seeds that broke it.
#[derive(Default)]
struct Tally {
    laws: BTreeMap<&'static str, (usize, Vec<u64>)>,
    /// Our cost for a target, or our error for a budget, over that of the best fixed order.
    ratios: BTreeMap<&'static str, Vec<f64>>,
}

impl Tally {
    fn record(&mut self, law: &'static str, request: &Request, breach: Option<String>) {
        let (count, breaches) = self.laws.entry(law).or_default();
        *count += 1;
        if let Some(breach) = breach {
            println!("seed {}: {law}: {breach}\n    {:?}", request.seed, request.settings);
            breaches.push(request.seed);
        }
    }
}

fn describe(plan: &Plan) -> String {
    format!("order {}, {} bits, error {:.3e}", plan.order(), plan.budget(), error(plan))
}

/// What a request minimises. For a target, the plan's budget is its whole cost.
fn objective(budget: &Budget, plan: &Plan) -> f64 {
    if matches!(budget, Budget::Total(_)) { error(plan) } else { plan.budget() as f64 }
}

/// How `rival`, under `budget`, beats `ours` in both cost and error, if it does. It has to win by the
/// margin at that budget, and still win when the budget is tighter by the other margin.
fn beaten(ours: &Result<Plan>, rival: &Planner<'_>, budget: &Budget) -> Option<String> {
    beaten_by(ours, &rival.plan(budget.clone()).ok()?, rival, budget)
}

/// The same, with the rival's plan at hand.
fn beaten_by(
    ours: &Result<Plan>,
    theirs: &Plan,
    rival: &Planner<'_>,
    budget: &Budget,
) -> Option<String> {
    let (margin, tighter) = match *budget {
        Budget::Total(bits) => (ERROR, Budget::Total((bits as f64 / COST) as u64)),
        Budget::TargetMse(target) => (COST, Budget::TargetMse(target / ERROR)),
        _ => unreachable!("no other budget is drawn"),
    };
    let own = ours.as_ref().map_or(f64::INFINITY, |ours| objective(budget, ours));
    let is_refused_budget = ours.is_err() && matches!(budget, Budget::Total(_));
    let wins = own > margin * objective(budget, theirs)
        && (is_refused_budget
            || rival.plan(tighter).is_ok_and(|theirs| own > objective(budget, &theirs)));
    let ours = ours.as_ref().map_or_else(Error::to_string, describe);
    wins.then(|| format!("{ours}, against {}", describe(theirs)))
}

fn check_choice(tally: &mut Tally, request: &Request, answer: &Result<Plan>) {
    let settings = &request.settings;
    let planner = request.planner();
    // Where no message fits a frame, a refusal says more than a plan that sends none.
    if settings.order.is_none() && settings.fits() {
        let last = answer.as_ref().map_or(0, Plan::order) + 4;
        let fixed = |order| planner.clone().order(order).fit_polynomial(true);
        let mut breach = None;
        let mut best = f64::INFINITY;
        for rival in (0..=last.clamp(12, 40)).map(fixed) {
            if let Ok(theirs) = rival.plan(settings.budget.clone()) {
                best = best.min(objective(&settings.budget, &theirs));
                breach = breach.or_else(|| beaten_by(answer, &theirs, &rival, &settings.budget));
            }
        }
        if let Ok(ours) = answer {
            let name = if matches!(settings.budget, Budget::Total(_)) { "error" } else { "cost" };
            let own = objective(&settings.budget, ours);
            tally.ratios.entry(name).or_default().push(if own == best { 1.0 } else { own / best });
        }
        tally.record("no fixed order is better", request, breach);
    }

    let looser = match settings.budget {
        Budget::Total(bits) => Budget::Total((bits as f64 * settings.loosening) as u64),
        Budget::TargetMse(target) => Budget::TargetMse(target * settings.loosening),
        _ => unreachable!("no other budget is drawn"),
    };
    if answer.is_ok() {
        let loose = planner.plan(looser);
        let breach = match &loose {
            Ok(_) => beaten(&loose, &planner, &settings.budget),
            Err(refusal) => Some(refusal.to_string()),
        };
        tally.record("a looser budget or target is no worse", request, breach);
    }
    // A node's cap rises to what its fewest bits cost, so there a lower limit is no looser.
    let lifts_cap = settings.allocator == "capped" && *settings.bit_limits.start() > 1;
    if answer.is_ok() && settings.bit_limits != (1..=32) && !lifts_cap {
        let free = planner.clone().bit_limits(1..=32).plan(settings.budget.clone());
        let breach = beaten(&free, &planner, &settings.budget);
        tally.record("looser bit limits are no worse", request, breach);
    }
}

fn check_advice(tally: &mut Tally, request: &Request, refusal: &Error) {
    let planner = request.planner();
    let budget = request.settings.budget.clone();
    let retries = match *refusal {
        Error::BudgetTooSmall { least, .. } => vec![planner.plan(Budget::Total(least))],
        Error::TargetUnreachable { reachable, needs_fit, .. } => {
            let as_shown: f64 = format!("{:.2e}", reachable * 1.005).parse().unwrap();
            let targets = [reachable.max(f64::MIN_POSITIVE), as_shown.max(f64::MIN_POSITIVE)];
            let mut retries = Vec::from(targets.map(|own| planner.plan(Budget::TargetMse(own))));
            retries.extend(needs_fit.then(|| planner.fit_polynomial(true).plan(budget)));
            retries
        }
        Error::FrameTooLarge { fitting, .. } if fitting > 0 => {
            let answer = planner.readings_per_frame(fitting).plan(budget);
            // A request can have a second fault, for which it then gets advice in turn.
            let is_other = matches!(
                answer,
                Err(Error::BudgetTooSmall { .. } | Error::TargetUnreachable { .. })
            );
            if is_other && !request.settings.fits() { Vec::new() } else { vec![answer] }
        }
        _ => vec![Err(refusal.clone())],
    };
    let failure = retries.into_iter().find_map(Result::err);
    tally.record("advice works", request, failure.map(|again| format!("{refusal}; then {again}")));
}

fn check_promises(tally: &mut Tally, request: &Request, plan: &Plan) {
    let settings = &request.settings;
    let prediction = plan.prediction();
    let is_met = match settings.budget {
        Budget::TargetMse(target) => error(plan) <= target,
        _ => plan.spent_bits() <= plan.budget(),
    };
    let is_within = |&bits: &u8| bits == 0 || settings.bit_limits.contains(&bits);
    let is_kept = is_met && plan.bits().iter().all(is_within);
    tally.record("the request is met", request, (!is_kept).then(|| describe(plan)));

    let fresh = request.readings(FRESH_SIGNALS, !request.seed);
    let seen = MonteCarlo::on(&fresh).measure(plan).unwrap();
    let midpoints = Array1::from_elem(fresh.nrows(), settings.level);
    let anchors = request.samples.mean_axis(Axis(1)).unwrap_or(midpoints);
    let limits = [-RADIUS, RADIUS].map(|side| settings.level + side - &anchors);
    let worst = worst_dense(&request.laplacian, plan, settings.shape == Shape::Synthesis, &limits);
    // The dense matrices are rounded too, by some 1e-15 in each entry.
    let holds = worst.sqrt() <= prediction.ideal_mse().sqrt() + 1e-13
        && error(plan) <= prediction.ideal_mse()
        && seen.overloads == 0
        && seen.bound_ratio.unwrap() <= 1.0;
    let breach = (!holds).then(|| format!("{prediction:?} against {worst:e} and {seen:?}"));
    tally.record("bounds hold", request, breach);

    if matches!(settings.signals, Signals::Samples(_)) && !has_caveat(plan, "few-samples") {
        let mse = measured(plan, &fresh);
        let bits = plan.measure_frames(&fresh, settings.frame).unwrap().payload_bits;
        let spent = plan.spent_bits() as f64;
        // The run that is compared with is itself rounded.
        let rounding = (32.0 * f64::EPSILON * (settings.level + RADIUS)).powi(2);
        let holds =
            mse <= FRESH * error(plan) + rounding && (!settings.is_coded || bits <= FRESH * spent);
        let breach = format!("{} and {spent} spent, against {mse:.3e} and {bits}", describe(plan));
        tally.record("figures hold on fresh signals", request, (!holds).then_some(breach));
    }
}

fn sweep(seeds: Range<u64>) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        let request = Request::draw(seed);
        let answer = request.planner().plan(request.settings.budget.clone());
        check_choice(&mut tally, &request, &answer);
        match &answer {
            Ok(plan) => check_promises(&mut tally, &request, plan),
            Err(refusal) => check_advice(&mut tally, &request, refusal),
        }
    }
    tally
}

#[test]
fn every_law_holds() {
    let seeds = std::env::var("LAW_SEEDS").unwrap_or_else(|_| "0..48".into());
    let (first, end) = seeds.split_once("..").expect("LAW_SEEDS is a range, such as 0..2000");
    let Tally { laws, ratios } = sweep(first.parse().unwrap()..end.parse().unwrap());
    for (law, (count, breaches)) in &laws {
        println!("{law}: {} of {count}", count - breaches.len());
    }
    for (name, ratios) in ratios {
        let within = |limit| ratios.iter().filter(|&&ratio| ratio <= limit).count();
        let counts = [1.01, COST, ERROR].map(|limit| (limit, within(limit)));
        println!("{name} within these factors, of {}: {counts:?}", ratios.len());
    }
    assert!(laws.values().all(|(_, breaches)| breaches.is_empty()), "{laws:?}");
    assert_eq!(laws.len(), 7, "some law never applied");
}
