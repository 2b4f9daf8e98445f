//! How many trials a search may spend on comparing choices.
//!
//! It goes by counted work and never by the clock, so that a request always gives the same plan. Work is
//! in the units of `Workload::work`, which take about a nanosecond each.

use super::Effort;
use super::request::Request;
use crate::Result;

/// What one comparison may take at the standard effort.
pub(super) const COMPARISON_WORK: f64 = 1e8;
/// Designing tables takes this times the cube of the order, as timed for the shaped scheme.
const DESIGN_WORK: f64 = 4e3;
/// Running one sample through one message, fitting its model and encoding it.
const SAMPLE_WORK: f64 = 100.0;
/// The sets of tables that one choice tries, of the five or six that the built-in schemes offer.
const MOST_TABLES: usize = 3;
/// Enough for both polynomials at the orders on either side of the best.
const MOST_PATIENCE: usize = 5;
/// Enough for both polynomials at the four nearest orders, and a few further down.
const MOST_SPARE_TRIALS: usize = 15;

/// For one order.
pub(super) struct Allowance {
    /// The sets of tables that may get a trial.
    pub(super) tables: usize,
    /// The leads in a row that may disappoint.
    pub(super) patience: usize,
    /// The same for leads that are chosen without the cheap model.
    pub(super) spare_trials: usize,
}

impl Allowance {
    pub(super) fn new(request: &Request<'_>, order: usize) -> Result<Self> {
        let (work, breadth) = match request.effort {
            Effort::Quick => (0.0, 1),
            Effort::Standard => (COMPARISON_WORK, 1),
            Effort::Thorough => (40.0 * COMPARISON_WORK, 3),
        };
        let of_trial = request.order(order)?.workload.work;
        let samples = request.rehearsal.as_ref().map_or(0, |own| own.signal_count());
        let messages = order * request.network.sender_count();
        let of_samples = SAMPLE_WORK * messages as f64 * samples as f64;
        let of_lead = of_trial + of_samples + DESIGN_WORK * (order as f64).powi(3);
        let trials = (work / of_trial) as usize;
        let leads = (work / of_lead) as usize;

        // A user who brings an error model wants it to choose, and it has to see the choices for that.
        let for_model = if request.error_model.is_some() { MOST_PATIENCE } else { 0 };
        Ok(Self {
            tables: trials.clamp(1, breadth * MOST_TABLES),
            // Unless the graph is large, the orders on both sides of the best get their turn.
            patience: leads.max(trials.min(2)).clamp(1, breadth * MOST_PATIENCE),
            spare_trials: leads.clamp(for_model, MOST_SPARE_TRIALS),
        })
    }
}
