//! A request for a stream, checked, with every default resolved.

use std::ops::RangeInclusive;

use ndarray::{Array2, ArrayRef2, ArrayView2};

use super::Settings;
use super::prior::Unseen;
use super::widths::Purse;
use crate::error::{
    check_compatible, check_finite, check_length, check_limit, check_not_negative, check_parameter,
    check_positive,
};
use crate::node::stream::window::{MOST_ROUNDS, Window};
use crate::operator::{check_matrix, one_way};
use crate::plan::planner::DEFAULT_READINGS_PER_FRAME;
use crate::plan::signals::Signals;
use crate::plan::{Budget, Plan, Planner, Ranges};
use crate::program::Shape;
use crate::{Error, Result};

/// Enough for the longest window, and for a few outputs in each part that judges the fit.
const FEWEST_SAMPLES: usize = 16;
/// The time to fit a node grows with the cube of its weights. This many take a few seconds.
const MOST_WEIGHTS: usize = 2048;
/// On the real data in `docs/streams.md`, rounds beyond the delay and this many gain little.
pub(super) const USUAL_EXTRA_ROUNDS: usize = 3;

pub(super) struct Request<'a> {
    /// Makes the ordinary plans of the messages.
    pub(super) planner: Planner<'a>,
    /// The plan of no rounds. It has the operator, the bounds, the costs and the ideal filters.
    pub(super) silence: Plan,
    pub(super) samples: &'a ArrayRef2<f64>,
    /// `[output][node]`, for each sample.
    pub(super) wanted: Array2<f64>,
    pub(super) is_learned: bool,
    pub(super) unseen: Unseen,
    pub(super) aim: Aim,
    pub(super) purse: Purse<'a>,
    pub(super) orders: RangeInclusive<usize>,
    pub(super) delay: usize,
    pub(super) loss: f64,
    pub(super) seed: u64,
    most_links: usize,
}

/// A checked [`Budget`].
pub(super) enum Aim {
    Spend(u64),
    Reach(f64),
    Widths(Array2<u8>),
}

impl<'a> Request<'a> {
    pub(super) fn new(given: &Planner<'a>, budget: &Budget) -> Result<Self> {
        check_combination(given)?;
        let matrix = given.operator.matrix();
        check_matrix(matrix)?;
        let reason =
            "a stream weighs all that a node's neighbours send, so it takes no one-way links";
        check_compatible(one_way::entries(matrix).is_empty(), reason)?;
        let Settings { delay, loss, wanted } = given.stream;
        check_parameter((0.0..1.0).contains(&loss), "the loss", loss, "from 0 to below 1")?;
        let reason = "a stream needs samples: consecutive readings to fit its weights to";
        let samples = given.signals.samples().ok_or(Error::Incompatible { reason })?;
        let count = samples.ncols();
        let name = "the number of a stream's samples";
        check_parameter(count >= FEWEST_SAMPLES, name, count as f64, "at least 16")?;

        let planner = Planner {
            signals: Signals::Worst,
            fits_polynomial: Some(false),
            readings_per_frame: 1,
            stream: Settings::default(),
            // Trials have the same dither whatever the seed, so that the stream does not depend on it.
            seed: 0,
            ..given.clone()
        };
        let silence = Planner { scheme: None, ..planner.clone() };
        let silence = silence.order(0).plan(Budget::PerMessage(0.0))?;
        silence.program.check_readings(samples.view(), false)?;
        let wanted = match wanted {
            Some(wanted) => check_wanted(wanted.view(), samples.view())?.to_owned(),
            None => silence.run_ideal(samples)?,
        };

        let purse = Purse::new(&planner, budget, &silence)?;
        let orders = orders(given, budget)?;
        let aim = match *budget {
            Budget::PerMessage(bits) => {
                check_not_negative("the bits per message", bits)?;
                Aim::Spend(purse.even_budget(*orders.start(), bits))
            }
            Budget::Total(bits) => Aim::Spend(bits),
            Budget::TargetMse(target) => {
                check_positive("the target MSE", target)?;
                Aim::Reach(target)
            }
            Budget::Fixed(ref widths) => Aim::Widths(widths.clone()),
        };
        let shift = &silence.program.shift;
        Ok(Self {
            most_links: (0..shift.len()).map(|row| shift.link_count(row)).max().unwrap_or(0),
            unseen: Unseen::new(samples.view(), &silence)?,
            planner,
            silence,
            samples,
            wanted,
            is_learned: given.stream.wanted.is_some(),
            aim,
            purse,
            orders,
            delay,
            loss,
            seed: given.seed,
        })
    }

    pub(super) fn output_count(&self) -> usize {
        match self.is_learned {
            true => (self.wanted.nrows() / self.samples.nrows().max(1)).max(1),
            false => self.silence.tables().output_count(),
        }
    }

    /// Refuses a window that is too much for a node, a packet or the samples.
    pub(super) fn check_window(&self, window: Window) -> Result<()> {
        let weights = window.weight_count(self.most_links);
        check_limit("weights at the node with the most neighbours", weights, MOST_WEIGHTS)?;
        check_limit("readings in a stream's memory", window.oldest + 1, self.samples.ncols() / 2)?;
        self.purse.widths(window.rounds).map(|_| ())
    }
}

fn check_combination(planner: &Planner<'_>) -> Result<()> {
    let has_frames = ![1, DEFAULT_READINGS_PER_FRAME].contains(&planner.readings_per_frame);
    let refused = [
        (planner.code.is_some(), "a stream takes no lossless code, since each packet stands alone"),
        (matches!(planner.shape, Shape::Synthesis(_)), "a stream cannot be a synthesis"),
        (planner.error_model.is_some(), "a stream takes no error model; its samples judge it"),
        (planner.ranges != Ranges::Safe, "a stream needs safe ranges, not the paper's"),
        (has_frames, "a stream has no frames of several readings"),
    ];
    refused.into_iter().try_for_each(|(holds, reason)| check_compatible(!holds, reason))
}

fn check_wanted<'a>(
    wanted: ArrayView2<'a, f64>,
    samples: ArrayView2<'_, f64>,
) -> Result<ArrayView2<'a, f64>> {
    let nodes = samples.nrows();
    let outputs = wanted.nrows().checked_div(nodes).unwrap_or(1).max(1);
    check_length("wanted rows, one per node and output", outputs * nodes, wanted.nrows())?;
    check_length("wanted columns, one per sample", samples.ncols(), wanted.ncols())?;
    wanted.iter().try_for_each(|&value| check_finite("a wanted output", value))?;
    Ok(wanted)
}

fn orders(planner: &Planner<'_>, budget: &Budget) -> Result<RangeInclusive<usize>> {
    // A polynomial's degree sets the planner's order, but a stream need not take so many rounds.
    let degree = planner.filters.iter().filter_map(|filter| filter.degree()).max();
    let set = planner.order.filter(|&order| order <= MOST_ROUNDS || Some(order) != degree);
    let order = match (set, budget) {
        (Some(order), _) => order,
        (None, Budget::Fixed(widths)) => widths.nrows(),
        (None, Budget::PerMessage(_)) => {
            planner.stream.delay.saturating_add(USUAL_EXTRA_ROUNDS).min(MOST_ROUNDS)
        }
        (None, Budget::Total(_) | Budget::TargetMse(_)) => return Ok(0..=MOST_ROUNDS),
    };
    check_limit("rounds in a stream", order, MOST_ROUNDS)?;
    Ok(order..=order)
}
