//! The real-valued optimum: every message free to move has the same slope for its cost.

use super::Problem;
use crate::Real;
use crate::support::parallel;

const ITERATIONS: usize = 200;
/// The share of the budget that may stay unspent.
const TOLERANCE: f64 = 1e-9;
const MESSAGES_PER_TASK: usize = 16_384;

/// One curve's bits as a function of the level `ln(weight / (cost·multiplier))`.
///
/// Each bit is a ramp: the level at which it starts, and the rise that completes it.
struct Ramps(Vec<(f64, f64)>);

impl Ramps {
    fn new(curve: &[f64]) -> Self {
        let mut end = f64::NEG_INFINITY;
        let falling = curve.windows(2).take_while(|pair| pair[0] > 0.0);
        let ramps = falling.map(|pair| {
            let rise = (pair[0].ln() - pair[1].max(f64::MIN_POSITIVE).ln()).max(1e-9);
            // Where a curve is not convex, a bit waits for the one before it.
            let start = (-rise.ln() - pair[0].ln()).max(end);
            end = start + rise;
            (start, rise)
        });
        Self(ramps.collect())
    }

    /// The bits, and their slope in the level.
    fn at(&self, level: f64) -> (f64, f64) {
        let begun = self.0.partition_point(|ramp| ramp.0 < level);
        match begun.checked_sub(1).map(|last| self.0[last]) {
            Some((start, rise)) if level < start + rise => {
                (begun as f64 + (level - start) / rise, 1.0 / rise)
            }
            _ => (begun as f64 + 1.0, 0.0),
        }
    }
}

pub(super) fn water_fill<T: Real>(problem: &Problem<T>) -> Vec<f64> {
    let messages = problem.messages();
    let ramps: Vec<Ramps> = problem.curves().map(Ramps::new).collect();
    let levels: Vec<f64> = messages.iter().map(|m| (m.weight / f64::from(m.cost)).ln()).collect();
    let bits_at = |index: usize, water: f64| {
        let message = &messages[index];
        let (free, slope) = ramps[usize::from(message.curve)].at(levels[index] + water);
        let bits = message.limit(free);
        (bits, if bits == free { slope } else { 0.0 })
    };
    let spending_and_slope = |water: f64| {
        let starts = (0..messages.len()).step_by(MESSAGES_PER_TASK);
        let parts = parallel::map(starts, messages.len() > MESSAGES_PER_TASK, |start| {
            let indices = start..messages.len().min(start + MESSAGES_PER_TASK);
            indices.fold((0.0, 0.0), |sum, index| {
                let ((bits, slope), cost) =
                    (bits_at(index, water), f64::from(messages[index].cost));
                (sum.0 + cost * bits, sum.1 + cost * slope)
            })
        });
        parts.iter().fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1))
    };

    // Newton's method inside a bracket, whose lower end is always within the budget.
    let budget = problem.budget() as f64;
    let finite = levels.iter().filter(|level| level.is_finite());
    let mut water = -finite.clone().sum::<f64>() / finite.count().max(1) as f64;
    let (mut low, mut high) = (water - 4000.0, water + 4000.0);
    water += 8.0;
    for _ in 0..ITERATIONS {
        let (spent, slope) = spending_and_slope(water);
        *(if spent <= budget { &mut low } else { &mut high }) = water;
        if (0.0..=TOLERANCE * budget).contains(&(budget - spent)) || high - low < 1e-12 {
            break;
        }
        let newton = water + (budget * (1.0 - TOLERANCE / 1e3) - spent) / slope;
        water = if low < newton && newton < high { newton } else { low.midpoint(high) };
    }
    (0..messages.len()).map(|index| bits_at(index, low).0).collect()
}
