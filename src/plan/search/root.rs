//! Finding where a costly, roughly linear function enters a window.

use std::ops::RangeInclusive;

use crate::Result;

/// Secants crawl where the function is nearly flat or jumps, so after these the search bisects.
const SECANT_STEPS: usize = 8;
const MOST_STEPS: usize = 24;
/// The longest first stride without a bracket. It doubles with each one.
const FIRST_STRIDE: f64 = 2.0;

/// A search over a function that rises.
pub(super) struct Root {
    pub(super) start: f64,
    pub(super) limits: RangeInclusive<f64>,
    /// A guess of the slope at the start.
    pub(super) slope: f64,
    /// The values that end the search.
    pub(super) window: RangeInclusive<f64>,
    /// So does a bracket this narrow.
    pub(super) resolution: f64,
}

#[derive(Clone, Copy)]
struct Point {
    x: f64,
    /// From the middle of the window. It may be infinite.
    miss: f64,
}

impl Root {
    /// Calls `value` until it is within the window, or cannot be. Returns the last argument.
    pub(super) fn seek(&self, mut value: impl FnMut(f64) -> Result<f64>) -> Result<f64> {
        let (low, high) = self.limits.clone().into_inner();
        let aim = self.window.start().midpoint(*self.window.end());
        let mut below: Option<Point> = None;
        let mut above: Option<Point> = None;
        let mut last: Option<Point> = None;
        let mut x = self.start.clamp(low, high);
        let mut stride = FIRST_STRIDE;
        for step in 0..MOST_STEPS {
            let found = value(x)?;
            let point =
                Point { x, miss: if found.is_nan() { f64::NEG_INFINITY } else { found - aim } };
            let is_at_limit = if point.miss < 0.0 { x >= high } else { x <= low };
            if self.window.contains(&found) || is_at_limit || step + 1 == MOST_STEPS {
                break;
            }
            *(if point.miss < 0.0 { &mut below } else { &mut above }) = Some(point);
            x = if let (Some(below), Some(above)) = (below, above) {
                if (above.x - below.x).abs() <= self.resolution {
                    break;
                }
                let share = below.miss / (below.miss - above.miss);
                let is_usable = step < SECANT_STEPS && (above.miss - below.miss).is_finite();
                // Keeping off the ends makes the bracket shrink even where the function is flat.
                below.x
                    + (above.x - below.x) * if is_usable { share.clamp(0.05, 0.95) } else { 0.5 }
            } else {
                let secant = last.map(|last| (point.miss - last.miss) / (point.x - last.x));
                let slope = secant.map_or(self.slope, |secant| {
                    if secant > 0.0 && secant.is_finite() { secant } else { 0.0 }
                });
                let distance = (point.miss.abs() / slope).max(self.resolution).min(stride);
                stride *= 2.0;
                (x - distance.copysign(point.miss)).clamp(low, high)
            };
            last = Some(point);
        }
        Ok(x)
    }
}
