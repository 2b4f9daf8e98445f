//! An error model that follows each message's noise to the outputs, without the plan's gains.

use graphquant::filter::Powers;
use graphquant::model::Estimate;
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, ErrorModel, Laplacian, Plan, Planner, Result};

use crate::{TARGET, assert_fails};

/// Exact for subtractive dither, with a `margin` of 1.
struct Impulses {
    margin: f64,
}

impl ErrorModel for Impulses {
    fn estimate(&self, plan: &Plan) -> Result<Estimate> {
        let (ranges, mut total) = (plan.ranges(), 0.0);
        // A node without links has no bits, and so no step.
        for ((round, node), &bits) in plan.bits().indexed_iter().filter(|(_, bits)| **bits > 0) {
            let step = 2.0 * ranges[(round, node)] / (2f64.powi(bits.into()) - 1.0);
            let gain: f64 = plan.error_response(round, node)?.iter().map(|x| x * x).sum();
            total += gain * step * step / 12.0;
        }
        Ok(Estimate::new(
            self.margin * total / (plan.node_count() * plan.tables().output_count()) as f64,
            0.0,
        ))
    }
}

pub fn check(laplacian: &Laplacian) -> Result<()> {
    // Every trial runs on dozens of plans, which is slow in a debug build.
    let settings = Settings::new().trials(200);
    verify::error_model(&Impulses { margin: 1.0 }, settings).assert_passed();
    let understated = Impulses { margin: 0.5 };
    assert_fails(&verify::error_model(&understated, settings.tolerance(1.5)), "estimate");

    // The filter is the polynomial `(1 − λ/2)³`, so all of the target is left for quantization.
    let filter = Powers::new([1.0, -1.5, 0.75, -0.125])?;
    let planner = Planner::new(laplacian, filter, Bounds::symmetric(10.0));
    for margin in [1.0, 8.0] {
        let planner = planner.clone().error_model(Impulses { margin });
        let plan = planner.plan(Budget::TargetMse(TARGET))?;
        verify::plan(&plan, settings).assert_passed();

        let (estimate, own) = (Impulses { margin }.estimate(&plan)?.mse, plan.prediction().mse());
        assert!((estimate / (margin * own) - 1.0).abs() < 1e-6, "{estimate} against {own}");
        // A bit less on every message quadruples the error, so the fewest bits come closer. A
        // planner that ignored the model would overshoot by the margin.
        assert!((TARGET / 4.0..=TARGET).contains(&estimate), "{estimate} at margin {margin}");
        println!("error model: {} bits with a margin of {margin}", plan.spent_bits());
    }
    Ok(())
}
