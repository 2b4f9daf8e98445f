use super::{BitAllocator, Message, Problem, Promise};
use crate::{Real, Result};

/// The paper's closed form (36) exactly as published: rounded to the nearest, then lifted to one bit.
///
/// It assumes a distortion of `4^−x` and often overspends. Its real-valued answer ignores the
/// limits and may be negative. A message of zero weight, for which the formula has no value,
/// gets its fewest bits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct PaperKkt;

fn closed_form<T: Real>(problem: &Problem<T>) -> Vec<f64> {
    let level = |message: &Message| {
        (message.weight > 0.0)
            .then(|| (message.weight.log2() - f64::from(message.cost).log2()) / 2.0)
    };
    let (mut left, mut costs) = (problem.budget() as f64, 0.0);
    for message in problem.messages() {
        let cost = f64::from(message.cost);
        left -= cost * level(message).unwrap_or(message.least.into());
        costs += if message.weight > 0.0 { cost } else { 0.0 };
    }
    let bits =
        |message: &Message| level(message).map_or(message.least.into(), |x| x + left / costs);
    problem.messages().iter().map(bits).collect()
}

impl<T: Real> BitAllocator<T> for PaperKkt {
    fn allocate(&self, problem: &Problem<T>) -> Result<Vec<u8>> {
        let real = problem.messages().iter().zip(closed_form(problem));
        Ok(real.map(|(message, bits)| message.limit(bits.round()) as u8).collect())
    }

    fn real_valued(&self, problem: &Problem<T>) -> Option<Vec<f64>> {
        Some(closed_form(problem))
    }

    fn promise(&self) -> Promise {
        Promise::MayOverspend
    }
}
