//! The polynomials that may stand in for the filters, and the share of the error that they cause.

mod least_squares;
mod spectra;
mod worst_case;

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use self::least_squares::Examples;
pub(super) use self::worst_case::WorstCase;
use self::worst_case::WorstCases;
use super::planner::Signals;
use super::request::{MAX_ORDER, Request};
use super::{Budget, Planner};
use crate::error::{check_length, check_limit};
use crate::filter::Polynomial;
use crate::{Real, Result};

/// An order, and whether its polynomials are the filters' own or fitted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Choice {
    pub(super) order: usize,
    /// A least-squares fit has less error than the filter's own polynomial. But feedback cancels a
    /// truncated series' quantization errors better, so either may win.
    pub(super) is_fitted: bool,
}

pub(super) struct Approximation {
    /// One for each filter.
    pub(super) polynomials: Vec<Polynomial>,
    /// The mean squared error on typical signals, if the plan is for those.
    pub(super) typical: Option<f64>,
    worst_case: OnceCell<WorstCase>,
}

/// The polynomials of each [`Choice`] that the search has asked for, kept so that each is made once.
pub(super) struct Approximations {
    pub(super) may_fit: bool,
    known: RefCell<BTreeMap<Choice, Option<Rc<Approximation>>>>,
    examples: OnceCell<RefCell<Examples>>,
    spectra: RefCell<spectra::Spectra>,
    worst_cases: WorstCases,
}

impl Approximations {
    pub(super) fn new<T: Real>(planner: &Planner<'_, T>, budget: &Budget) -> Self {
        let is_open = match budget {
            Budget::Total(_) | Budget::TargetMse(_) => true,
            Budget::PerMessage(_) => !matches!(planner.signals, Signals::Worst),
            Budget::Fixed(_) => false,
        };
        let has_polynomial = planner.order.is_some()
            || planner.filters.iter().any(|filter| filter.degree().is_some());
        Self {
            may_fit: planner.fits_polynomial.unwrap_or(is_open && !has_polynomial),
            known: RefCell::default(),
            examples: OnceCell::new(),
            spectra: RefCell::default(),
            worst_cases: WorstCases::default(),
        }
    }
}

impl<T: Real> Request<'_, T> {
    /// `None` if the choice is a fit that is not allowed.
    pub(super) fn approximation(&self, choice: Choice) -> Result<Option<Rc<Approximation>>> {
        if let Some(known) = self.approximations.known.borrow().get(&choice) {
            return Ok(known.clone());
        }
        let approximation = self.approximate(choice)?.map(Rc::new);
        self.approximations.known.borrow_mut().insert(choice, approximation.clone());
        Ok(approximation)
    }

    /// The error that budgets and targets count.
    pub(super) fn approximation_error(&self, approximation: &Approximation) -> f64 {
        approximation.typical.unwrap_or_else(|| self.worst_case(approximation).mse)
    }

    pub(super) fn worst_case(&self, approximation: &Approximation) -> WorstCase {
        *approximation
            .worst_case
            .get_or_init(|| self.approximations.worst_cases.of(self, &approximation.polynomials))
    }

    /// The error of sending nothing, with each filter replaced by its series' constant term.
    pub(super) fn error_of_silence(&self) -> Result<f64> {
        let constants = self.ideals.iter().map(|ideal| ideal.clone().with_order(0));
        Ok(self.approximation_error(&self.judge(constants.collect::<Result<_>>()?)))
    }

    fn approximate(&self, Choice { order, is_fitted }: Choice) -> Result<Option<Approximation>> {
        check_limit("rounds in a plan", order, MAX_ORDER)?;
        if is_fitted && !self.approximations.may_fit {
            return Ok(None);
        }
        let operator = self.planner.operator;
        let own = self.planner.filters.iter().map(|filter| {
            let polynomial = filter.polynomial(operator, order)?.on(operator.interval())?;
            check_length("coefficients from the filter", order + 1, polynomial.order() + 1)?;
            Ok(polynomial)
        });
        let own: Vec<Polynomial> = own.collect::<Result<_>>()?;
        if !is_fitted {
            return Ok(Some(self.judge(own)));
        }
        // A filter that damps its series has chosen its polynomial.
        let is_truncated = |(own, ideal): (&Polynomial, &Polynomial)| {
            ideal.clone().with_order(order).is_ok_and(|cut| cut == *own)
        };
        if self.planner.fits_polynomial.is_none() && !own.iter().zip(&self.ideals).all(is_truncated)
        {
            return Ok(None);
        }
        let fit = self.examples().borrow_mut().fit(self.network.whole(), &own);
        Ok(fit.map(|(polynomials, mse)| Approximation {
            polynomials,
            typical: self.is_for_typical_signals().then_some(mse),
            worst_case: OnceCell::new(),
        }))
    }

    fn judge(&self, polynomials: Vec<Polynomial>) -> Approximation {
        let typical = self
            .is_for_typical_signals()
            .then(|| self.examples().borrow_mut().error(self.network.whole(), &polynomials));
        Approximation { polynomials, typical, worst_case: OnceCell::new() }
    }

    fn is_for_typical_signals(&self) -> bool {
        !matches!(self.planner.signals, Signals::Worst)
    }

    fn examples(&self) -> &RefCell<Examples> {
        self.approximations.examples.get_or_init(|| RefCell::new(Examples::new(self)))
    }
}
