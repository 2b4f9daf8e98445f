//! Goals, and what the cheap model expects of them once trials have corrected it.

use std::cmp::Ordering;

use super::root::Root;
use super::{Dial, Menu, Outcome};

/// Within a budget, twice the rounds have to lower the error by 0.7%. Without this, a budget that is
/// far past need would go to the highest order for a gain in the last digit.
const PRICE_OF_ROUNDS: f64 = 0.01;
/// A search without a budget only finds a refusal's figure. So it follows a lead only for a gain of
/// this much in the error's logarithm.
const GAIN_FOR_A_FIGURE: f64 = 0.25;
/// Smaller gains than these come by chance, or from creeping along a plateau. They are a tenth of what the
/// search may miss the best by.
const GAIN_IN_ERROR: f64 = 0.05;
const GAIN_IN_COST: f64 = 0.005;
/// The logarithm of how much less noise a choice may have than the corrected model says is
/// `DOUBT + DOUBT_OF_FEW / √senders`: the typical node is a mean over the senders.
///
/// Both were set on the sweep of small requests in `tests/planner/laws.rs`. Less misses the best order more
/// often, and more only takes longer.
const DOUBT: f64 = 0.1;
const DOUBT_OF_FEW: f64 = 1.2;
/// The same before any trial, when even the model's scale is unknown.
const FIRST_DOUBT: f64 = 2.0;
/// With the default parts the model's noise is within `e^FAR_OFF` times the true one.
const FAR_OFF: f64 = 1.0;
/// A code's cost may be this share of what the other trials suggest, and of the nominal one before any.
const CHEAPER_CODE: f64 = 0.96;
const CHEAPEST_CODE: f64 = 0.25;

#[derive(Debug, Clone, Copy)]
pub(in crate::plan) enum Goal {
    /// The least error for at most this cost, which may be infinite.
    Spend(f64),
    /// The least cost for at most this error, which may be infinite.
    Reach(f64),
}

/// How good an outcome is. Less is better, and whatever meets the goal beats whatever does not.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Score {
    /// The logarithm of what the goal minimises.
    Meets(f64),
    /// The logarithm of what it limits, so that a search can tell the nearer miss.
    Misses(f64),
}

/// The cost at one order: about `fixed + per_bit·max(bits, least_bits)`.
#[derive(Debug, Clone, Copy)]
pub(in crate::plan) struct Price {
    pub(in crate::plan) fixed: f64,
    pub(in crate::plan) per_bit: f64,
    pub(in crate::plan) least_bits: f64,
    pub(in crate::plan) billing: Billing,
}

/// How closely the cost follows the dial.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::plan) enum Billing {
    /// The dial is the allocator's budget, and the cost is what it spends.
    Exact,
    /// The same, rounded up here and there.
    Rounded,
    /// The cost is some share of the dial's, which only a trial can tell.
    Measured,
}

/// How a trial differed from its model.
#[derive(Debug, Clone, Copy)]
pub(super) struct Correction {
    /// The true noise over the model's.
    pub(super) noise: f64,
    /// The bits paid for over the dial's, where the billing is measured.
    bits: Option<f64>,
    /// The most that the allocator will spend, whatever it is offered.
    ceiling: f64,
}

/// The corrections so far.
pub(super) struct Lessons {
    all: Vec<Correction>,
    /// That of the leading choice. The choices that could beat it are most like it.
    leading: Option<Correction>,
    least_doubt: f64,
}

/// One set of tables, as the cheap model sees it.
pub(super) struct Prospect<'a> {
    pub(super) order: usize,
    pub(super) floor: f64,
    pub(super) price: Price,
    pub(super) dial: &'a Dial,
    pub(super) noise: &'a dyn Fn(f64) -> f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Forecast {
    /// The setting of the dial that comes nearest to the goal.
    pub(super) bits: f64,
    pub(super) score: Score,
}

impl Goal {
    pub(super) fn is_met(self, outcome: &Outcome) -> bool {
        self.score(outcome).meets()
    }

    pub(super) fn score(self, outcome: &Outcome) -> Score {
        self.score_of(outcome.choice.order, outcome.cost, outcome.error)
    }

    pub(super) fn score_of(self, order: usize, cost: f64, error: f64) -> Score {
        let log_error = error.clamp(f64::MIN_POSITIVE, f64::MAX).ln();
        match self {
            Self::Spend(budget) if cost <= budget => {
                Score::Meets(log_error + PRICE_OF_ROUNDS * (order as f64).ln_1p())
            }
            Self::Spend(_) => Score::Misses(cost.ln_1p()),
            Self::Reach(target) if error <= target => Score::Meets(cost.ln_1p()),
            Self::Reach(_) => Score::Misses(log_error),
        }
    }

    /// The score that a lead has to hope for, if `best` is known.
    pub(super) fn worth_a_lead(self, best: Score) -> Score {
        match (self, best) {
            (Self::Spend(f64::INFINITY), Score::Meets(own)) => {
                Score::Meets(own - GAIN_FOR_A_FIGURE)
            }
            _ => best,
        }
    }

    /// Whether `score` beats `best` by enough to expect more from further leads.
    pub(super) fn is_gain(self, score: Score, best: Score) -> bool {
        let least = match self {
            Self::Spend(_) => GAIN_IN_ERROR,
            Self::Reach(_) => GAIN_IN_COST,
        };
        match self.worth_a_lead(best) {
            Score::Meets(own) => score < Score::Meets(own - least),
            Score::Misses(own) => score < Score::Misses(own - GAIN_IN_ERROR),
        }
    }

    /// Between equal scores it prefers fewer rounds, and then less noise.
    pub(super) fn prefers(self, first: &Outcome, second: &Outcome) -> bool {
        let rank = |own: &Outcome| (self.score(own), own.choice.order, own.error, own.noise);
        rank(first) < rank(second)
    }
}

impl Score {
    pub(super) const WORST: Self = Self::Misses(f64::INFINITY);

    pub(super) fn meets(self) -> bool {
        matches!(self, Self::Meets(_))
    }

    pub(super) fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    pub(super) fn total_cmp(self, other: Self) -> Ordering {
        let key = |(Self::Meets(value) | Self::Misses(value))| value;
        other.meets().cmp(&self.meets()).then(key(self).total_cmp(&key(other)))
    }
}

impl Price {
    fn cost(self, bits: f64) -> f64 {
        self.fixed + self.per_bit * bits.max(self.least_bits)
    }

    /// The bits per message that `cost` pays for. They are infinite if bits are free.
    fn bits(self, cost: f64) -> f64 {
        if self.per_bit > 0.0 { (cost - self.fixed) / self.per_bit } else { f64::INFINITY }
    }

    /// The setting of the dial that is expected to spend `budget`, and whether it stays within that.
    pub(super) fn spending(self, budget: f64, dial: &Dial, correction: Correction) -> (f64, bool) {
        let (low, high) = dial.limits.clone().into_inner();
        let bits = self.bits(budget) / correction.bits.unwrap_or(1.0);
        // A budget of exactly the fewest bits must not be lost to round-off.
        (bits.clamp(low, high), bits >= low.max(self.least_bits) - 1e-9)
    }
}

impl Correction {
    pub(super) const NONE: Self = Self { noise: 1.0, bits: None, ceiling: f64::INFINITY };

    /// The same, with `e^doubt` times less noise.
    pub(super) fn hopeful(self, doubt: f64) -> Self {
        Self { noise: self.noise * (-doubt).exp(), ..self }
    }
}

impl Lessons {
    pub(super) fn new(senders: usize) -> Self {
        let least_doubt = DOUBT + DOUBT_OF_FEW / (senders.max(1) as f64).sqrt();
        Self { all: Vec::new(), leading: None, least_doubt }
    }

    /// The logarithm of how much better than expected a choice may be. Where the trials so far disagree
    /// about the model, the next may lie beyond them by half as much again.
    pub(super) fn doubt(&self) -> f64 {
        (self.spread() / 2.0).clamp(self.least_doubt, FIRST_DOUBT.max(self.least_doubt))
    }

    /// Whether the model is so far off that its ranking of the choices means little.
    pub(super) fn discredit_the_model(&self, goal: Goal) -> bool {
        let is_far_off = self.all.iter().any(|own| own.noise.ln().abs() > FAR_OFF);
        // Without a budget the noise is mostly round-off, which the model understates at every order alike.
        self.spread() > FAR_OFF || is_far_off && !matches!(goal, Goal::Spend(f64::INFINITY))
    }

    /// How far apart the trials put the logarithm of the true noise over the model's.
    fn spread(&self) -> f64 {
        let noises = self.all.iter().map(|own| own.noise.ln());
        noises.clone().fold(f64::MIN, f64::max) - noises.fold(f64::MAX, f64::min)
    }

    pub(super) fn learn(&mut self, correction: Correction, is_leading: bool) {
        self.all.push(correction);
        if is_leading || self.leading.is_none() {
            self.leading = Some(correction);
        }
    }

    pub(super) fn count(&self) -> usize {
        self.all.len()
    }

    /// What to expect of a choice that has had no trial.
    pub(super) fn likely(&self) -> Correction {
        self.leading.unwrap_or(Correction::NONE)
    }

    /// The best that it can be hoped to do, under `billing`.
    pub(super) fn hopeful(&self, billing: Billing) -> Correction {
        let shares = self.all.iter().filter_map(|own| own.bits);
        let share = shares.reduce(f64::min).map_or(CHEAPEST_CODE, |least| CHEAPER_CODE * least);
        let bits = (billing == Billing::Measured).then_some(share);
        let Some(least) = self.all.iter().map(|own| own.noise).reduce(f64::min) else {
            return Correction { bits, ..Correction::NONE.hopeful(FIRST_DOUBT) };
        };
        // A few bad trials may be bad luck, so the uncorrected model counts as one more.
        let luck = least.ln().max(0.0) / (self.all.len() + 1) as f64;
        let ceilings = self.all.iter().map(|own| own.ceiling).filter(|own| own.is_finite());
        let ceiling = ceilings.reduce(f64::max).unwrap_or(f64::INFINITY);
        Correction { noise: least, bits, ceiling }.hopeful(self.doubt() + luck)
    }
}

impl Prospect<'_> {
    /// Calls `work` with the prospect of one of the menu's designs.
    pub(super) fn with<M: Menu, R>(
        menu: &M,
        design: &M::Design,
        order: usize,
        floor: f64,
        work: impl FnOnce(&Prospect<'_>) -> R,
    ) -> R {
        let noise = &|bits| menu.expected_noise(design, bits);
        work(&Prospect { order, floor, price: menu.price(order), dial: &menu.terms().dial, noise })
    }

    /// What `outcome` says about this model, unless nothing was sent or there was no noise.
    pub(super) fn correction(&self, outcome: &Outcome) -> Option<Correction> {
        let paid = Some(self.price.bits(outcome.cost)).filter(|paid| paid.is_finite())?;
        // Bits that were not used say nothing about the model.
        let used = outcome.used_bits;
        let mut correction = Correction::NONE;
        correction.noise = outcome.noise / (self.noise)(used);
        if self.price.billing == Billing::Measured {
            // The price's padding is a mean, and may be more than all that a trial paid.
            correction.bits = Some((paid / used).max(CHEAPEST_CODE.powi(2)));
        }
        // Rounding loses less than a bit per message. An allocator that leaves more has a limit.
        if used + 1.0 < outcome.bits {
            correction.ceiling = outcome.cost;
        }
        correction.noise.is_normal().then_some(correction)
    }

    /// `start` is a guess of the bits.
    pub(super) fn forecast(&self, goal: Goal, correction: Correction, start: f64) -> Forecast {
        let share = correction.bits.unwrap_or(1.0);
        let noise = |bits: f64| correction.noise * (self.noise)(bits);
        let (spendable, _) = self.price.spending(correction.ceiling, self.dial, correction);
        match goal {
            Goal::Spend(budget) => {
                let (bits, is_within) = self.price.spending(budget, self.dial, correction);
                let cost = if is_within { budget } else { self.price.cost(share * bits) };
                let error = self.floor + noise(bits.min(spendable));
                Forecast { bits, score: goal.score_of(self.order, cost, error) }
            }
            Goal::Reach(target) => {
                let room = target - self.floor;
                let limits = *self.dial.limits.start()..=spendable;
                // The window is 0.4% of the noise, or 0.003 bits.
                let root =
                    Root { start, limits, slope: 2.0, window: 0.0..=0.004, resolution: 1e-3 };
                let bits = root.seek(|bits| Ok(slack(room, noise(bits)))).unwrap_or(spendable);
                let is_reached = room >= 0.0 && (bits < spendable || noise(bits) <= room);
                let error = if is_reached { target } else { self.floor + noise(bits) };
                let cost = self.price.cost(share * bits);
                Forecast { bits, score: goal.score_of(self.order, cost, error) }
            }
        }
    }

    /// How fast the noise's logarithm falls with the bits.
    pub(super) fn fall(&self, bits: f64) -> f64 {
        let fall = ((self.noise)(bits) / (self.noise)(bits + 0.25)).ln() / 0.25;
        // One bit quarters the noise, unless the model knows better.
        if fall.is_finite() && fall > 0.1 { fall } else { 4f64.ln() }
    }
}

/// `ln(room / used)`, which is zero for two zeros.
pub(super) fn slack(room: f64, used: f64) -> f64 {
    if room == used { 0.0 } else { room.max(0.0).ln() - used.ln() }
}
