//! Forecasts for orders and polynomials, from quickly designed tables.

use std::ops::RangeInclusive;

use super::floors::first_guess;
use super::forecast::{Correction, Forecast, Goal, Lessons, Prospect, Score};
use super::{Choice, Menu, Outcome, REDESIGN_BITS, unless_fatal};
use crate::support::small_map::SmallMap;
use crate::support::sorting::sort_by;
use crate::{Error, Result};

/// Filters with a symmetry gain only at every other order, so a climb looks past one loss.
const LOSSES_TO_PASS: usize = 2;
/// It looks further past orders that a scheme declines.
const DECLINES_TO_PASS: usize = 3;
/// A fit is not tried if the filter's own polynomial causes less than this share of the error, since
/// that is all that it could remove.
const WORTH_A_FIT: f64 = 0.03;
/// A sketch is designed again at most this often, as its forecast moves the bits.
const MOST_SKETCHES: usize = 3;

struct Sketch<D> {
    design: D,
    designed_bits: f64,
}

pub(super) struct Sketches<'a, M: Menu> {
    menu: &'a M,
    goal: Goal,
    orders: RangeInclusive<usize>,
    sketches: SmallMap<Choice, Result<Sketch<M::Design>>>,
    /// The forecasts under `correction`, which came from this many lessons.
    forecasts: SmallMap<Choice, Forecast>,
    correction: Correction,
    lessons: usize,
    /// Whether nothing has had a trial yet.
    is_first: bool,
    /// Where the last climb ended.
    centre: Option<usize>,
    /// The best score that is known. A choice whose floor cannot beat it needs no sketch.
    bar: Score,
    latest_bits: f64,
}

impl<'a, M: Menu> Sketches<'a, M> {
    /// `known` meets the goal, so the search starts near it.
    pub(super) fn new(menu: &'a M, goal: Goal, known: Option<Outcome>) -> Self {
        let dial = &menu.terms().dial;
        Self {
            menu,
            goal,
            orders: menu.terms().orders.clone(),
            sketches: SmallMap::default(),
            forecasts: SmallMap::default(),
            correction: Correction::NONE,
            lessons: 0,
            is_first: true,
            centre: known.map(|known| known.choice.order).filter(|&order| order > 0),
            bar: Score::WORST,
            latest_bits: dial.usual.clamp(*dial.limits.start(), *dial.limits.end()),
        }
    }

    /// Rules out the orders above `highest`.
    pub(super) fn limit_order(&mut self, highest: f64) {
        let highest = (highest as usize).clamp(*self.orders.start(), *self.orders.end());
        self.orders = *self.orders.start()..=highest;
        self.forecasts.remove_from(Choice { order: highest + 1, is_fitted: false });
        self.centre = self.centre.map(|centre| centre.min(highest));
    }

    /// Why some choice had no sketch, if one had none.
    pub(super) fn failure(&self) -> Option<Error> {
        self.sketches.entries().iter().find_map(|(_, sketch)| sketch.as_ref().err().cloned())
    }

    /// Takes in what is known by now. `bar` is the best score so far.
    pub(super) fn update(&mut self, lessons: &Lessons, bar: Score, is_first: bool) {
        if lessons.count() != self.lessons {
            self.forecasts = SmallMap::default();
        }
        self.lessons = lessons.count();
        self.correction = lessons.likely();
        self.bar = bar;
        self.is_first = is_first;
    }

    pub(super) fn orders(&self) -> RangeInclusive<usize> {
        self.orders.clone()
    }

    /// The promising choices that are not `taken`, best first.
    pub(super) fn ranked(&mut self, taken: &[Choice]) -> Result<Vec<(Choice, Forecast)>> {
        self.explore(taken)?;
        let mut open = Vec::new();
        for &(choice, forecast) in
            self.forecasts.entries().iter().filter(|own| !taken.contains(&own.0))
        {
            open.push((choice, forecast, self.menu.floor(choice)?));
        }
        // Equal scores go to the lower order, and then to the lower floor.
        sort_by(&mut open, |a, b| {
            a.1.score.total_cmp(b.1.score).then(a.0.order.cmp(&b.0.order)).then(a.2.total_cmp(&b.2))
        });
        Ok(open.into_iter().map(|(choice, forecast, _)| (choice, forecast)).collect())
    }

    /// The bits that `choice` is expected to need, unless it cannot win or has no tables.
    pub(super) fn bits(&mut self, choice: Choice) -> Result<Option<f64>> {
        self.forecast(choice)?;
        Ok(self.forecasts.get(choice).map(|forecast| forecast.bits))
    }

    /// Makes forecasts around the best order, and beside every order that is `taken`.
    fn explore(&mut self, taken: &[Choice]) -> Result<()> {
        let start = match self.centre {
            Some(centre) => centre,
            None => first_guess(self.menu, self.goal, self.latest_bits)?,
        };
        let first_stride = if self.centre.is_none() { start / 8 } else { 0 };
        let mut best = self.climb(start, first_stride)?;
        // With narrow widths the noise grows so fast that far fewer rounds can win, beyond a ridge.
        let lowest = *self.orders.start();
        let mut rung = best.1;
        while rung > lowest {
            rung = (rung / 2).max(lowest);
            if self.score(rung)? < best.0 {
                best = self.climb(rung, rung / 8)?;
                rung = rung.min(best.1);
            }
        }
        self.centre = Some(best.1);

        for order in self.orders() {
            if taken.iter().any(|tried| tried.order.abs_diff(order) <= 1) {
                self.score(order)?;
            }
        }
        Ok(())
    }

    /// A pattern search for the least score and its order, in strides that halve.
    fn climb(&mut self, start: usize, mut stride: usize) -> Result<(Score, usize)> {
        let mut best = (self.score(start)?, start);
        loop {
            let is_declined = self.sketches.entries().iter().any(|own| own.1.is_err());
            let to_pass = if is_declined { DECLINES_TO_PASS } else { LOSSES_TO_PASS };
            let distances = if stride > to_pass { stride..=stride } else { 1..=to_pass };
            let centre = best.1;
            for order in distances.flat_map(|far| [centre.wrapping_sub(far), centre + far]) {
                if self.orders.contains(&order) && best.1 == centre {
                    let scored = (self.score(order)?, order);
                    // Orders without a forecast tie, and must not draw the search along.
                    if scored < best && scored.0 < Score::WORST {
                        best = scored;
                    }
                }
            }
            match (best.1 == centre, stride > to_pass) {
                (true, false) => return Ok(best),
                (true, true) => stride /= 2,
                (false, _) => {}
            }
        }
    }

    /// The better of an order's two forecasts.
    fn score(&mut self, order: usize) -> Result<Score> {
        self.menu.report("choosing the order", order, *self.orders.end())?;
        let own = Choice { order, is_fitted: false };
        let score = self.forecast(own)?;
        let whole_error = match (self.goal, score) {
            (Goal::Reach(target), _) => target,
            (Goal::Spend(_), Score::Meets(log_error)) => log_error.exp(),
            (Goal::Spend(_), Score::Misses(_)) => 0.0,
        };
        // Without rounds the floor is the whole error, whatever the target allows.
        if order > 0 && self.menu.floor(own)? < WORTH_A_FIT * whole_error {
            return Ok(score);
        }
        Ok(self.forecast(Choice { order, is_fitted: true })?.min(score))
    }

    /// Whether the choice would beat the bar if it had no noise and cost its least.
    pub(super) fn may_win(&self, choice: Choice) -> Result<bool> {
        let floor = self.menu.floor(choice)?;
        let price = self.menu.price(choice.order);
        let least_cost = price.per_bit * price.least_bits * (1.0 - 1e-9);
        let least_error = if self.menu.terms().are_floors_firm { floor } else { 0.0 };
        let ideal = self.goal.score_of(choice.order, least_cost, least_error);
        Ok(floor < f64::INFINITY && ideal.meets() && ideal <= self.bar)
    }

    fn forecast(&mut self, choice: Choice) -> Result<Score> {
        if let Some(known) = self.forecasts.get(choice) {
            return Ok(known.score);
        }
        if !self.may_win(choice)? {
            return Ok(Score::WORST);
        }
        let floor = self.menu.floor(choice)?;
        let price = self.menu.price(choice.order);
        let mut bits = match (self.goal, self.sketches.get(choice)) {
            (Goal::Spend(budget), _) => {
                price.spending(budget, &self.menu.terms().dial, self.correction).0
            }
            (Goal::Reach(_), Some(Ok(sketch))) => sketch.designed_bits,
            (Goal::Reach(_), _) => self.latest_bits,
        };
        let mut score = Score::WORST;
        for _ in 0..MOST_SKETCHES {
            self.sketch(choice, bits)?;
            let forecast = |own: &Prospect<'_>| own.forecast(self.goal, self.correction, bits);
            let Some(forecast) = self.with_prospect(choice, floor, forecast) else { break };
            self.forecasts.insert(choice, forecast);
            let moved = (forecast.bits - bits).abs();
            bits = forecast.bits;
            score = forecast.score;
            if moved <= REDESIGN_BITS {
                break;
            }
        }
        if score.meets() && price.per_bit > 0.0 {
            self.latest_bits = bits;
        }
        // Before the first trial, forecasts stand in for the bar.
        if self.is_first {
            self.bar = self.bar.min(score);
        }
        Ok(score)
    }

    /// Makes sure of a sketch for about these bits, or of the reason why there is none.
    fn sketch(&mut self, choice: Choice, bits: f64) -> Result<()> {
        let is_current = |known: &Result<Sketch<M::Design>>| {
            known.as_ref().map_or(true, |own| (own.designed_bits - bits).abs() <= REDESIGN_BITS)
        };
        if !self.sketches.get(choice).is_some_and(is_current) {
            let design = unless_fatal(self.menu.sketch(choice, bits))?;
            self.sketches
                .insert(choice, design.map(|design| Sketch { design, designed_bits: bits }));
        }
        Ok(())
    }

    pub(super) fn with_prospect<R>(
        &self,
        choice: Choice,
        floor: f64,
        work: impl FnOnce(&Prospect<'_>) -> R,
    ) -> Option<R> {
        let sketch = self.sketches.get(choice)?.as_ref().ok()?;
        Some(Prospect::with(self.menu, &sketch.design, choice.order, floor, work))
    }
}
