//! QSGD's quantizer: a sign and a magnitude that is rounded at random, on the message's range.

use std::ops::RangeInclusive;

use graphquant::quantizer::{Accuracy, Noise, Slot};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Laplacian, Planner, Quantizer, Response, Result};

use crate::{TARGET, assert_fails};

struct Qsgd {
    /// The share of its variance that it states.
    stated: f64,
}

/// The levels above zero. The lowest bit of a code is the sign.
fn levels(bits: u8) -> f64 {
    2f64.powi(i32::from(bits) - 1) - 1.0
}

impl Quantizer for Qsgd {
    fn name(&self) -> &str {
        "qsgd"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        let levels = levels(slot.bits);
        let level = (value.abs() / slot.range * levels + slot.dither + 0.5).floor().min(levels);
        2 * level as u32 + u32::from(value < 0.0)
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        let magnitude = f64::from(code / 2) / levels(slot.bits) * slot.range;
        if code % 2 == 1 { -magnitude } else { magnitude }
    }

    fn noise(&self, _round: usize, bits: u8) -> Noise {
        // Rounding up with chance `p` has the variance `p(1 − p)·step²`, which peaks at `p = ½`.
        let step = 1.0 / levels(bits);
        Noise::new(self.stated * step * step / 4.0, step, Accuracy::UpperBound)
    }

    // One bit would hold only the sign.
    fn widths(&self) -> RangeInclusive<u8> {
        2..=16
    }
}

pub fn check(laplacian: &Laplacian) -> Result<()> {
    let settings = Settings::new();
    verify::quantizer(&Qsgd { stated: 1.0 }, settings).assert_passed();
    // The mean of `p(1 − p)` is 1/6. That is no bound, and a tolerance must not excuse it.
    let mean_as_bound = Qsgd { stated: 4.0 / 6.0 };
    assert_fails(&verify::quantizer(&mean_as_bound, settings.tolerance(10.0)), "variance");

    let planner = Planner::new(laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planner = planner.order(4).quantizer(Qsgd { stated: 1.0 });
    let plan = planner.plan(Budget::TargetMse(TARGET))?;
    verify::plan(&plan, settings).assert_passed();
    assert_eq!(plan.prediction().accuracy(), Accuracy::UpperBound);
    assert!(plan.prediction().ideal_mse() <= TARGET);
    println!("qsgd: {} bits", plan.spent_bits());

    // A mean of two bits leaves the planner no choice, and less is too little.
    assert!(planner.plan(Budget::PerMessage(2.0))?.bits().iter().all(|&bits| bits == 2));
    assert!(planner.plan(Budget::PerMessage(1.9)).is_err());

    let understated = planner.quantizer(Qsgd { stated: 0.25 }).plan(Budget::TargetMse(TARGET))?;
    assert_fails(&verify::plan(&understated, settings), "predicted MSE");
    Ok(())
}
