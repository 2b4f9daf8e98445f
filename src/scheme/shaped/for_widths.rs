//! The feedback for messages of fixed width, which pay for their range.
//!
//! Column `j` of `G` trades round `j`'s noise gain against the range that its error takes from
//! later messages. With `s_k` the slope of the error in the range `r_k`, it minimises
//!
//! ```text
//! σ_j²·r_j²·‖H_j‖₂² + η_j·r_j·Σ_{k>j} s_k·‖N[k][j]‖₁
//! ```
//!
//! `s_k` depends only on later columns, so a pass goes backwards. Reweighting turns the magnitudes
//! into squares, which leaves a small least-squares problem. See "The trade" in `docs/theory.md`.

use super::draft::{Designer, Draft};
use super::least_squares::LeastSquares;
use crate::scheme::Design;
use crate::scheme::norms::Norms;
use crate::scheme::typical_node::TypicalNode;
use crate::support::simd::vectorized;
use crate::support::sums::magnitude;

/// Entries below this share of the mean are reweighted as if they were that large. Otherwise one
/// that happens to vanish would pin the taps where they are.
const SMOOTHING: f64 = 0.2;

pub(super) struct ForWidths<'a> {
    pub(super) design: &'a Design<'a>,
    pub(super) norms: &'a Norms,
}

/// Each round's bits and range at the typical node.
#[derive(Debug, Clone)]
pub(super) struct Widths {
    bits: Vec<f64>,
    ranges: Vec<f64>,
}

pub(super) struct SampledPaths {
    /// `[k][j]`: the sampled entries of `U[k][j](S)`.
    samples: Vec<Vec<Vec<f64>>>,
    zeros: Vec<f64>,
    model: TypicalNode,
}

impl Designer for ForWidths<'_> {
    type Balance = Widths;
    type Fixed = SampledPaths;

    fn prepare(&self, draft: &Draft) -> (SampledPaths, Widths) {
        let order = draft.paths.order();
        let sampled =
            |row: &Vec<Vec<f64>>| row.iter().map(|path| self.norms.sample(path)).collect();
        let samples = draft.paths.to_round[..order].iter().map(sampled).collect();
        let model = TypicalNode::uncoupled(self.design.epsilon, self.norms, &draft.paths);
        let widths = Widths { bits: vec![self.design.bits(); order], ranges: model.signal.clone() };
        (SampledPaths { samples, zeros: self.norms.sample(&[]), model }, widths)
    }

    fn pass(&self, fixed: &mut SampledPaths, draft: &mut Draft, widths: &mut Widths) -> f64 {
        let (SampledPaths { samples, zeros, model }, design) = (fixed, self.design);
        let mut slopes = vec![0.0; samples.len()];
        let mut entries = Vec::new();
        for j in (0..samples.len()).rev() {
            let (noise, range) = (design.noise(j, widths.bits[j]), widths.ranges[j]);
            let paths =
                |k: usize| [j, j + 1, j + 2].map(|l| &samples[k].get(l).unwrap_or(zeros)[..]);
            let mut moments = [0.0; 5];
            for (k, slope) in slopes.iter().enumerate().skip(j + 1) {
                let size = combine(paths(k), draft.taps(j), &mut entries);
                // The objective is divided by `σ²·r²`, and the reweighting brings the half.
                let price = slope * noise.max_error / (2.0 * noise.variance * range);
                let own = reweighted_moments(paths(k), &entries, size);
                moments.iter_mut().zip(own).for_each(|(sum, moment)| *sum += price * moment);
            }
            model.gains[j] = draft.solve_column(j, from_moments(moments), self.norms);
            for k in j + 1..samples.len() {
                model.coupling[k][j] = combine(paths(k), draft.taps(j), &mut entries);
            }
            slopes[j] = model.range_slope(design, j, widths.bits[j], range, &slopes);
        }
        model.rebalance(design, &mut widths.bits);
        let error;
        (widths.ranges, error) = model.evaluate(design, &widths.bits);
        error
    }
}

/// The sampled entries of `N[k][j]`, from those of `U[k][j]`, `U[k][j+1]` and `U[k][j+2]`.
/// Returns the sum of their magnitudes.
fn combine([own, near, far]: [&[f64]; 3], taps: [f64; 2], entries: &mut Vec<f64>) -> f64 {
    entries.resize(own.len(), 0.0);
    vectorized(
        #[inline(always)]
        || {
            for (entry, ((own, near), far)) in entries.iter_mut().zip(own.iter().zip(near).zip(far))
            {
                *entry = own + taps[0] * near + taps[1] * far;
            }
            magnitude(entries)
        },
    )
}

/// The sums of `near²`, `near·far`, `far²`, `near·own` and `far·own`, each over `|entry|`.
///
/// `entry² / (2·|old entry|)` has the slope of `|entry|` at the old taps, and lies above it elsewhere
/// but for a constant. So lowering the squares lowers the magnitudes.
fn reweighted_moments(paths: [&[f64]; 3], entries: &[f64], size: f64) -> [f64; 5] {
    const GROUP: usize = 8;
    let floor = SMOOTHING * size / entries.len() as f64 + 1e-150;
    let [own, near, far] = paths.map(|values| values.as_chunks::<GROUP>().0);
    vectorized(
        #[inline(always)]
        || {
            let mut sums = [[0.0; GROUP]; 5];
            let groups = entries.as_chunks::<GROUP>().0.iter().zip(own.iter().zip(near).zip(far));
            for (entries, ((own, near), far)) in groups {
                for i in 0..GROUP {
                    let size = entries[i].abs();
                    let weight = 1.0 / if size > floor { size } else { floor };
                    let (by_near, by_far) = (weight * near[i], weight * far[i]);
                    sums[0][i] += by_near * near[i];
                    sums[1][i] += by_near * far[i];
                    sums[2][i] += by_far * far[i];
                    sums[3][i] += by_near * own[i];
                    sums[4][i] += by_far * own[i];
                }
            }
            sums
        },
    )
    .map(|lanes| lanes.iter().sum())
}

/// Two equations whose squares sum to the quadratic that the moments describe.
fn from_moments([near_near, near_far, far_far, near_own, far_own]: [f64; 5]) -> LeastSquares {
    let mut fit = LeastSquares::default();
    if near_near > 0.0 && near_near.is_finite() {
        let first = near_near.sqrt();
        let (cross, target) = (near_far / first, -near_own / first);
        fit.add([first, cross], target);
        let second = (far_far - cross * cross).sqrt();
        if second > 0.0 {
            fit.add([0.0, second], (-far_own - cross * target) / second);
        }
    }
    fit
}
