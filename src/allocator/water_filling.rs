//! The real-valued optimum: every message free to move has the same slope for its cost.
//!
//! This is the paper's (35) with each message's limits active. The "water" is `−ln μ`, for its
//! multiplier `μ`.

use super::{Message, Problem};
use crate::Real;
use crate::support::parallel;

const ITERATIONS: usize = 200;
/// The share of the budget that may stay unspent.
const TOLERANCE: f64 = 1e-9;
/// A large problem first finds the water on a sample of its messages.
/// The stride is prime, so that it meets every kind of node and round.
const SAMPLE_STRIDE: usize = 31;
const SAMPLE_TOLERANCE: f64 = 1e-5;
const MESSAGES_PER_TASK: usize = 16_384;
/// No two floats' logarithms are further apart than this.
const WIDEST_WATER: f64 = 4000.0;

/// One curve's bits as a function of the level `ln(weight / (cost·multiplier))`.
struct Ramps(Vec<Ramp>);

/// One bit: the level at which it starts, and the rise that completes it.
#[derive(Clone, Copy)]
struct Ramp {
    start: f64,
    rise: f64,
}

impl Ramps {
    fn new(curve: &[f64]) -> Self {
        let mut end = f64::NEG_INFINITY;
        let falling = curve.windows(2).take_while(|pair| pair[0] > 0.0);
        let ramps = falling.map(|pair| {
            // Between whole bits the distortion is `pair[0]·exp(−rise·fraction)`.
            let rise = (pair[0].ln() - pair[1].max(f64::MIN_POSITIVE).ln()).max(1e-9);
            // Where a curve is not convex, a bit waits for the one before it.
            let start = (-rise.ln() - pair[0].ln()).max(end);
            end = start + rise;
            Ramp { start, rise }
        });
        Self(ramps.collect())
    }

    /// The bits, and their slope in the level.
    #[inline(always)]
    fn at(&self, level: f64) -> (f64, f64) {
        let begun = self.0.partition_point(|ramp| ramp.start < level);
        match begun.checked_sub(1).map(|last| self.0[last]) {
            Some(Ramp { start, rise }) if level < start + rise => {
                (begun as f64 + (level - start) / rise, 1.0 / rise)
            }
            _ => (begun as f64 + 1.0, 0.0),
        }
    }
}

/// The messages, and each one's level when the water is zero.
struct Basin<'a> {
    messages: &'a [Message],
    levels: Vec<f64>,
    ramps: &'a [Ramps],
}

pub(super) fn water_fill<T: Real>(problem: &Problem<T>) -> Vec<f64> {
    let ramps: Vec<Ramps> = problem.curves().map(Ramps::new).collect();
    let (basin, budget) = (Basin::new(problem.messages(), &ramps), problem.budget() as f64);
    let finite = basin.levels.iter().filter(|level| level.is_finite());
    // A level of 8 is some six bits.
    let guess = 8.0 - finite.clone().sum::<f64>() / finite.count().max(1) as f64;
    let water = if basin.messages.len() <= MESSAGES_PER_TASK {
        basin.water_for(budget, guess, TOLERANCE)
    } else {
        let sample: Vec<Message> = basin.messages.iter().step_by(SAMPLE_STRIDE).copied().collect();
        let cost = |messages: &[Message]| {
            messages.iter().map(|message| f64::from(message.cost)).sum::<f64>()
        };
        let share = cost(&sample) / cost(basin.messages);
        let rough = Basin::new(&sample, &ramps).water_for(share * budget, guess, SAMPLE_TOLERANCE);
        basin.water_for(budget, rough.clamp(guess - 100.0, guess + 100.0), TOLERANCE)
    };
    basin.fold_parts(water, |all: &mut Vec<f64>, _, bits, _| all.push(bits)).concat()
}

impl<'a> Basin<'a> {
    fn new(messages: &'a [Message], ramps: &'a [Ramps]) -> Self {
        let level = |message: &Message| (message.weight / f64::from(message.cost)).ln();
        let parts = messages.chunks(MESSAGES_PER_TASK);
        let levels = parallel::map(parts, messages.len() > MESSAGES_PER_TASK, |part| {
            Vec::from_iter(part.iter().map(level))
        });
        Self { messages, levels: levels.concat(), ramps }
    }

    /// Calls `add(result, cost, bits, slope)` for each message, with a result for each part of them.
    fn fold_parts<R: Default + Send>(
        &self,
        water: f64,
        add: impl Fn(&mut R, f64, f64, f64) + Sync + Send,
    ) -> Vec<R> {
        let parts =
            self.messages.chunks(MESSAGES_PER_TASK).zip(self.levels.chunks(MESSAGES_PER_TASK));
        parallel::map(parts, self.messages.len() > MESSAGES_PER_TASK, |(messages, levels)| {
            let mut result = R::default();
            for (message, level) in messages.iter().zip(levels) {
                let (free, slope) = self.ramps[usize::from(message.curve)].at(level + water);
                let bits = message.limit(free);
                add(&mut result, message.cost.into(), bits, if bits == free { slope } else { 0.0 });
            }
            result
        })
    }

    /// Newton's method inside a bracket, whose lower end is always within the budget.
    fn water_for(&self, budget: f64, mut water: f64, tolerance: f64) -> f64 {
        let (mut low, mut high) = (water - WIDEST_WATER, water + WIDEST_WATER);
        for _ in 0..ITERATIONS {
            let parts = self.fold_parts(water, |sum: &mut (f64, f64), cost, bits, slope| {
                *sum = (sum.0 + cost * bits, sum.1 + cost * slope);
            });
            let (spent, slope) =
                parts.iter().fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
            *(if spent <= budget { &mut low } else { &mut high }) = water;
            if (0.0..=tolerance * budget).contains(&(budget - spent)) || high - low < 1e-12 {
                break;
            }
            // It aims a little under the budget, so as to land within it.
            let margin = if tolerance > TOLERANCE { tolerance / 2.0 } else { tolerance / 1e3 };
            let newton = water + (budget * (1.0 - margin) - spent) / slope;
            water = if low < newton && newton < high { newton } else { low.midpoint(high) };
        }
        low
    }
}
