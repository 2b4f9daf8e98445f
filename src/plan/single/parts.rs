//! A user's parts for `f32`, as parts for `f64`.

use std::ops::RangeInclusive;
use std::sync::Arc;

use sprs::{CsMat, CsMatView};

use super::narrowing::Narrowing;
use crate::allocator::{Problem, Promise};
use crate::code::{Context, LosslessCode};
use crate::filter::Polynomial;
use crate::model::Estimate;
use crate::operator::Interval;
use crate::quantizer::format::{Format, Messages};
use crate::quantizer::{Noise, Slot};
use crate::real::Sealed;
use crate::scheme::{Design, Tables};
use crate::{
    BitAllocator, ErrorModel, GraphOperator, Plan, PolynomialFilter, Quantizer, Result, Scheme,
};

/// A part that needs nothing but itself.
pub(super) struct Widened<P>(pub(super) P);

pub(super) struct WideOperator {
    matrix: CsMat<f64>,
    interval: Interval,
}

/// It is only ever asked about its planner's operator, and is shown the user's own.
pub(super) struct WideFilter<'a> {
    pub(super) filter: &'a dyn PolynomialFilter<f32>,
    pub(super) operator: &'a dyn GraphOperator<f32>,
}

pub(super) struct WideCode {
    pub(super) code: Arc<dyn LosslessCode<f32>>,
    pub(super) quantizer: Arc<dyn Quantizer<f32>>,
}

pub(super) struct WideModel<'a> {
    pub(super) model: &'a dyn ErrorModel<f32>,
    pub(super) narrowing: Narrowing,
}

impl WideOperator {
    pub(super) fn new(operator: &dyn GraphOperator<f32>) -> Self {
        let matrix = operator.matrix().map(|&entry| f64::from(entry));
        Self { matrix, interval: operator.interval() }
    }
}

impl GraphOperator for WideOperator {
    fn matrix(&self) -> CsMatView<'_, f64> {
        self.matrix.view()
    }

    fn interval(&self) -> Interval {
        self.interval
    }
}

impl PolynomialFilter for WideFilter<'_> {
    fn ideal(&self, _: &dyn GraphOperator) -> Result<Polynomial> {
        self.filter.ideal(self.operator)
    }

    fn ideal_gap(&self, _: &dyn GraphOperator) -> Result<f64> {
        self.filter.ideal_gap(self.operator)
    }

    fn polynomial(&self, _: &dyn GraphOperator, order: usize) -> Result<Polynomial> {
        self.filter.polynomial(self.operator, order)
    }

    fn degree(&self) -> Option<usize> {
        self.filter.degree()
    }
}

impl Scheme for Widened<&dyn Scheme<f32>> {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn tables(&self, design: &Design<'_>) -> Result<Vec<Tables>> {
        self.0.tables(&design.cast())
    }
}

impl BitAllocator for Widened<&dyn BitAllocator<f32>> {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        self.0.allocate(&problem.cast())
    }

    fn real_valued(&self, problem: &Problem) -> Option<Vec<f64>> {
        self.0.real_valued(&problem.cast())
    }

    fn promise(&self) -> Promise {
        self.0.promise()
    }
}

impl Quantizer for Widened<Arc<dyn Quantizer<f32>>> {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        self.0.encode(value as f32, &narrow_slot(slot))
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        self.0.decode(code, &narrow_slot(slot)).into()
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        self.0.noise(round, bits)
    }

    fn widths(&self) -> RangeInclusive<u8> {
        self.0.widths()
    }
}

/// The same slot, with the dither that `f32` draws there.
fn narrow_slot(&Slot { node, round, signal, bits, range, dither }: &Slot) -> Slot<f32> {
    // In `f64` the dither keeps all 32 bits of its word.
    let word = ((dither + 0.5) * 2f64.powi(32)) as u32;
    let dither = f32::dither_from_word(word.into());
    Slot { node, round, signal, bits, range: range as f32, dither }
}

impl WideCode {
    fn narrow<'a>(&'a self, context: &Context<'a>) -> Context<'a, f32> {
        let Messages { seed, sender, round, first_signal, format, .. } = context.messages;
        let format = Format { bits: format.bits, range: format.range as f32 };
        let quantizer = &*self.quantizer;
        let messages = Messages { quantizer, seed, sender, round, first_signal, format };
        Context { messages, model: context.model }
    }
}

impl LosslessCode for WideCode {
    fn name(&self) -> &str {
        self.code.name()
    }

    fn encode(&self, codes: &[u32], context: &Context<'_>, bytes: &mut [u8]) -> Option<usize> {
        self.code.encode(codes, &self.narrow(context), bytes)
    }

    fn decode(&self, bytes: &[u8], context: &Context<'_>, codes: &mut [u32]) {
        self.code.decode(bytes, &self.narrow(context), codes);
    }

    fn fit(&self, codes: &[u32], context: &Context<'_>, readings_per_frame: usize) -> Vec<i32> {
        self.code.fit(codes, &self.narrow(context), readings_per_frame)
    }
}

impl ErrorModel for WideModel<'_> {
    fn estimate(&self, plan: &Plan) -> Result<Estimate> {
        self.model.estimate(&self.narrowing.plan(plan.clone()))
    }

    fn is_against_ideal(&self) -> bool {
        self.model.is_against_ideal()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrowed_slot_is_the_one_that_single_precision_draws() {
        for signal in 0..10_000 {
            let wide = Slot::new(5, 1.5).at(7, 3, 2, signal);
            assert_eq!(narrow_slot(&wide), Slot::new(5, 1.5f32).at(7, 3, 2, signal));
        }
    }
}
