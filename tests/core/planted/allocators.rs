use std::sync::atomic::{AtomicU32, Ordering};

use graphquant::allocator::{Greedy, Problem, Promise, UniformBits};
use graphquant::verify::{self, Settings};
use graphquant::{BitAllocator, Error, Result};

use super::assert_all_caught;

/// Changes the greedy answer, and keeps its promise.
struct Planted(fn(&Problem, Vec<u8>) -> Result<Vec<u8>>);

impl BitAllocator for Planted {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        self.0(problem, Greedy.allocate(problem)?)
    }

    fn promise(&self) -> Promise {
        Promise::NearOptimal
    }
}

/// Gives a further bit to the first message that may have one and that the budget does not cover.
fn one_over(problem: &Problem, mut bits: Vec<u8>, is_due: bool) -> Result<Vec<u8>> {
    let left = problem.budget() - problem.spending(&bits);
    let mut pairs = problem.messages().iter().zip(&mut bits).filter(|_| is_due);
    if let Some((_, bits)) =
        pairs.find(|(own, bits)| u64::from(own.cost) > left && **bits < own.most)
    {
        *bits += 1;
    }
    Ok(bits)
}

fn refusing(bits: Vec<u8>, is_due: bool) -> Result<Vec<u8>> {
    if is_due { Err(Error::custom("no way")) } else { Ok(bits) }
}

/// It has no real-valued answer for a message of no weight.
struct Logarithmic;

impl BitAllocator for Logarithmic {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        Greedy.allocate(problem)
    }

    fn real_valued(&self, problem: &Problem) -> Option<Vec<f64>> {
        Some(problem.messages().iter().map(|message| message.weight.log2() / 2.0).collect())
    }
}

static CALLS: AtomicU32 = AtomicU32::new(0);

#[test]
#[rustfmt::skip]
fn faulty_allocators_are_caught() {
    let faults: [(_, &dyn BitAllocator, _, _); 14] = [
        ("one bit over", &Planted(|own, bits| one_over(own, bits, true)), "budget", "bits over"),
        ("over from 30 messages on", &Planted(|own, bits| one_over(own, bits, own.messages().len() >= 30)), "budget", "messages"),
        ("over from 2,000 messages on", &Planted(|own, bits| one_over(own, bits, own.messages().len() >= 2000)), "budget", "messages"),
        ("a budget in 32 bits", &Planted(|own, bits| one_over(own, bits, own.budget() >> 32 > 0)), "budget", "bits over"),
        ("even, yet called near the optimum", &Planted(|own, _| UniformBits.allocate(own)), "near the optimum", ""),
        ("lazy on large problems", &Planted(|own, bits| Ok(if bits.len() > 500 { own.fewest_bits() } else { bits })), "near the optimum", "messages"),
        ("tiny weights count as none", &Planted(|own, bits| Ok(if own.error(&bits) < 1e-30 { own.fewest_bits() } else { bits })), "near the optimum", ""),
        ("no bits for no weight", &Planted(|own, bits| Ok(own.messages().iter().zip(bits).map(|(own, bits)| bits * u8::from(own.weight > 0.0)).collect())), "limits", ""),
        ("it drops a message", &Planted(|_, mut bits| { bits.truncate(255); Ok(bits) }), "answers", "found 255"),
        ("it refuses a message of no weight", &Planted(|own, bits| refusing(bits, own.messages().iter().any(|own| own.weight == 0.0))), "answers", "no way"),
        ("it refuses everything", &Planted(|_, bits| refusing(bits, true)), "answers", "no way"),
        ("it panics without messages", &Planted(|_, bits| Ok(vec![bits[0]; bits.len()])), "no panic", "index out of bounds"),
        ("it tires", &Planted(|own, bits| Ok(if CALLS.fetch_add(1, Ordering::Relaxed) < 400 { bits } else { own.fewest_bits() })), "no state", "second time"),
        ("real widths of −∞", &Logarithmic, "answers", "a real width"),
    ];
    assert_all_caught(faults.map(|(fault, planted, check, hint)| (fault, verify::allocator(planted, Settings::new()), check, hint)));
    verify::allocator(&Planted(|_, bits| Ok(bits)), Settings::new()).assert_all_checked();
}
