use std::collections::BTreeMap;
use std::fmt;

use super::{Report, Settings};
use crate::allocator::{Greedy, Message, Problem, Promise};
use crate::error::{check_finite, check_length};
use crate::graph::random::Draws;
use crate::{BitAllocator, Error, Real, Result};

/// Small problems have fewer messages than the first, and one in eight has up to the second.
const SMALL: usize = 25;
const LARGE: f64 = 5000.0;
/// The optimum is computed if its table has at most this many entries.
const MOST_WORK: u64 = 100_000;

/// Poses random problems to an allocator, from none to thousands of messages, and holds it to its
/// [`Promise`].
///
/// The optimum of the smaller ones comes from dynamic programming. The report gives the distance from it
/// even where nothing is promised.
///
/// It may refuse a problem whose fewest bits break a cap of its own. Some node's fewest bits then have to
/// be more, or cost more, than in any problem that it answered.
pub fn allocator<T: Real>(allocator: &dyn BitAllocator<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    report.guard(|report| check_all(allocator, report, settings));
    report
}

fn check_all<T: Real>(allocator: &dyn BitAllocator<T>, report: &mut Report, settings: Settings) {
    let mut draws = Draws::new(settings.seed);
    let trials = settings.trials_or(400);
    let mut ratios = Vec::new();
    let mut answered = Vec::new();
    let mut refused = Vec::new();
    for trial in 0..trials {
        let problem = random_problem(&mut draws, trial % 8 == 7);
        let Some(problem) = report.require("answers", problem) else { continue };
        let case = format!("problem {trial}, of {} messages", problem.messages().len());
        match allocator.allocate(&problem) {
            Err(error) => refused.push((problem, error, case)),
            Ok(bits) => {
                ratios.extend(check_answer(allocator, report, &problem, &bits, &case));
                answered.push((problem, bits, case));
            }
        }
    }
    for (problem, bits, case) in answered.iter().rev() {
        let has_changed = allocator.allocate(problem).as_ref() != Ok(bits);
        let detail = format_args!("it answered otherwise the second time in {case}");
        report.record("no state", has_changed.into(), 0.0, detail);
    }
    check_refusals(report, answered.iter().map(|own| &own.0), &refused);

    if !refused.is_empty() {
        report.inform(
            "refusals",
            refused.len() as f64 / trials as f64,
            "their share of the problems",
        );
    }
    if !ratios.is_empty() {
        let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
        report.inform("mean distance", mean, "the error over the optimum's");
        let worst = ratios.into_iter().fold(0.0, f64::max);
        report.inform("worst distance", worst, "the error over the optimum's");
    }
}

/// Returns the error over the optimum's, if that is known.
fn check_answer<T: Real>(
    allocator: &dyn BitAllocator<T>,
    report: &mut Report,
    problem: &Problem<T>,
    bits: &[u8],
    case: impl fmt::Display,
) -> Option<f64> {
    let shape = check_shape(allocator, problem, bits);
    report.require("answers", shape.map_err(|error| format!("{error} in {case}")))?;
    let messages = problem.messages();
    let budget = problem.budget();
    let pairs = messages.iter().zip(bits);
    let outside =
        pairs.map(|(message, &bits)| (f64::from(bits) - message.limit(bits.into())).abs());
    let outside = outside.fold(0.0, f64::max);
    report.record("limits", outside, 0.0, format_args!("bits outside them in {case}"));
    let over = problem.spending(bits) as f64 - budget as f64;
    let allowed = if allocator.promise() == Promise::MayOverspend { f64::INFINITY } else { 0.0 };
    report.record("budget", over, allowed, format_args!("bits over {budget} in {case}"));
    if outside > 0.0 || problem.error(bits) == 0.0 {
        return None;
    }

    let error = problem.error(bits);
    let optima = (budget * messages.len() as u64 <= MOST_WORK).then(|| optima(problem));
    if allocator.promise() == Promise::NearOptimal {
        let dearest = messages.iter().map(|message| u64::from(message.cost)).max().unwrap_or(0);
        // Any answer within the smaller budget errs at least as much as that budget's optimum.
        let promised = budget.checked_sub(dearest).and_then(|less| match &optima {
            Some(optima) => Some(optima[less as usize]),
            None => greedy_error(problem, less),
        });
        let detail = format_args!("the error over the smaller budget's optimum in {case}");
        report.record(
            "near the optimum",
            error / promised.unwrap_or(f64::INFINITY),
            1.0 + 1e-9,
            detail,
        );
    }
    Some(error / optima?[budget as usize])
}

fn greedy_error<T: Real>(problem: &Problem<T>, budget: u64) -> Option<f64> {
    let curves = problem.curves().map(Vec::from).collect();
    let smaller = Problem::<T>::new(problem.messages().to_vec(), curves, budget).ok()?;
    Some(smaller.error(&Greedy.allocate(&smaller).ok()?))
}

/// For each node, what its fewest bits come to, and what they cost.
fn loads<T: Real>(problem: &Problem<T>) -> BTreeMap<u32, [u64; 2]> {
    let mut loads = BTreeMap::<u32, [u64; 2]>::new();
    for message in problem.messages() {
        let load = loads.entry(message.node).or_default();
        load[0] += u64::from(message.least);
        load[1] += u64::from(message.least) * u64::from(message.cost);
    }
    loads
}

/// A cap refuses a load only if it refuses every greater one at that node. A node that no answer has
/// covered is taken to bear as much as any other.
fn check_refusals<'a, T: Real>(
    report: &mut Report,
    answered: impl Iterator<Item = &'a Problem<T>>,
    refused: &[(Problem<T>, Error, String)],
) {
    let greater = |one: [u64; 2], other: [u64; 2]| [one[0].max(other[0]), one[1].max(other[1])];
    let mut borne = BTreeMap::new();
    for (node, load) in answered.flat_map(loads) {
        let most = borne.entry(node).or_default();
        *most = greater(*most, load);
    }
    let anywhere = borne.values().copied().reduce(greater);
    for (problem, error, case) in refused {
        let is_explained = anywhere.is_some_and(|anywhere| {
            loads(problem).into_iter().any(|(node, load)| {
                let most = *borne.get(&node).unwrap_or(&anywhere);
                greater(most, load) != most
            })
        });
        let cause = || format!("no cap on a node explains why it refuses {case}: {error}");
        report.require("answers", is_explained.then_some(()).ok_or_else(cause));
    }
}

fn check_shape<T: Real>(
    allocator: &dyn BitAllocator<T>,
    problem: &Problem<T>,
    bits: &[u8],
) -> Result<()> {
    check_length("widths", problem.messages().len(), bits.len())?;
    if let Some(real) = allocator.real_valued(problem) {
        check_length("real widths", bits.len(), real.len())?;
        real.into_iter().try_for_each(|bits| check_finite("a real width", bits))?;
    }
    Ok(())
}

/// Problems as the planner poses them: empty ones, zero weights, weights of any scale, the widest codes,
/// budgets to spare, and limits one bit apart too.
fn random_problem<T: Real>(draws: &mut Draws, is_large: bool) -> Result<Problem<T>> {
    let count = match is_large {
        true => (SMALL as f64 * (LARGE / SMALL as f64).powf(draws.uniform())) as usize,
        false => draws.index(SMALL),
    };
    // No node is busier in a large problem, so that a cap lets some of those pass too.
    let nodes = count.div_ceil(1 + draws.index(4)).max(7);
    let is_rounding = draws.index(4) == 0;
    let widest = [12, 12, T::MAX_BITS][draws.index(3)];
    let dearest = [1, 6, 6, 6, 6, 1 << 28][draws.index(6)];
    let scale = [1.0, 1.0, 1e-60, 1e60][draws.index(4)];
    let message = |index: usize| {
        let weight =
            if draws.index(12) == 0 { 0.0 } else { 10f64.powf(4.0 * draws.uniform() - 2.0) };
        let floor = 1 + draws.index(5) as u8;
        let limits = if is_rounding { floor..=floor + 1 } else { 1..=widest };
        let message = Message::new(scale * weight, 1 + draws.index(dearest) as u32, limits);
        message
            .on_curve(draws.index(2) as u16)
            .sent_by((index % nodes) as u32, (index / nodes) as u16)
    };
    let messages = Vec::from_iter((0..count).map(message));
    let cost_of = |bits: fn(&Message) -> u8| -> u64 {
        messages.iter().map(|message| u64::from(message.cost) * u64::from(bits(message))).sum()
    };
    let least = cost_of(|message| message.least);
    let room =
        (cost_of(|message| message.most) - least) as f64 * [0.5, 0.5, 0.5, 1.2][draws.index(4)];
    let budget = least + (draws.uniform() * (room + 2.0)) as u64;
    let curve =
        |less: f64| (1..=widest).map(|bits| (2f64.powi(bits.into()) - less).powi(-2)).collect();
    Problem::new(messages, vec![curve(0.0), curve(1.0)], budget)
}

/// The least error for each budget up to the problem's; infinite where none is feasible.
fn optima<T: Real>(problem: &Problem<T>) -> Vec<f64> {
    let mut best = vec![0.0; problem.budget() as usize + 1];
    for message in problem.messages() {
        let with_message = |budget: usize| {
            let choices = (message.least..=message.most).filter_map(|bits| {
                let left = budget.checked_sub(message.cost as usize * usize::from(bits))?;
                Some(best[left] + problem.message_error(message, bits))
            });
            choices.fold(f64::INFINITY, f64::min)
        };
        best = (0..best.len()).map(with_message).collect();
    }
    best
}
