//! One choice of order and polynomial on the true model: its tables, and the bits that meet the goal.

use std::rc::Rc;

use super::candidates::{Candidate, CheapModel};
use super::root::Root;
use super::{Goal, slack, unless_fatal};
use crate::plan::approximation::Approximation;
use crate::plan::assembly::Assembler;
use crate::plan::request::Request;
use crate::plan::{Effort, Plan, Table};
use crate::{Error, Real, Result};

/// Tables whose estimated error is within this factor of the best are worth the true model.
const CLOSE: f64 = 3.0;
/// A search ends when its bits are within this share of what the goal allows or needs.
const TOLERANCE: f64 = 0.007;

/// A true plan, as the goal sees it.
pub(super) struct Trial<T> {
    pub(super) plan: Plan<T>,
    /// The nominal mean bits per message that it was made for.
    pub(super) bits: f64,
    pub(super) approximation_error: f64,
    pub(super) error: f64,
    /// In bits per signal, with the link's share if the budget pays for that.
    pub(super) cost: f64,
}

impl<T> Trial<T> {
    pub(super) fn quantization_error(&self) -> f64 {
        (self.error - self.approximation_error).max(0.0)
    }
}

/// One set of tables, and its best trial so far.
pub(super) struct Contender<'a, T> {
    request: &'a Request<'a, T>,
    goal: Goal,
    maker: TrialMaker<'a, T>,
    pub(super) trial: Trial<T>,
    is_settled: bool,
    /// Other tables for the same polynomials, best first.
    rivals: Vec<Candidate>,
}

struct TrialMaker<'a, T> {
    request: &'a Request<'a, T>,
    assembler: Assembler<'a, T>,
    model: CheapModel,
    order: usize,
    designed_bits: f64,
}

impl<'a, T: Real> Contender<'a, T> {
    /// Designs tables for `bits` and tries the most promising that gives a plan, with the `fixed`
    /// widths if there are any.
    pub(super) fn new(
        request: &'a Request<'a, T>,
        goal: Goal,
        approximation: &Rc<Approximation>,
        bits: f64,
        fixed: Option<&Table<u8>>,
    ) -> Result<Self> {
        let mut candidates = request.candidates(approximation, bits, request.planner.effort)?;
        let close = CLOSE * candidates[0].estimate;
        let affordable = request.affordable_plans(candidates[0].tables.order())?;
        candidates.truncate(
            affordable.min(1 + candidates[1..].partition_point(|other| other.estimate <= close)),
        );
        let (mut candidates, mut failure) = (candidates.into_iter(), None);
        while let Some(candidate) = candidates.next() {
            match unless_fatal(Self::of_candidate(
                request,
                goal,
                approximation,
                candidate,
                bits,
                fixed,
            ))? {
                Ok(contender) => return Ok(Self { rivals: candidates.collect(), ..contender }),
                Err(error) => _ = failure.get_or_insert(error),
            }
        }
        Err(failure.expect("there is at least one candidate"))
    }

    fn of_candidate(
        request: &'a Request<'a, T>,
        goal: Goal,
        approximation: &Rc<Approximation>,
        Candidate { scheme, tables, model, .. }: Candidate,
        bits: f64,
        fixed: Option<&Table<u8>>,
    ) -> Result<Self> {
        let order = tables.order();
        let assembler = Assembler::new(request, approximation.clone(), scheme, tables)?;
        let mut maker = TrialMaker { request, assembler, model, order, designed_bits: bits };
        let (trial, is_settled) = match (fixed, goal) {
            (Some(widths), _) => {
                (maker.judge(maker.assembler.with_widths(widths.clone())?, bits)?, true)
            }
            (None, Goal::Spend(budget)) if request.spends_plain_bits() => {
                let plan = maker.assembler.with_budget(budget)?;
                (maker.judge(plan, bits)?, true)
            }
            _ => (maker.at(bits)?, false),
        };
        Ok(Self { request, goal, maker, trial, is_settled, rivals: Vec::new() })
    }

    /// The logarithm of the cost that meets a target, or of the error within a budget. Until the
    /// bits are settled, it is extrapolated.
    pub(super) fn score(&self) -> f64 {
        let trial = &self.trial;
        match self.goal {
            Goal::Reach(target) if !self.is_settled => {
                let spare = slack(target - trial.approximation_error, trial.quantization_error());
                let spare_bits = (spare / self.maker.model.fall::<T>(trial.bits))
                    .clamp(-64.0, trial.bits - self.request.bit_limits().start());
                (trial.cost - spare_bits * self.request.cost_of_a_bit(self.maker.order))
                    .max(0.0)
                    .ln_1p()
            }
            Goal::Reach(_) => trial.cost.ln_1p(),
            Goal::Spend(_) => trial.error.max(f64::MIN_POSITIVE).ln(),
        }
    }

    /// Searches for the bits that just meet the goal.
    pub(super) fn settle(mut self) -> Result<Self> {
        if self.is_settled {
            return Ok(self);
        }
        let (request, goal, start) = (self.request, self.goal, self.trial.bits);
        let bit_cost = request.cost_of_a_bit(self.maker.order);
        let resolution = (0.4 * TOLERANCE * start).max(if request.chooses_steps {
            0.0
        } else {
            1.0 / bit_cost.max(1.0)
        });
        let (slope, window) = match goal {
            Goal::Reach(_) => {
                let fall = self.maker.model.fall::<T>(start);
                (fall, 0.0..=fall * TOLERANCE * start)
            }
            Goal::Spend(_) => (bit_cost / self.trial.cost.max(1.0), -TOLERANCE..=0.0),
        };
        let excess = |trial: &Trial<T>| match goal {
            Goal::Reach(target) => {
                slack(target - trial.approximation_error, trial.quantization_error())
            }
            Goal::Spend(budget) => slack(trial.cost, budget as f64),
        };
        let mut first = Some(excess(&self.trial));
        Root { start, limits: request.bit_limits(), slope, window, resolution }.seek(|bits| {
            if let Some(known) = first.take() {
                return Ok(known);
            }
            request.planner.watcher.report("searching for the bits", 0, 1)?;
            // Too few bits can overflow the ranges.
            let Ok(trial) = unless_fatal(self.maker.at(bits))? else {
                return Ok(f64::NEG_INFINITY);
            };
            let found = excess(&trial);
            if goal.rank(&trial) < goal.rank(&self.trial) {
                self.trial = trial;
            }
            Ok(found)
        })?;
        self.is_settled = true;
        match goal {
            _ if goal.is_met(&self.trial) => Ok(self),
            Goal::Reach(target) => {
                Err(Error::TargetUnreachable { target, reachable: self.trial.error })
            }
            Goal::Spend(budget) => {
                Err(Error::BudgetTooSmall { budget, least: self.trial.cost.ceil() as u64 })
            }
        }
    }

    /// The best of these tables and their rivals, settled.
    pub(super) fn finish(mut self, fixed: Option<&Table<u8>>) -> Result<Trial<T>> {
        let (approximation, bits) = (self.maker.assembler.approximation.clone(), self.trial.bits);
        for rival in std::mem::take(&mut self.rivals) {
            let mut rival =
                Self::of_candidate(self.request, self.goal, &approximation, rival, bits, fixed);
            if self.is_settled {
                rival = rival.and_then(Self::settle);
            }
            if let Ok(rival) = unless_fatal(rival)?
                && rival.score() < self.score()
            {
                self = rival;
            }
        }
        Ok(self.settle()?.trial)
    }
}

impl<T: Real> TrialMaker<'_, T> {
    fn at(&mut self, bits: f64) -> Result<Trial<T>> {
        let plan = if self.request.chooses_steps {
            // The rounds keep the shares that the tables were designed for, and a bit halves all steps.
            let factor = 4f64.powf(self.designed_bits - bits);
            let errors = self.model.errors_by_round(self.designed_bits);
            self.assembler
                .with_steps(&errors.iter().map(|error| error * factor).collect::<Vec<_>>())?
        } else {
            self.assembler.with_budget(self.request.even_budget(self.order, bits))?
        };
        self.judge(plan, bits)
    }

    fn judge(&self, plan: Plan<T>, bits: f64) -> Result<Trial<T>> {
        let request = self.request;
        let approximation_error = request.approximation_error(&self.assembler.approximation);
        let error = match &request.planner.error_model {
            None => plan.prediction.mse() + approximation_error,
            Some(model) => {
                let mse = model.estimate(&plan)?.mse;
                crate::error::check_parameter(
                    mse >= 0.0,
                    "the error model's estimate",
                    mse,
                    "zero or more",
                )?;
                if model.is_against_ideal() { mse } else { mse + approximation_error }
            }
        };
        let mut cost = plan.spent_bits() as f64;
        if request.pays_for_packets {
            if plan.coded_bits.is_none() {
                cost = plan.padded_bits(request.planner.readings_per_frame);
            }
            cost += request.packet_bits() * request.cost_of_a_bit(self.order);
        }
        Ok(Trial { plan, bits, approximation_error: approximation_error.min(error), error, cost })
    }
}

impl<T: Real> Request<'_, T> {
    /// How many sets of tables the planner can afford to compare at this order.
    pub(super) fn affordable_plans(&self, order: usize) -> Result<usize> {
        let (work, most) = match self.planner.effort {
            Effort::Quick => return Ok(1),
            Effort::Standard => (1e8, 3),
            Effort::Thorough => (4e9, 8),
        };
        Ok(((work / self.order(order)?.workload.work) as usize).clamp(1, most))
    }
}
