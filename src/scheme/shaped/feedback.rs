//! Choosing the feedback `G` for a given recurrence.
//!
//! Column `j` of `G` trades round `j`'s noise gain against the range that its error takes from
//! later messages. Going backwards, the price of each later range is known, so each column is a
//! small least-squares problem; reweighting turns the squares into the magnitudes that ranges sum.

use super::basis::Basis;
use super::least_squares::LeastSquares;
use crate::Real;
use crate::filter::series;
use crate::recurrence::paths::{self, Paths};
use crate::scheme::typical_node::{Norms, TypicalNode};
use crate::scheme::{Design, Tables};
use crate::support::simd::vectorized;
use crate::support::sums::magnitude;

const MOST_PASSES: usize = 30;
/// Passes stop when one gains less than this share.
const SETTLED: f64 = 0.01;
/// Entries below this share of the mean are reweighted as if they were that large.
const SMOOTHING: f64 = 0.2;

/// Tables in the making, with their error at the typical node.
#[derive(Debug, Clone)]
pub(super) struct Draft {
    pub(super) basis: Basis,
    feedback: Vec<Vec<f64>>,
    output: Vec<f64>,
    bits: Vec<f64>,
    ranges: Vec<f64>,
    pub(super) error: f64,
}

/// What a recurrence fixes, whatever the feedback.
struct BasisPaths {
    paths: Paths,
    output: Vec<f64>,
    /// `[k][j]`: the sampled entries of `U[k][j](S)`.
    samples: Vec<Vec<Vec<f64>>>,
    /// `[j]`: `T[j]`, whitened.
    to_output: Vec<Vec<f64>>,
    uncoupled: TypicalNode,
}

impl BasisPaths {
    fn new<T: Real>(design: &Design<'_, T>, norms: &Norms, basis: &Basis) -> Self {
        let (scale, recurrence) = basis.tables();
        let to_round = paths::rounds(&scale, &recurrence);
        let messages: Vec<&[f64]> = to_round.iter().map(|paths| &paths[0][..]).collect();
        let output = series::in_basis(design.polynomial().coefficients(), &messages);
        let paths = Paths::with_outputs(to_round, &output);
        let sent = &paths.to_round[..paths.order()];
        Self {
            samples: sent
                .iter()
                .map(|row| row.iter().map(|path| norms.sample(path)).collect())
                .collect(),
            to_output: paths.to_output.iter().map(|path| norms.whiten(path)).collect(),
            uncoupled: TypicalNode::uncoupled::<T>(norms, &paths),
            paths,
            output,
        }
    }
}

impl Draft {
    /// Passes from no feedback until the error settles.
    pub(super) fn new<T: Real>(design: &Design<'_, T>, norms: &Norms, basis: Basis) -> Self {
        let fixed = BasisPaths::new(design, norms, &basis);
        let order = fixed.paths.order();
        let mut best = Self {
            basis,
            feedback: Tables::zero_table(order),
            output: fixed.output.clone(),
            bits: vec![design.bits(); order],
            ranges: fixed.uncoupled.signal.clone(),
            error: f64::INFINITY,
        };
        let mut current = best.clone();
        let mut stalls = 0;
        for _ in 0..MOST_PASSES {
            current.pass(design, norms, &fixed);
            stalls += usize::from(current.error >= best.error * (1.0 - SETTLED));
            if current.error < best.error {
                best = current.clone();
            }
            if stalls == 2 {
                break;
            }
        }
        best
    }

    /// One pass with a nearby recurrence.
    pub(super) fn refined<T: Real>(
        &self,
        design: &Design<'_, T>,
        norms: &Norms,
        basis: Basis,
    ) -> Self {
        let fixed = BasisPaths::new(design, norms, &basis);
        let mut next = Self { basis, output: fixed.output.clone(), ..self.clone() };
        next.pass(design, norms, &fixed);
        next
    }

    pub(super) fn into_tables(self) -> Option<Tables> {
        let (scale, recurrence) = self.basis.tables();
        Tables::new(scale, recurrence, self.feedback, self.output).ok()
    }

    fn pass<T: Real>(&mut self, design: &Design<'_, T>, norms: &Norms, fixed: &BasisPaths) {
        let order = fixed.paths.order();
        let mut model = fixed.uncoupled.clone();
        let mut slopes = vec![0.0; order];
        let one = norms.whiten(&[1.0]);
        let none = vec![0.0; one.len().max(norms.sample(&[]).len())];
        let mut entries = Vec::new();
        for j in (0..order).rev() {
            let (noise, range) = (design.noise(j, self.bits[j]), self.ranges[j]);
            let tap =
                |feedback: &[Vec<f64>], l: usize| if l < order { feedback[l][j] } else { 0.0 };
            let paths =
                |k: usize| [j, j + 1, j + 2].map(|l| &fixed.samples[k].get(l).unwrap_or(&none)[..]);

            let mut moments = [0.0; 5];
            for (k, slope) in slopes.iter().enumerate().skip(j + 1) {
                combine(
                    paths(k),
                    [tap(&self.feedback, j + 1), tap(&self.feedback, j + 2)],
                    &mut entries,
                );
                let price = slope * noise.max_error / (2.0 * noise.variance * range);
                let own = reweighted_moments(paths(k), &entries);
                moments.iter_mut().zip(own).for_each(|(sum, moment)| *sum += price * moment);
            }
            let mut fit = from_moments(moments);
            let fed = |l: usize| if l < order { &fixed.to_output[l] } else { &none };
            for (index, &one) in one.iter().enumerate() {
                fit.add([fed(j + 1)[index], fed(j + 2)[index], one], -fixed.to_output[j][index]);
            }
            let [near, far, to_output] = fit.solve();
            for (l, tap) in (j + 1..order).zip([near, far]) {
                self.feedback[l][j] = tap;
            }
            self.feedback[order][j] = to_output;

            model.gains[j] = norms.gain(&fixed.paths.error_to_output(&self.feedback, j));
            for k in j + 1..order {
                combine(paths(k), [near, far], &mut entries);
                model.coupling[k][j] = magnitude(&entries);
            }
            slopes[j] = model.range_slope(design, j, (self.bits[j], range), &slopes);
        }
        model.rebalance(design, &mut self.bits);
        (self.ranges, self.error) = model.evaluate(design, &self.bits);
    }
}

/// The sampled entries of `N[k][j]`, from those of `U[k][j]`, `U[k][j+1]` and `U[k][j+2]`.
fn combine([own, near, far]: [&[f64]; 3], taps: [f64; 2], entries: &mut Vec<f64>) {
    entries.resize(own.len(), 0.0);
    vectorized(
        #[inline(always)]
        || {
            for (entry, ((own, near), far)) in entries.iter_mut().zip(own.iter().zip(near).zip(far))
            {
                *entry = own + taps[0] * near + taps[1] * far;
            }
        },
    );
}

/// The sums of `near²`, `near·far`, `far²`, `near·own` and `far·own`, each over `|entry|`.
fn reweighted_moments(paths: [&[f64]; 3], entries: &[f64]) -> [f64; 5] {
    const GROUP: usize = 8;
    let floor = SMOOTHING * magnitude(entries) / entries.len() as f64 + 1e-150;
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
    let mut fit = LeastSquares::new();
    if near_near > 0.0 {
        let first = near_near.sqrt();
        let (cross, target) = (near_far / first, -near_own / first);
        fit.add([first, cross, 0.0], target);
        let second = (far_far - cross * cross).sqrt();
        if second > 0.0 {
            fit.add([0.0, second, 0.0], (-far_own - cross * target) / second);
        }
    }
    fit
}
