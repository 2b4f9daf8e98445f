//! The signals that a plan is judged on, and the error that a polynomial makes on them.

mod balance;
pub(super) mod least_squares;
mod worst_case;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use ndarray::ArrayRef2;

use self::least_squares::{Examples, Typical};
use self::worst_case::{Figure, WorstCases};
use super::filters::Fitting;
use super::request::Request;
use super::search::Choice;
use crate::Result;
use crate::filter::Polynomial;
use crate::support::small_map::SmallMap;

#[derive(Clone, Copy)]
pub(super) enum Signals<'a, T> {
    Worst,
    /// Independent, and uniform within the bounds.
    Typical,
    Samples(&'a ArrayRef2<T>),
}

impl<'a, T> Signals<'a, T> {
    pub(super) fn samples(&self) -> Option<&'a ArrayRef2<T>> {
        match *self {
            Self::Samples(samples) => Some(samples),
            Self::Worst | Self::Typical => None,
        }
    }
}

/// Polynomials that may stand in for the filters, one for each.
pub(super) struct Approximation {
    pub(super) polynomials: Vec<Polynomial>,
    /// Their error on the request's signals, unless it is for the worst one.
    pub(super) typical: Option<Typical>,
    /// Their error for the worst signal: as it is soon had, and as well as it can be had.
    quick_worst: OnceCell<Figure>,
    worst: OnceCell<Figure>,
}

/// The polynomials of each [`Choice`] that the search has asked for, kept so that each is made once.
pub(super) struct Approximations<'a> {
    request: &'a Request<'a>,
    known: RefCell<SmallMap<Choice, Option<Rc<Approximation>>>>,
    examples: OnceCell<RefCell<Examples>>,
    worst_cases: WorstCases<'a>,
}

impl<'a> Approximations<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Self {
        let worst_cases = WorstCases::new(request);
        Self { request, known: RefCell::default(), examples: OnceCell::new(), worst_cases }
    }

    /// `None` if the choice is a fit that is not allowed.
    pub(super) fn get(&self, choice: Choice) -> Result<Option<Rc<Approximation>>> {
        if let Some(known) = self.known.borrow().get(choice) {
            return Ok(known.clone());
        }
        let approximation = self.make(choice)?.map(Rc::new);
        self.known.borrow_mut().insert(choice, approximation.clone());
        Ok(approximation)
    }

    /// The error that ranks a choice before it has a trial.
    pub(super) fn rough_error(&self, approximation: &Approximation) -> f64 {
        match approximation.typical {
            Some(typical) => typical.mse,
            None => self.quick_worst(approximation).mse,
        }
    }

    /// The error that budgets and targets count.
    pub(super) fn error(&self, approximation: &Approximation) -> Result<f64> {
        let Some(typical) = approximation.typical else {
            return Ok(self.worst(approximation)?.mse);
        };
        // A margin on few samples can carry their figure past what any signal causes.
        if typical.mse > self.quick_worst(approximation).mse {
            return Ok(typical.mse.min(self.worst(approximation)?.mse));
        }
        Ok(typical.mse)
    }

    pub(super) fn worst(&self, approximation: &Approximation) -> Result<Figure> {
        if let Some(&known) = approximation.worst.get() {
            return Ok(known);
        }
        let quick = self.quick_worst(approximation);
        let figure = self.worst_cases.as_bound(&approximation.polynomials, quick)?;
        Ok(*approximation.worst.get_or_init(|| figure))
    }

    /// The error of sending nothing, with each filter replaced by its series' constant term.
    pub(super) fn error_of_silence(&self) -> Result<f64> {
        let ideals = &self.request.filters.ideals;
        let constants = ideals.iter().map(|ideal| ideal.clone().with_order(0));
        Ok(self.rough_error(&self.judge(constants.collect::<Result<_>>()?)))
    }

    fn quick_worst(&self, approximation: &Approximation) -> Figure {
        *approximation.quick_worst.get_or_init(|| self.worst_cases.of(&approximation.polynomials))
    }

    fn make(&self, choice: Choice) -> Result<Option<Approximation>> {
        let filters = &self.request.filters;
        if choice.is_fitted && filters.fitting == Fitting::Never {
            return Ok(None);
        }
        let own = filters.polynomials(choice.order)?;
        if !choice.is_fitted {
            return Ok(Some(self.judge(own)));
        }
        if !filters.may_replace(&own) {
            return Ok(None);
        }
        let fit = self.examples().borrow_mut().fit(self.request.network.whole(), &own);
        Ok(fit.map(|(polynomials, typical)| self.approximation(polynomials, |_| typical)))
    }

    fn judge(&self, polynomials: Vec<Polynomial>) -> Approximation {
        let shift = self.request.network.whole();
        self.approximation(polynomials, |own| self.examples().borrow_mut().error(shift, own))
    }

    fn approximation(
        &self,
        polynomials: Vec<Polynomial>,
        on_examples: impl FnOnce(&[Polynomial]) -> Typical,
    ) -> Approximation {
        let typical = match self.request.readings.signals {
            Signals::Worst => None,
            Signals::Typical | Signals::Samples(_) => Some(on_examples(&polynomials)),
        };
        Approximation { polynomials, typical, quick_worst: OnceCell::new(), worst: OnceCell::new() }
    }

    fn examples(&self) -> &RefCell<Examples> {
        self.examples.get_or_init(|| RefCell::new(Examples::new(self.request)))
    }
}
