//! Imagined readings that are added to the samples, and the outputs that they should give.
//!
//! A few hundred samples cannot settle a hundred weights. So the fit also has to suit
//! readings that the samples may lack, whose covariances are known without drawing them:
//!
//! - those that are independent from node to node, and move in time as the samples do. They hold the
//!   weights to the plain series wherever the samples say nothing;
//! - those that rise at all nodes together, as with a change of season;
//! - if the samples are few, those that lie anywhere within the bounds.

use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};

use super::pooled::pooled;
use super::request::Request;
use super::surroundings::Surroundings;
use crate::Result;
use crate::filter::series::Series;
use crate::node::stream::window::Window;
use crate::plan::Plan;

/// With fewer samples, the later error on the data in `docs/streams.md` is often far above the typical one.
pub(super) const ENOUGH_SAMPLES: usize = 200;
/// Samples that never move are taken to move by this share of the bounds' radius.
const LEAST_MOTION: f64 = 1e-4;
/// Real levels are alike from node to node, so only this share of their variance is imagined. On the
/// data in `docs/streams.md`, ten times more or less changes the error by a few percent.
const LEVEL_SHARE: f64 = 0.1;
/// The variance of a common rise, over the squared radius. It is one demand among a node's many
/// weights, so it can be strong.
const RISE: f64 = 0.01;
/// Readings anywhere within the bounds are imagined to keep this share from one period to the next.
/// At 1, calm samples would have a stream average over time, and lag once the readings move.
const WIDE_CORRELATION: f64 = 0.95;

/// What the samples and the bounds say about readings that have not been seen.
pub(super) struct Unseen {
    /// The samples' motion in time, as the variances of a level, a random walk and white noise.
    level: f64,
    walk: f64,
    white: f64,
    /// By row: the factor on those, and the bounds' radius.
    scales: Vec<f64>,
    radii: Vec<f64>,
    /// `[output][row]`: the ideal outputs for a rise by the radii.
    filtered_radii: Vec<f64>,
}

impl Unseen {
    pub(super) fn new(samples: ArrayView2<'_, f64>, plan: &Plan) -> Result<Self> {
        let program = &plan.program;
        let radii = Vec::from_iter(program.centring.inputs.iter().map(|bounds| bounds.radius()));
        let mut steps = Vec::new();
        let [mut level, mut single, mut double] = [0.0; 3];
        let share = 1.0 / samples.nrows().max(1) as f64;
        for (&node, radius) in program.shift.node_of_row.iter().zip(&radii) {
            let own = samples.row(node as usize);
            let least = (LEAST_MOTION * radius).powi(2);
            let mean_step = |lag: usize| {
                let moves =
                    own.iter().zip(own.iter().skip(lag)).map(|(from, to)| (to - from).powi(2));
                (moves.sum::<f64>() / (own.len() - lag) as f64).max(least)
            };
            steps.push(mean_step(1));
            level += share * own.var(0.0).max(least);
            single += share * mean_step(1);
            double += share * mean_step(2);
        }
        // A step of `h` periods has the mean square `h·walk + 2·white`.
        let walk = (double - single).max(0.0).min(single);
        // A node that hardly moved in the samples may move later, so it goes halfway to the mean.
        let scale = |step: &f64| (step / single.max(f64::MIN_POSITIVE)).sqrt();

        let ends = Array2::from_shape_fn((samples.nrows(), 2), |(node, end)| {
            let bounds = program.input_bounds(node);
            [bounds.centre, bounds.high][end]
        });
        let filtered = plan.run_ideal(&ends)?.map_axis(Axis(1), |own| own[1] - own[0]);
        Ok(Self {
            level: LEVEL_SHARE * level,
            walk,
            white: (single - walk) / 2.0,
            scales: steps.iter().map(scale).collect(),
            radii,
            filtered_radii: program.shift.by_row(&filtered.to_vec()).collect(),
        })
    }
}

/// The imagined readings of one trial.
pub(super) struct Prior<'a> {
    unseen: &'a Unseen,
    /// The covariance of an independent reading at any two lags, for each weight that a node has.
    in_time: Array2<f64>,
    /// The variance of readings anywhere within the bounds, and of the common rise, over the squared radius.
    spread: f64,
    rise: f64,
    /// What each output should be for independent readings `x`: the sum of `series(S)·x` at these lags.
    plain_outputs: Vec<Vec<(usize, Series)>>,
}

impl<'a> Prior<'a> {
    /// `caution` says how much the independent readings count, beside the samples.
    pub(super) fn new(request: &'a Request<'_>, plan: &Plan, window: Window, caution: f64) -> Self {
        let unseen = &request.unseen;
        let count = request.samples.ncols() as f64;
        let lags = window.oldest + 1;
        let in_time = Array2::from_shape_fn((lags, lags), |(one, other)| {
            let shared = (lags - one.abs_diff(other)) as f64;
            let white = if one == other { unseen.white } else { 0.0 };
            (unseen.level + unseen.walk * shared / 2.0 + white) * caution / count
        });
        if request.is_learned {
            // Nothing is known of the wanted map far from the samples.
            let plain_outputs = pooled(request, window);
            return Self { unseen, in_time, spread: 0.0, rise: 0.0, plain_outputs };
        }
        // Few samples may come from a calm hour, and cannot show that themselves. So they count as if
        // one more lay anywhere within the bounds, where it has the variance `radius² / 3`.
        let spread = (1.0 / count - 1.0 / ENOUGH_SAMPLES as f64).max(0.0) / 3.0;
        let plain =
            plan.polynomials.iter().map(|own| vec![(window.delay, own.coefficients().into())]);
        Self { unseen, in_time, spread, rise: RISE, plain_outputs: plain.collect() }
    }

    /// About the error that the plain series itself makes on readings which few samples lack.
    pub(super) fn error(&self, plan: &Plan) -> f64 {
        self.spread * plan.prediction.approximation
    }

    /// The covariance of a node's held values, and theirs with each output. `reach` is the readings'.
    pub(super) fn at(
        &self,
        around: &Surroundings,
        reach: &Array2<f64>,
    ) -> (Array2<f64>, Array2<f64>) {
        let Unseen { scales, radii, filtered_radii, .. } = self.unseen;
        let terms = around.terms();
        let radii = around.near(radii);
        // More weights need more holding.
        let moving = reach * &(around.near(scales) * terms.len() as f64);
        let wide = reach * &(radii.pow2() * self.spread);
        let risen = reach.dot(&radii);

        let of_moving = moving.dot(&reach.t());
        let of_wide =
            if self.spread > 0.0 { wide.dot(&reach.t()) } else { Array2::zeros(of_moving.dim()) };
        let fading = Array2::from_shape_fn(self.in_time.dim(), |(one, other)| {
            WIDE_CORRELATION.powi(one.abs_diff(other) as i32)
        });
        let covariance = Array2::from_shape_fn((terms.len(), terms.len()), |(i, j)| {
            let held = [terms[i].0, terms[j].0];
            let lags = [terms[i].1, terms[j].1];
            let of_rise = self.rise * risen[held[0]] * risen[held[1]];
            of_moving[held] * self.in_time[lags] + of_wide[held] * fading[lags] + of_rise
        });

        let mut pull = Array2::zeros((self.plain_outputs.len(), terms.len()));
        for (output, mut pull) in pull.outer_iter_mut().enumerate() {
            let risen_output = filtered_radii.get(output * scales.len() + around.rows[0]);
            let risen_output = self.rise * risen_output.unwrap_or(&0.0);
            pull.assign(&Array1::from_iter(terms.iter().map(|term| risen[term.0] * risen_output)));
            for (own_lag, series) in &self.plain_outputs[output] {
                let plain = around.own_row(series);
                let [of_moving, of_wide] = [&moving, &wide].map(|own| own.dot(&aview1(&plain)));
                for (pull, &(held, lag)) in pull.iter_mut().zip(&terms) {
                    let lags = [lag, *own_lag];
                    *pull += of_moving[held] * self.in_time[lags] + of_wide[held] * fading[lags];
                }
            }
        }
        (covariance, pull)
    }
}
