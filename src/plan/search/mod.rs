//! Choosing the order and the bits: the least error for a budget, or the least cost for a target.
//!
//! The search knows nothing of graphs, codes or links. It sees a [`Menu`] of choices, a cheap model of
//! each, and the cost and error of the trials that it orders. From cheap to costly:
//!
//! 1. Each choice gets a sketch: quickly designed tables, whose model gives a forecast.
//! 2. The most promising is a lead. It gets careful tables and one trial, and is then a contender.
//!    The trial shows how far the model is off, which corrects the other forecasts.
//! 3. When no lead can hope to beat the contenders, the best one tries its other tables, and settles
//!    on the bits that just meet the goal. So does any other that can still hope to win.
//!
//! Where trials show that the model is far off, some more leads are chosen without it.
//! Forecasts only decide what to try. The answer is always the best trial that met the goal.

mod contender;
mod floors;
mod forecast;
mod leads;
mod root;
mod sketches;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use self::contender::Contender;
pub(super) use self::floors::lowest_floor;
pub(super) use self::forecast::{Billing, Goal, Price};
use self::forecast::{Lessons, Score};
use self::leads::Leads;
use crate::support::sorting::sort_by;
use crate::{Error, Result};

/// Tables serve bits this far from those that they were designed for, with a few percent more error.
const REDESIGN_BITS: f64 = 0.6;
/// A contender tries its rivals, settles, and settles again with new tables.
const STEPS_OF_A_CONTENDER: usize = 3;

/// What there is to choose from.
pub(super) trait Menu {
    /// One set of tables.
    type Design;
    /// All that a trial leaves for making a plan.
    type Draft;

    fn terms(&self) -> &Terms;

    fn price(&self, order: usize) -> Price;

    /// The error that no bits remove. It is infinite if the choice is not allowed.
    fn floor(&self, choice: Choice) -> Result<f64>;

    /// Quickly designed tables for about these bits.
    fn sketch(&self, choice: Choice, bits: f64) -> Result<Self::Design>;

    /// The careful ones that are worth a trial: at least one, best first.
    fn designs(&self, choice: Choice, bits: f64) -> Result<Vec<Self::Design>>;

    /// The cheap model's error above the floor.
    fn expected_noise(&self, design: &Self::Design, bits: f64) -> f64;

    /// The true cost and error. If the error is above `wanted`, the cost may be left infinite.
    fn trial(
        &self,
        design: &mut Self::Design,
        bits: f64,
        wanted: f64,
    ) -> Result<Trial<Self::Draft>>;

    /// How many leads in a row may disappoint at this order before the search gives up on more.
    fn patience(&self, order: usize) -> Result<usize>;

    /// The same for leads that are chosen blindly. It is zero unless trials are very cheap.
    fn spare_trials(&self, order: usize) -> Result<usize>;

    /// Tells the user how far the search is, and lets them cancel it.
    fn report(&self, stage: &'static str, done: usize, total: usize) -> Result<()>;
}

pub(super) struct Terms {
    pub(super) orders: RangeInclusive<usize>,
    /// No higher order has a lower floor.
    pub(super) last_useful_order: usize,
    /// Whether no trial's error is below its choice's floor. If not, floors only rank the choices.
    pub(super) are_floors_firm: bool,
    pub(super) dial: Dial,
    /// The nodes that send. The fewer they are, the less the cheap model's typical node says.
    pub(super) senders: usize,
}

/// The one number that makes a design finer and dearer: its nominal mean bits per message.
pub(super) struct Dial {
    pub(super) limits: RangeInclusive<f64>,
    /// What the best order usually leaves. It is only where a search starts.
    pub(super) usual: f64,
    /// Whether it buys whole bits, so that a move of less than one bit in all changes nothing.
    pub(super) is_stepped: bool,
}

/// An order, and whether its polynomials are the filters' own or fitted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Choice {
    pub(super) order: usize,
    /// A least-squares fit has less error than the filter's own polynomial. But feedback cancels a
    /// truncated series' quantization errors better, so either may win.
    pub(super) is_fitted: bool,
}

impl Choice {
    /// The filters' own polynomials of this order, and the fitted ones.
    fn both(order: usize) -> [Self; 2] {
        [false, true].map(|is_fitted| Self { order, is_fitted })
    }
}

pub(super) struct Trial<D> {
    pub(super) draft: D,
    pub(super) outcome: Outcome,
}

/// All that the search sees of a trial.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outcome {
    pub(super) choice: Choice,
    /// The dial's setting.
    pub(super) bits: f64,
    /// The setting that the bits which were really given out amount to.
    pub(super) used_bits: f64,
    pub(super) cost: f64,
    pub(super) error: f64,
    /// The error's two parts. A difference would lose the noise where it is far below the floor.
    pub(super) floor: f64,
    pub(super) noise: f64,
}

/// The best trial so far that meets a goal. Several menus may compete for it.
pub(super) struct Best<D> {
    pub(super) goal: Goal,
    pub(super) trial: Option<Trial<D>>,
}

impl<D> Best<D> {
    pub(super) fn new(goal: Goal) -> Self {
        Self { goal, trial: None }
    }

    pub(super) fn offer(&mut self, trial: Trial<D>) {
        let is_better = |best: &Trial<D>| self.goal.prefers(&trial.outcome, &best.outcome);
        if self.goal.is_met(&trial.outcome) && self.trial.as_ref().is_none_or(is_better) {
            self.trial = Some(trial);
        }
    }

    fn score(&self) -> Score {
        self.trial.as_ref().map_or(Score::WORST, |trial| self.goal.score(&trial.outcome))
    }
}

/// What a search of one menu has learnt. It outlasts a goal.
pub(super) struct Search<'a, M: Menu> {
    menu: &'a M,
    lessons: Lessons,
    /// The first reason why a lead gave no trial.
    pub(super) failure: Option<Error>,
}

impl<'a, M: Menu> Search<'a, M> {
    pub(super) fn new(menu: &'a M) -> Self {
        Self { menu, lessons: Lessons::new(menu.terms().senders), failure: None }
    }

    /// Offers `best` every trial that it makes.
    pub(super) fn run(&mut self, best: &mut Best<M::Draft>) -> Result<()> {
        let known = best.trial.as_ref().map(|trial| trial.outcome);
        let mut leads = Leads::new(self.menu, best.goal, known);
        let mut open: Vec<Contender<'a, M>> = Vec::new();
        // The contenders' steps that gained nothing.
        let mut fruitless = 0;
        loop {
            let bar = open.iter().map(Contender::score).fold(best.score(), Score::min);
            if let Some(lead) = leads.next(&self.lessons, bar)? {
                let designed =
                    unless_fatal(Contender::new(self.menu, lead.choice, lead.bits, best))?;
                match designed {
                    Ok(contender) => {
                        let score = contender.score();
                        if let Some(correction) = leads.correction(&contender.outcome) {
                            self.lessons.learn(correction, score < bar);
                        }
                        leads.followed(lead, score);
                        open.push(contender);
                    }
                    Err(error) => {
                        leads.failed(lead, &error);
                        self.failure.get_or_insert(error);
                    }
                }
            } else {
                sort_by(&mut open, |a, b| b.score().total_cmp(a.score()));
                let Some(contender) = open.pop() else { break };
                let order = contender.outcome.choice.order;
                let steps = STEPS_OF_A_CONTENDER * self.menu.patience(order)?;
                let before = best.score();
                if before.meets() && fruitless >= steps + self.menu.spare_trials(order)? {
                    break;
                }
                open.extend(contender.advance(&self.lessons, best)?);
                fruitless += usize::from(!best.goal.is_gain(best.score(), before));
            }
            // Tables that cannot win go at once, since each holds several numbers for every message.
            open.retain(|contender| contender.hope(&self.lessons) < best.score());
        }
        self.failure = self.failure.take().or(leads.failure());
        Ok(())
    }
}

/// An error is the inner one if it rules out only one set of tables, order or number of bits.
pub(super) fn unless_fatal<V>(result: Result<V>) -> Result<Result<V>> {
    match result {
        Ok(_)
        | Err(
            Error::Overflow { .. } | Error::UnsupportedOrder { .. } | Error::BudgetTooSmall { .. },
        ) => Ok(result),
        Err(error) => Err(error),
    }
}
