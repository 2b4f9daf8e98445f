//! Making trials: a layout and a budget in, messages and weights out.

use std::rc::Rc;

use ndarray::Array2;

use super::fit::{Fit, Fitter};
use super::request::{Aim, Request};
use crate::Result;
use crate::node::stream::window::{LONGEST_MEMORY, MOST_ROUNDS, Window};
use crate::plan::{Budget, Plan};
use crate::scheme::Tables;

/// A change has to leave less than this share of the error, or it is not worth more trials.
pub(super) const WORTHWHILE: f64 = 0.98;
const MOST_ALTERNATIONS: usize = 4;
/// Layouts are compared on at most this many nodes, which all share the same luck.
const SURVEYED_NODES: usize = 64;
/// And on at most so many outputs of each. On 3,900 smooth samples, all of them save no bytes.
const SURVEYED_COLUMNS: usize = 1024;
/// More outputs than this from the samples change the weights little, so they are thinned out.
const MOST_COLUMNS: usize = 4096;
/// The readings that a window may hold beyond those that its rounds need.
pub(super) const SPARE_READINGS: [usize; 6] = [0, 1, 2, 4, 8, 12];
const _: () = assert!(MOST_ROUNDS + 2 * SPARE_READINGS[5] <= LONGEST_MEMORY);

/// All that the search chooses, but for the bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) rounds: usize,
    /// An index into [`SPARE_READINGS`].
    pub(super) spare: usize,
    /// The logarithm to base 4 of how much the prior counts.
    pub(super) caution: i32,
    pub(super) has_feedback: bool,
}

impl Layout {
    pub(super) fn window(self, most_delay: usize) -> Window {
        let spare = SPARE_READINGS[self.spare];
        // Once a reading's last round has come, waiting only brings later readings into the window.
        let last_round = self.rounds.saturating_sub(1);
        let delay = most_delay.min(last_round + spare / 2);
        Window {
            rounds: self.rounds,
            delay,
            newest: delay.saturating_sub(1 + spare),
            oldest: last_round.max(delay) + spare,
        }
    }
}

/// Which nodes and samples a trial fits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Extent {
    Survey,
    Whole,
}

#[derive(Clone)]
pub(super) struct Trial {
    pub(super) layout: Layout,
    pub(super) window: Window,
    extent: Extent,
    /// The scheme's tables, with their feedback whether or not the plan uses it.
    design: Rc<Tables>,
    pub(super) plan: Rc<Plan>,
    pub(super) fit: Fit,
    /// What it was allowed to spend, and what it does.
    pub(super) budget: u64,
    pub(super) cost: u64,
}

impl Trial {
    /// The error to expect of later readings.
    pub(super) fn error(&self) -> f64 {
        self.fit.unseen_error
    }
}

#[derive(Clone, Copy)]
pub(super) struct Workshop<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) delay: usize,
    /// A trial with less error than this is not improved further.
    pub(super) ample_error: f64,
}

impl Workshop<'_> {
    /// A survey of a layout, for a `budget` that covers its narrowest widths. It keeps as much of an
    /// `earlier` trial with that budget as it can.
    pub(super) fn survey(
        &self,
        layout: Layout,
        budget: u64,
        earlier: Option<&Trial>,
    ) -> Result<Trial> {
        let (design, plan) = match earlier.filter(|own| own.layout.rounds == layout.rounds) {
            Some(earlier) if earlier.layout.has_feedback == layout.has_feedback => {
                let Trial { design, plan, .. } = earlier;
                return self.fit(layout, design.clone(), plan.clone(), budget, Extent::Survey);
            }
            Some(Trial { design, plan, .. }) => {
                (design.clone(), self.plan(layout, design, plan, plan.bits())?)
            }
            None => {
                let designed = self.design(layout.rounds, budget)?;
                let design = Rc::new(designed.tables().clone());
                // A message that starts with few bits gets small weights, and is slow to win more.
                let even = vec![1.0; designed.gains.len()];
                let widths = self.widths(&designed, &even, budget)?;
                let plan = self.plan(layout, &design, &designed, widths)?;
                (design, plan)
            }
        };
        let first = self.fit(layout, design, plan, budget, Extent::Survey)?;
        self.settle(first)
    }

    pub(super) fn is_ample(&self, trial: &Trial) -> bool {
        trial.error() < self.ample_error
    }

    /// The layout of a trial at every node, for a budget.
    pub(super) fn whole(&self, trial: &Trial, budget: u64) -> Result<Trial> {
        self.settle(self.reallocate(trial, budget, Extent::Whole)?)
    }

    /// The best widths depend on the weights, and the best weights on the widths. So it alternates.
    fn settle(&self, mut best: Trial) -> Result<Trial> {
        for _ in 0..MOST_ALTERNATIONS {
            let has_room = best.fit.quantization > (1.0 - WORTHWHILE) * best.error();
            if !has_room || self.is_ample(&best) || matches!(self.request.aim, Aim::Widths(_)) {
                break;
            }
            let next = self.reallocate(&best, best.budget, best.extent)?;
            let goes_on = next.error() < WORTHWHILE * best.error();
            if next.error() < best.error() {
                best = next;
            }
            if !goes_on {
                break;
            }
        }
        Ok(best)
    }

    /// The trial with the widths that are best for its gains and ranges, fitted again.
    fn reallocate(&self, trial: &Trial, budget: u64, extent: Extent) -> Result<Trial> {
        let Trial { layout, design, plan, fit, .. } = trial;
        let mut gains = fit.gains.clone();
        // A survey knows the gains only near its nodes, so each round's mean stands for them all.
        if trial.extent == Extent::Survey && plan.node_count() > SURVEYED_NODES {
            for gains in gains.chunks_mut(plan.node_count()) {
                gains.fill(gains.iter().sum::<f64>() / gains.len() as f64);
            }
        }
        let messages = gains.iter().zip(&plan.program.ranges);
        let weights = Vec::from_iter(messages.map(|(gain, &range)| gain * range.powi(2)));
        let plan = self.plan(*layout, design, plan, self.widths(plan, &weights, budget)?)?;
        self.fit(*layout, design.clone(), plan, budget, extent)
    }

    /// The ordinary plan for about these bits, which has the scheme's tables.
    fn design(&self, rounds: usize, budget: u64) -> Result<Plan> {
        let Request { planner, purse, aim, samples, .. } = self.request;
        let widths = match aim {
            Aim::Widths(widths) => widths.clone(),
            _ => Array2::from_elem((rounds, samples.nrows()), purse.even_width(rounds, budget)?),
        };
        planner.clone().order(rounds).plan(Budget::Fixed(widths))
    }

    /// The allocator's widths for a plan's messages, unless the request has its own.
    fn widths(&self, plan: &Plan, weights: &[f64], budget: u64) -> Result<Array2<u8>> {
        Ok(match &self.request.aim {
            Aim::Widths(widths) => widths.clone(),
            _ => plan.by_message(&self.request.purse.allocate(plan.order(), weights, budget)?),
        })
    }

    /// The plan that takes the place of an `earlier` one.
    fn plan(
        &self,
        layout: Layout,
        design: &Tables,
        earlier: &Plan,
        widths: Array2<u8>,
    ) -> Result<Rc<Plan>> {
        let mut tables = design.clone();
        if !layout.has_feedback {
            for row in &mut tables.feedback {
                row.fill(0.0);
            }
        }
        let planner = self.request.planner.clone().order(layout.rounds).scheme(tables);
        let plan = planner.plan(Budget::Fixed(widths))?;
        Ok(Rc::new(Plan { scheme: earlier.scheme.clone(), ..plan }))
    }

    fn fit(
        &self,
        layout: Layout,
        design: Rc<Tables>,
        plan: Rc<Plan>,
        budget: u64,
        extent: Extent,
    ) -> Result<Trial> {
        let nodes = plan.node_count();
        let mut rows = Vec::from_iter(0..nodes);
        if extent == Extent::Survey && nodes > SURVEYED_NODES {
            let importance = plan.prediction.importance();
            rows.retain(|&row| {
                importance.of_node(plan.program.shift.node_of_row[row] as usize) > 0.0
            });
            let count = rows.len().min(SURVEYED_NODES);
            rows = (0..count).map(|index| rows[index * rows.len() / count]).collect();
        }
        let window = layout.window(self.delay);
        let columns = if extent == Extent::Survey { SURVEYED_COLUMNS } else { MOST_COLUMNS };
        let caution = 4f64.powi(layout.caution);
        let fit = Fitter::new(self.request, &plan, window, caution, columns).fit(&rows)?;
        let cost = self.request.purse.cost(&plan.program);
        Ok(Trial { layout, window, extent, design, plan, fit, budget, cost })
    }
}
