use super::{Report, Settings};
use crate::allocator::{Message, Problem, Promise};
use crate::error::{check_finite, check_length};
use crate::graph::random::Draws;
use crate::{BitAllocator, Real, Result};

const MOST_BITS: u8 = 12;

/// Poses small random problems to an allocator and holds it to its [`Promise`].
///
/// The optimum comes from dynamic programming. The report gives the distance from it even where
/// nothing is promised.
pub fn allocator<T: Real>(allocator: &dyn BitAllocator<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    let mut draws = Draws::new(settings.seed);
    let trials = settings.trials_or(400);
    let mut ratios = Vec::new();
    for trial in 0..trials {
        let solved = random_problem(&mut draws)
            .and_then(|problem| Ok((answer(allocator, &problem)?, problem)));
        let Some((bits, problem)) = report.require("answers", solved) else { continue };
        let (messages, budget) = (problem.messages(), problem.budget());
        let outside = messages
            .iter()
            .zip(&bits)
            .map(|(message, &bits)| (f64::from(bits) - message.limit(bits.into())).abs());
        let outside = outside.fold(0.0, f64::max);
        report.record("limits", outside, 0.0, format_args!("bits outside them in problem {trial}"));
        let over = problem.spending(&bits) as f64 - budget as f64;
        let allowed =
            if allocator.promise() == Promise::MayOverspend { f64::INFINITY } else { 0.0 };
        report.record(
            "budget",
            over,
            allowed,
            format_args!("bits over {budget} in problem {trial}"),
        );
        if outside > 0.0 {
            continue;
        }

        let (error, optima) = (problem.error(&bits), optima(&problem));
        ratios.extend((error > 0.0).then(|| error / optima[budget as usize]));
        if allocator.promise() == Promise::NearOptimal && error > 0.0 {
            let dearest = messages.iter().map(|message| message.cost as usize).max().unwrap_or(0);
            let promised =
                (budget as usize).checked_sub(dearest).map_or(f64::INFINITY, |less| optima[less]);
            let detail =
                format_args!("the error over the smaller budget's optimum in problem {trial}");
            report.record("near the optimum", error / promised, 1.0 + 1e-9, detail);
        }
    }
    ratios.sort_by(f64::total_cmp);
    if let Some(&worst) = ratios.last() {
        let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
        report.record("mean distance", mean, f64::INFINITY, "the error over the optimum's");
        report.record("worst distance", worst, f64::INFINITY, "the error over the optimum's");
    }
    report
}

fn answer<T: Real>(allocator: &dyn BitAllocator<T>, problem: &Problem<T>) -> Result<Vec<u8>> {
    let bits = allocator.allocate(problem)?;
    check_length("widths", problem.messages().len(), bits.len())?;
    if let Some(real) = allocator.real_valued(problem) {
        check_length("real widths", bits.len(), real.len())?;
        real.into_iter().try_for_each(|bits| check_finite("a real width", bits))?;
    }
    Ok(bits)
}

/// Problems as the planner poses them: empty ones, zero weights, and limits one bit apart too.
fn random_problem<T: Real>(draws: &mut Draws) -> Result<Problem<T>> {
    let (count, is_rounding) = (draws.index(25), draws.index(4) == 0);
    let messages: Vec<Message> = (0..count)
        .map(|index| {
            let weight =
                if draws.index(12) == 0 { 0.0 } else { 10f64.powf(4.0 * draws.uniform() - 2.0) };
            let floor = 1 + draws.index(5) as u8;
            let limits = if is_rounding { floor..=floor + 1 } else { 1..=MOST_BITS };
            let message = Message::new(weight, 1 + draws.index(6) as u32, limits);
            message.on_curve(draws.index(2) as u16).sent_by((index % 7) as u32, (index / 7) as u16)
        })
        .collect();
    let cost_of = |bits: fn(&Message) -> u8| -> usize {
        messages.iter().map(|message| message.cost as usize * usize::from(bits(message))).sum()
    };
    let (least, most) = (cost_of(|message| message.least), cost_of(|message| message.most));
    let budget = least + draws.index((most - least) / 2 + 2);
    let curve =
        |less: f64| (1..=MOST_BITS).map(|bits| (f64::from(1u32 << bits) - less).powi(-2)).collect();
    Problem::new(messages, vec![curve(0.0), curve(1.0)], budget as u64)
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
