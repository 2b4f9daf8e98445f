//! A quantizer of your own, checked with `verify` and then used in a plan.

use graphquant::graph::Points;
use graphquant::quantizer::{Accuracy, Noise, Slot};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Laplacian, Planner, Quantizer, Response, Result};

/// Subtractive dither on a range widened by `headroom`, for sensors that may drift past it.
struct WithHeadroom {
    headroom: f64,
}

impl WithHeadroom {
    /// The widened range, and the distance between levels.
    #[inline]
    fn grid(&self, slot: &Slot) -> (f64, f64) {
        let reach = slot.range * (1.0 + self.headroom);
        (reach, 2.0 * reach / f64::from(slot.max_code()))
    }
}

impl Quantizer for WithHeadroom {
    fn name(&self) -> &str {
        "with-headroom"
    }

    #[inline]
    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        let (reach, step) = self.grid(slot);
        (((value + reach) / step + slot.dither).round() as u32).min(slot.max_code())
    }

    #[inline]
    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        let (reach, step) = self.grid(slot);
        (f64::from(code) - slot.dither) * step - reach
    }

    fn noise(&self, _round: usize, bits: u8) -> Noise {
        let (_, step) = self.grid(&Slot::new(bits, 1.0));
        Noise::uniform(step / 2.0, Accuracy::Exact)
    }

    fn parameters(&self) -> Vec<f64> {
        vec![self.headroom]
    }
}

fn main() -> Result<()> {
    let quantizer = WithHeadroom { headroom: 0.1 };
    let report = verify::quantizer(&quantizer, Settings::new().tolerance(1.5));
    println!("the quantizer: {report}");
    report.assert_passed();

    let laplacian = Laplacian::random_walk(&Points::random(50, 1)?.nearest(4)?);
    let filter = Response::low_pass(3.0);
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).quantizer(quantizer);
    let report =
        verify::plan(&planner.plan(Budget::PerMessage(4.0))?, Settings::new().tolerance(1.5));
    println!("a plan with it: {report}");
    report.assert_passed();
    Ok(())
}
