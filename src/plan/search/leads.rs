//! Which choice gets the next trial, and when there have been enough.

use std::iter::successors;

use super::forecast::{Correction, Goal, Lessons, Score};
use super::sketches::Sketches;
use super::{Choice, Menu, Outcome};
use crate::{Error, Result};

/// The most leads of either kind. Only a search that gains a little with each comes near it.
const MOST_LEADS: usize = 24;
/// Careful tables beat their sketch by up to a fifth more at one order than at the next. That is a fifth
/// of the error within a budget, but only 3% of the bits for a target, which is not worth more trials.
const DOUBT_IN_ERROR: f64 = 0.2;
/// So few nodes have fewer eigenvalues than a usual plan has rounds. Tables can then cancel errors
/// exactly, which the cheap model does not see.
const FEW_SENDERS: usize = 6;

#[derive(Debug, Clone, Copy)]
pub(super) struct Lead {
    pub(super) choice: Choice,
    pub(super) bits: f64,
    /// Whether it was chosen without regard to the model.
    is_blind: bool,
}

/// How the leads of one kind have fared.
#[derive(Default)]
struct Record {
    followed: usize,
    /// Since the last gain.
    disappointments: usize,
}

pub(super) struct Leads<'a, M: Menu> {
    menu: &'a M,
    goal: Goal,
    sketches: Sketches<'a, M>,
    taken: Vec<Choice>,
    by_model: Record,
    blind: Record,
    /// The best score that was known when the last lead was given.
    bar: Score,
    /// The best lead's score, and its order.
    leader: Option<(Score, usize)>,
}

impl<'a, M: Menu> Leads<'a, M> {
    /// `known` meets the goal, so the search starts near it.
    pub(super) fn new(menu: &'a M, goal: Goal, known: Option<Outcome>) -> Self {
        Self {
            menu,
            goal,
            sketches: Sketches::new(menu, goal, known),
            taken: Vec::new(),
            by_model: Record::default(),
            blind: Record::default(),
            bar: Score::WORST,
            leader: None,
        }
    }

    /// A choice not yet taken that can hope to beat `bar`.
    pub(super) fn next(&mut self, lessons: &Lessons, bar: Score) -> Result<Option<Lead>> {
        self.bar = bar;
        self.sketches.update(lessons, bar, self.taken.is_empty());
        let (lowest, highest) = self.menu.terms().orders.clone().into_inner();
        if let Goal::Spend(budget) = self.goal
            && lowest == highest
        {
            return self.next_of_order(lowest, budget, lessons);
        }
        let terms = self.menu.terms();
        let is_trusted = terms.are_floors_firm
            && terms.senders > FEW_SENDERS
            && !lessons.discredit_the_model(self.goal);
        match self.next_by_model(lessons)? {
            None if !is_trusted => self.next_blind(),
            lead => Ok(lead),
        }
    }

    /// Takes in the score that a lead is expected to settle on, after its first trial.
    pub(super) fn followed(&mut self, lead: Lead, score: Score) {
        let is_gain = self.goal.is_gain(score, self.bar);
        let record = self.take(lead);
        record.disappointments = if is_gain { 0 } else { record.disappointments + 1 };
        if self.leader.is_none_or(|leader| score < leader.0) {
            self.leader = Some((score, lead.choice.order));
        }
    }

    /// Takes in why a lead gave no trial.
    pub(super) fn failed(&mut self, lead: Lead, error: &Error) {
        self.take(lead);
        if let Error::BudgetTooSmall { budget, least, .. } = *error {
            // The allocator has a limit of its own, and the fewest bits grow as the order.
            self.sketches.limit_order(lead.choice.order as f64 * budget as f64 / least as f64);
        }
    }

    /// How a lead's trial differed from its sketch.
    pub(super) fn correction(&self, outcome: &Outcome) -> Option<Correction> {
        self.sketches.with_prospect(outcome.choice, outcome.floor, |own| own.correction(outcome))?
    }

    /// Why some choice had no sketch, if one had none.
    pub(super) fn failure(&self) -> Option<Error> {
        self.sketches.failure()
    }

    fn take(&mut self, lead: Lead) -> &mut Record {
        self.taken.push(lead.choice);
        let record = if lead.is_blind { &mut self.blind } else { &mut self.by_model };
        record.followed += 1;
        record
    }

    /// At one order a budget sets the bits, so both polynomials are tried without a sketch.
    fn next_of_order(&self, order: usize, budget: f64, lessons: &Lessons) -> Result<Option<Lead>> {
        let price = self.menu.price(order);
        let dial = &self.menu.terms().dial;
        let (bits, _) = price.spending(budget, dial, lessons.likely());
        let (_, is_affordable) = price.spending(budget, dial, lessons.hopeful(price.billing));
        for choice in Choice::both(order) {
            if is_affordable && !self.taken.contains(&choice) && self.sketches.may_win(choice)? {
                return Ok(Some(Lead { choice, bits, is_blind: false }));
            }
        }
        Ok(None)
    }

    fn next_by_model(&mut self, lessons: &Lessons) -> Result<Option<Lead>> {
        // Until something meets the goal, giving up would be a refusal.
        let patience = match self.leader {
            Some((_, order)) if self.bar.meets() => self.menu.patience(order)?,
            _ => MOST_LEADS,
        };
        if self.by_model.followed >= MOST_LEADS || self.by_model.disappointments >= patience {
            return Ok(None);
        }
        let further_doubt = match self.goal {
            Goal::Spend(budget) if budget.is_finite() => DOUBT_IN_ERROR,
            Goal::Spend(_) | Goal::Reach(_) => 0.0,
        };
        for (choice, forecast) in self.sketches.ranked(&self.taken)? {
            let hopeful = lessons.hopeful(self.menu.price(choice.order).billing);
            let hope = self.sketches.with_prospect(choice, self.menu.floor(choice)?, |prospect| {
                prospect.forecast(self.goal, hopeful.hopeful(further_doubt), forecast.bits).score
            });
            if hope.is_some_and(|hope| hope.meets() && hope < self.goal.worth_a_lead(self.bar)) {
                return Ok(Some(Lead { choice, bits: forecast.bits, is_blind: false }));
            }
        }
        Ok(None)
    }

    /// The orders beside the leader's, then a ladder down from it, and then one up to twice as high.
    fn next_blind(&mut self) -> Result<Option<Lead>> {
        let Some((_, centre)) = self.leader.filter(|_| self.blind.followed < MOST_LEADS) else {
            return Ok(None);
        };
        let beside = [0, -1, 1, -2, 2].map(|step| centre.saturating_add_signed(step));
        let down = successors(Some(centre), |order| (order * 4 / 5).checked_sub(1));
        let up = successors(Some(centre), |order| Some(order + 1 + order / 4));
        let up = up.take_while(|&order| order <= 2 * centre + 4);
        let orders = self.sketches.orders();
        // Even pricing an order takes a while, and a higher one costs no less.
        let mut too_dear = usize::MAX;
        for choice in beside.into_iter().chain(down).chain(up).flat_map(Choice::both) {
            let is_open = orders.contains(&choice.order) && !self.taken.contains(&choice);
            if !is_open || choice.order >= too_dear || !self.sketches.may_win(choice)? {
                continue;
            }
            if self.blind.disappointments >= self.menu.spare_trials(choice.order)? {
                too_dear = choice.order;
            } else if let Some(bits) = self.sketches.bits(choice)? {
                return Ok(Some(Lead { choice, bits, is_blind: true }));
            }
        }
        Ok(None)
    }
}
