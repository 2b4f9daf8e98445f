//! Parts that a user might bring.

use std::sync::Mutex;

use graphquant::allocator::{Greedy, Problem};
use graphquant::quantizer::{Accuracy, Noise, Slot};
use graphquant::{BitAllocator, Quantizer, Result};

/// Levels at `t·|t|` for evenly spaced `t`, with unbiased rounding. Its stated variance is that of its
/// widest gap, which is far too high for small values.
#[derive(Debug)]
pub struct Roots;

fn level(code: u32, max_code: u32) -> f64 {
    let t = 2.0 * f64::from(code) / f64::from(max_code) - 1.0;
    t * t.abs()
}

impl Quantizer for Roots {
    fn name(&self) -> &str {
        "roots"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        let last = slot.max_code();
        let share = if slot.range > 0.0 { (value / slot.range).clamp(-1.0, 1.0) } else { 0.0 };
        let t = share.abs().sqrt().copysign(share);
        let below = (((t + 1.0) / 2.0 * f64::from(last)) as u32).min(last - 1);
        let up = (share - level(below, last)) / (level(below + 1, last) - level(below, last));
        below + u32::from(slot.dither + 0.5 < up)
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        slot.range * level(code, slot.max_code())
    }

    fn noise(&self, _: usize, bits: u8) -> Noise {
        let last = u32::MAX >> (32 - bits);
        let gap = 1.0 - level(last - 1, last);
        Noise::new(gap * gap / 4.0, gap, Accuracy::UpperBound)
    }
}

/// The default allocator's whole answers, with nothing else declared.
pub struct Borrowed;

impl BitAllocator for Borrowed {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        Greedy.allocate(problem)
    }
}

/// The default allocator, which keeps the last problem that it was posed.
#[derive(Default)]
pub struct Recorder(Mutex<Option<Problem>>);

impl Recorder {
    pub fn last_problem(&self) -> Problem {
        self.0.lock().unwrap().clone().unwrap()
    }
}

impl BitAllocator for Recorder {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        *self.0.lock().unwrap() = Some(problem.clone());
        Greedy.allocate(problem)
    }
}
