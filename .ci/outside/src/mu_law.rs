//! μ-law companding: no dither, so its variance is only approximate and needs a tolerance.

use std::ops::RangeInclusive;

use graphquant::model::MonteCarlo;
use graphquant::ndarray::{Array2, Axis};
use graphquant::plan::Caveat;
use graphquant::quantizer::{Accuracy, Noise, Slot};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Laplacian, Planner, Quantizer, Response, Result};

use crate::{SENSORS, assert_fails};

const MU: f64 = 255.0;
const TOLERANCE: f64 = 1.5;

struct MuLaw {
    /// The share of its variance that it states.
    stated: f64,
}

fn expand(compressed: f64) -> f64 {
    (((1.0 + MU).powf(compressed.abs()) - 1.0) / MU).copysign(compressed)
}

/// The width of a cell after compression.
fn cell(bits: u8) -> f64 {
    2.0 / 2f64.powi(bits.into())
}

impl Quantizer for MuLaw {
    fn name(&self) -> &str {
        "mu-law"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        let compressed = (1.0 + MU * value.abs() / slot.range).log(1.0 + MU).copysign(value);
        (((compressed + 1.0) / cell(slot.bits)) as u32).min(slot.max_code())
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        slot.range * expand((f64::from(code) + 0.5) * cell(slot.bits) - 1.0)
    }

    fn noise(&self, _round: usize, bits: u8) -> Noise {
        // Bennett's integral: `cell²/12` times the expander's mean squared slope.
        let squared_slope = (MU.ln_1p() / MU).powi(2) * (1.0 + MU + MU * MU / 3.0);
        let variance = cell(bits).powi(2) / 12.0 * squared_slope;
        // The expander is convex, so the end of the range is farthest from its level.
        let max_error = 1.0 - expand(1.0 - cell(bits) / 2.0);
        Noise::new(self.stated * variance, max_error, Accuracy::Approximate)
    }

    // Bennett's integral assumes narrow cells.
    fn widths(&self) -> RangeInclusive<u8> {
        4..=12
    }
}

fn is_near(a: f64, b: f64) -> bool {
    (1.0 / TOLERANCE..=TOLERANCE).contains(&(a / b))
}

pub fn check(laplacian: &Laplacian) -> Result<()> {
    let settings = Settings::new().tolerance(TOLERANCE);
    let (honest, understated) = (MuLaw { stated: 1.0 }, MuLaw { stated: 0.5 });
    verify::quantizer(&honest, settings).assert_passed();
    assert_fails(&verify::quantizer(&understated, settings), "variance");
    for bits in honest.widths() {
        let measured = Noise::measure(&honest, 0, bits);
        assert!(is_near(measured.variance, honest.noise(0, bits).variance), "{bits} bits");
    }

    // These readings crowd near zero, where the cells are far finer than the variance suggests.
    let recorded = Array2::from_shape_fn((SENSORS, 400), |(node, time)| {
        0.2 * (time as f64 * (0.3 + 0.11 * node as f64)).sin()
    });
    let (samples, later) = recorded.view().split_at(Axis(1), 200);
    let planner = Planner::new(laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planner = planner.order(4).quantizer(honest);

    let uncalibrated = planner.plan(Budget::PerMessage(6.0))?;
    assert_fails(&verify::plan_on(&uncalibrated, &later, settings), "predicted MSE");

    let plan = planner.samples(&samples).plan(Budget::PerMessage(6.0))?;
    verify::plan_on(&plan, &later, settings).assert_passed();
    assert!(plan.prediction().caveats().contains(&Caveat::Calibrated));
    let (predicted, measured) = (plan.prediction().mse(), MonteCarlo::on(&later).measure(&plan)?);
    assert!(is_near(predicted, measured.estimate.mse));
    println!("mu-law: MSE {:.2e}, predicted {predicted:.2e}", measured.estimate.mse);
    Ok(())
}
