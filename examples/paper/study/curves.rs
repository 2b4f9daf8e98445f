//! The MSE against the bits that are really spent.

use anyhow::Result;
use graphquant::model::Estimate;

use crate::common::case::Case;
use crate::common::map_all;
use crate::common::method::Method;
use crate::common::setup::{Setup, trials};
use crate::common::statistics::{mean, standard_error};

/// The budgets, in bits per message.
pub const WIDTHS: [u8; 7] = [1, 2, 3, 4, 5, 6, 8];

/// The networks are dealt into this many groups, for the jackknife.
const GROUPS: usize = 10;

/// One method at one budget. Each figure is a mean over the networks, unless it says otherwise.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub budget: u8,
    /// In bits per message.
    pub spent: f64,
    /// In bits for one signal.
    pub total: f64,
    pub measured: Estimate,
    /// The measured MSE without each group of networks in turn.
    without_group: [f64; GROUPS],
    pub predicted: f64,
    /// The share of the networks that spend more than their budget.
    pub overspending: f64,
    /// The most that any network spends, in bits per message.
    pub most_spent: f64,
    /// The share of the networks in which a message falls outside its range.
    pub overloading: f64,
}

/// One experiment: each method's points, by rising budget.
#[derive(Debug)]
pub struct Sweep {
    pub name: &'static str,
    pub curves: Vec<(Method, Vec<Point>)>,
}

impl Point {
    fn of(setup: Setup, case: &Case, method: Method, budget: u8) -> Result<Self> {
        let plan = setup.plan(case, method, budget.into())?;
        let measurement = trials(case).measure(&plan)?;
        let total = plan.spent_bits() as f64;
        let spent = f64::from(budget) * total / plan.budget() as f64;
        Ok(Self {
            budget,
            spent,
            total,
            measured: measurement.estimate,
            without_group: [f64::NAN; GROUPS],
            predicted: plan.prediction().mse(),
            overspending: f64::from(plan.spent_bits() > plan.budget()),
            most_spent: spent,
            overloading: f64::from(measurement.overloads > 0),
        })
    }

    /// With several networks, the standard error comes from the spread between them.
    fn pooled(each: &[Self]) -> Self {
        if let [only] = each {
            return *only;
        }
        let average = |figure: fn(&Self) -> f64| mean(each.iter().map(figure));
        let errors: Vec<f64> = each.iter().map(|point| point.measured.mse).collect();
        Self {
            budget: each[0].budget,
            spent: average(|point| point.spent),
            total: average(|point| point.total),
            measured: Estimate::new(average(|point| point.measured.mse), standard_error(&errors)),
            without_group: std::array::from_fn(|group| {
                let others = (0..errors.len()).filter(|index| index % GROUPS != group);
                mean(others.map(|index| errors[index]))
            }),
            predicted: average(|point| point.predicted),
            overspending: average(|point| point.overspending),
            most_spent: each.iter().map(|point| point.spent).fold(0.0, f64::max),
            overloading: average(|point| point.overloading),
        }
    }

    pub fn measure(setup: Setup, cases: &[Case], method: Method, budget: u8) -> Result<Self> {
        Ok(Self::pooled(&map_all(cases, |case| Self::of(setup, case, method, budget))?))
    }
}

impl Sweep {
    pub fn measure<'a>(
        name: &'static str,
        setup: Setup,
        runs: impl Iterator<Item = (Method, &'a [Case])>,
    ) -> Result<Self> {
        let curves = runs.map(|(method, cases)| {
            let points = WIDTHS.iter().map(|&budget| Point::measure(setup, cases, method, budget));
            Ok((method, points.collect::<Result<_>>()?))
        });
        Ok(Self { name, curves: curves.collect::<Result<_>>()? })
    }

    /// Empty if the method was not run.
    pub fn curve(&self, method: Method) -> &[Point] {
        self.curves.iter().find(|curve| curve.0 == method).map_or(&[], |curve| &curve.1)
    }

    pub fn point(&self, method: Method, budget: u8) -> Option<&Point> {
        self.curve(method).iter().find(|point| point.budget == budget)
    }

    /// The measured MSE, or NaN if there is no such point.
    pub fn mse(&self, method: Method, budget: u8) -> f64 {
        self.point(method, budget).map_or(f64::NAN, |point| point.measured.mse)
    }

    /// The uniform allocation's MSE over the optimized one's. The latter may overspend, so the
    /// former is read off its curve at the same spending.
    pub fn gain(&self, budget: u8) -> f64 {
        self.gain_by(budget, |point| point.measured.mse)
    }

    /// The geometric mean of the gains at `budgets`, over that of `other` on the same networks: its
    /// logarithm, and the jackknife's standard error for that.
    pub fn log_advantage(&self, other: &Self, budgets: &[u8]) -> (f64, f64) {
        let by = |mse: &dyn Fn(&Point) -> f64| {
            mean(budgets.iter().map(|&at| (self.gain_by(at, mse) / other.gain_by(at, mse)).ln()))
        };
        let replicates: Vec<f64> =
            (0..GROUPS).map(|group| by(&|point| point.without_group[group])).collect();
        (by(&|point| point.measured.mse), (GROUPS - 1) as f64 * standard_error(&replicates))
    }

    fn gain_by(&self, budget: u8, mse: impl Fn(&Point) -> f64) -> f64 {
        let Some(optimized @ &Point { spent, .. }) = self.point(Method::Optimized, budget) else {
            return f64::NAN;
        };
        let uniform = self.curve(Method::Uniform);
        let above =
            uniform.partition_point(|point| point.spent < spent).clamp(1, uniform.len() - 1);
        let (low, high) = (uniform[above - 1], uniform[above]);
        let share = (spent - low.spent) / (high.spent - low.spent);
        mse(&low).powf(1.0 - share) * mse(&high).powf(share) / mse(optimized)
    }
}
