//! One set of tables on the true model, and the bits at which it meets the goal.

use super::forecast::{Billing, Correction, Forecast, Goal, Lessons, Prospect, Score, slack};
use super::root::Root;
use super::{Best, Choice, Menu, Outcome, REDESIGN_BITS, unless_fatal};
use crate::Result;

/// Settling ends when the bits are within this share of what the goal allows or needs. Halving it
/// takes about one more trial.
const TOLERANCE: f64 = 0.007;
/// A forecast from one trial may be off by this much, in the noise's logarithm, for each bit that it
/// moves the dial. That is a fifth of what a bit changes.
const DOUBT_PER_BIT: f64 = 0.3;
/// Other tables for the same choice, or other roundings, may gain this share of the search's doubt.
const SHARE_OF_DOUBT: f64 = 0.3;
/// A choice is designed again at most this often. Once is enough unless the widths are at their limit.
const MOST_REDESIGNS: usize = 3;

pub(super) struct Contender<'a, M: Menu> {
    menu: &'a M,
    goal: Goal,
    design: M::Design,
    designed_bits: f64,
    /// Its best trial so far.
    pub(super) outcome: Outcome,
    /// What it is expected to settle on, until it has.
    forecast: Option<Forecast>,
    /// Other tables for the same choice, best first.
    rivals: Vec<M::Design>,
    /// The bits that its choice was designed for before, latest last.
    earlier_designs: Vec<f64>,
}

impl<'a, M: Menu> Contender<'a, M> {
    /// Designs tables for `bits`, and tries the most promising that gives a trial.
    pub(super) fn new(
        menu: &'a M,
        choice: Choice,
        bits: f64,
        best: &mut Best<M::Draft>,
    ) -> Result<Self> {
        let mut designs = menu.designs(choice, bits)?.into_iter();
        let mut failure = None;
        while let Some(design) = designs.next() {
            match unless_fatal(Self::of_design(menu, choice, design, bits, best))? {
                Ok(contender) => return Ok(Self { rivals: designs.collect(), ..contender }),
                Err(error) => _ = failure.get_or_insert(error),
            }
        }
        Err(failure.expect("a menu gives at least one design"))
    }

    fn of_design(
        menu: &'a M,
        choice: Choice,
        mut design: M::Design,
        designed_bits: f64,
        best: &mut Best<M::Draft>,
    ) -> Result<Self> {
        let goal = best.goal;
        let is_exact = menu.price(choice.order).billing == Billing::Exact;
        let limits = &menu.terms().dial.limits;
        // There is nothing to settle if the allocator is given the budget itself.
        let is_settled =
            is_exact && matches!(goal, Goal::Spend(_)) || limits.start() == limits.end();
        let mut bits = designed_bits;
        let mut trial = loop {
            match unless_fatal(menu.trial(&mut design, bits, f64::INFINITY))? {
                Ok(trial) => break trial,
                Err(error) if is_settled || bits >= *limits.end() => return Err(error),
                // Too few bits can overflow the ranges.
                Err(_) => bits = (1.5 * bits + 0.5).min(*limits.end()),
            }
        };
        if let Goal::Spend(budget) = goal
            && is_exact
            && menu.price(choice.order).spending(budget, &menu.terms().dial, Correction::NONE).1
        {
            // An allocator that has declared that it may overspend is allowed to.
            trial.outcome.cost = trial.outcome.cost.min(budget);
        }
        let outcome = trial.outcome;
        best.offer(trial);
        let mut contender = Self {
            menu,
            goal,
            design,
            designed_bits,
            outcome,
            forecast: None,
            rivals: Vec::new(),
            earlier_designs: Vec::new(),
        };
        contender.forecast = (!is_settled).then(|| contender.extrapolate(0.0));
        Ok(contender)
    }

    /// What it has settled on, or is expected to.
    pub(super) fn score(&self) -> Score {
        let seen = self.goal.score(&self.outcome);
        self.forecast.map_or(seen, |forecast| forecast.score.min(seen))
    }

    /// The best that [`advance`](Self::advance) can be hoped to lead to.
    pub(super) fn hope(&self, lessons: &Lessons) -> Score {
        let doubt = SHARE_OF_DOUBT * lessons.doubt();
        let Outcome { choice, bits, cost, floor, noise, .. } = self.outcome;
        match self.forecast {
            // A model that is far off may have levelled out where the true noise still falls.
            Some(forecast) if !forecast.score.meets() && lessons.discredit_the_model(self.goal) => {
                let quartering = |other: f64| noise * 4f64.powf(bits - other);
                let by_rule = self.with_prospect(|prospect| {
                    let usual = Prospect { noise: &quartering, ..*prospect };
                    let correction = usual.correction(&self.outcome).unwrap_or(Correction::NONE);
                    usual.forecast(self.goal, correction.hopeful(doubt), bits).score
                });
                by_rule.min(self.by_model(forecast, doubt))
            }
            Some(forecast) => self.by_model(forecast, doubt),
            None if self.rivals.is_empty() => Score::WORST,
            None => self.goal.score_of(choice.order, cost, floor + noise * (-doubt).exp()),
        }
    }

    /// The hope that its own model gives. That is less sure the further `forecast` moves the dial.
    fn by_model(&self, forecast: Forecast, doubt: f64) -> Score {
        let far = DOUBT_PER_BIT * (forecast.bits - self.outcome.bits).abs();
        self.extrapolate(doubt + far).score.min(self.score())
    }

    /// Takes the next step: it tries its rivals, or else settles. Returns the contenders that follow.
    pub(super) fn advance(
        mut self,
        lessons: &Lessons,
        best: &mut Best<M::Draft>,
    ) -> Result<Vec<Self>> {
        let choice = self.outcome.choice;
        let mut next = Vec::new();
        // The model may rule tables out once trials have shown how far it can be trusted.
        if lessons.count() > 0 {
            let noise = |design: &M::Design| self.menu.expected_noise(design, self.designed_bits);
            let most_noise = noise(&self.design) * lessons.doubt().exp();
            self.rivals.retain(|rival| noise(rival) <= most_noise);
        }
        if !self.rivals.is_empty() {
            for design in std::mem::take(&mut self.rivals) {
                let rival = Self::of_design(self.menu, choice, design, self.designed_bits, best);
                let earlier_designs = self.earlier_designs.clone();
                next.extend(unless_fatal(rival)?.map(|own| Self { earlier_designs, ..own }));
            }
            // Only the best tables of a choice are worth settling.
            next.push(self);
            return Ok(next.into_iter().rev().min_by(Self::compare).into_iter().collect());
        }
        if self.forecast.is_none() {
            return Ok(next);
        }
        let settled = self.settle(best)?;
        if let Some(bits) = self.bits_to_redesign_for(settled) {
            let menu = self.menu;
            let mut earlier_designs = std::mem::take(&mut self.earlier_designs);
            earlier_designs.push(self.designed_bits);
            drop(self);
            let redesigned = unless_fatal(Self::new(menu, choice, bits, best))?;
            next.extend(redesigned.map(|own| Self { earlier_designs, ..own }));
        }
        Ok(next)
    }

    /// Where to design new tables, if the bits have `settled` far from those that these are for.
    fn bits_to_redesign_for(&self, settled: f64) -> Option<f64> {
        let distance = settled - self.designed_bits;
        if distance.abs() <= REDESIGN_BITS || self.earlier_designs.len() >= MOST_REDESIGNS {
            return None;
        }
        // Earlier tables on that side sent the search here, so the best lie between.
        let on_that_side = |earlier: &&f64| (*earlier - self.designed_bits) * distance > 0.0;
        let earlier = self.earlier_designs.iter().rfind(on_that_side);
        Some(earlier.map_or(settled, |earlier| (earlier * self.designed_bits).sqrt()))
    }

    fn compare(&self, other: &Self) -> std::cmp::Ordering {
        self.score().total_cmp(other.score())
    }

    /// The forecast of its own model, corrected by its own trial and then by `doubt`.
    fn extrapolate(&self, doubt: f64) -> Forecast {
        self.with_prospect(|prospect| {
            let correction = prospect.correction(&self.outcome).unwrap_or(Correction::NONE);
            prospect.forecast(self.goal, correction.hopeful(doubt), self.outcome.bits)
        })
    }

    fn with_prospect<R>(&self, work: impl FnOnce(&Prospect<'_>) -> R) -> R {
        let Outcome { choice, floor, .. } = self.outcome;
        Prospect::with(self.menu, &self.design, choice.order, floor, work)
    }

    /// Searches for the bits that just meet the goal, and returns where that ended.
    fn settle(&mut self, best: &mut Best<M::Draft>) -> Result<f64> {
        let goal = self.goal;
        let start = self.outcome.bits;
        let dial = &self.menu.terms().dial;
        let per_bit = self.menu.price(self.outcome.choice.order).per_bit;
        if per_bit == 0.0 && goal.is_met(&self.outcome) {
            return Ok(start);
        }
        let least_move = if dial.is_stepped { 1.0 / per_bit.max(1.0) } else { 0.0 };
        let resolution = (0.4 * TOLERANCE * start).max(least_move);
        // The excess rises with the bits, and is zero where they just meet the goal.
        let excess = |outcome: &Outcome| match goal {
            Goal::Reach(target) if outcome.error <= target => {
                slack(target - outcome.floor, outcome.noise).max(0.0)
            }
            Goal::Reach(target) => slack(target - outcome.floor, outcome.noise).min(-f64::EPSILON),
            Goal::Spend(budget) => slack(outcome.cost, budget),
        };
        let (slope, window, wanted) = match goal {
            Goal::Reach(target) => {
                let fall = self.with_prospect(|prospect| prospect.fall(start));
                (fall, 0.0..=fall * TOLERANCE * start, target)
            }
            Goal::Spend(_) => {
                (per_bit / self.outcome.cost.max(1.0), -TOLERANCE..=0.0, f64::INFINITY)
            }
        };
        let mut first = Some(excess(&self.outcome));
        let root = Root { start, limits: dial.limits.clone(), slope, window, resolution };
        root.seek(|bits| {
            if let Some(known) = first.take() {
                return Ok(known);
            }
            self.menu.report("searching for the bits", 0, 1)?;
            // Too few bits can overflow the ranges.
            let Ok(trial) = unless_fatal(self.menu.trial(&mut self.design, bits, wanted))? else {
                return Ok(f64::NEG_INFINITY);
            };
            let outcome = trial.outcome;
            best.offer(trial);
            if goal.prefers(&outcome, &self.outcome) {
                self.outcome = outcome;
            }
            Ok(excess(&outcome))
        })
    }
}
