//! Codes, error models, operators and schemes.

use graphquant::code::{Context, LosslessCode, Predictive};
use graphquant::model::{ClosedForm, Estimate};
use graphquant::operator::Interval;
use graphquant::scheme::{Design, Tables};
use graphquant::sprs::{CsMat, CsMatView};
use graphquant::verify::{self, Settings};
use graphquant::{ErrorModel, GraphOperator, Plan, Result, Scheme};

use super::assert_all_caught;

/// The built-in code, with a change to the length that it claims and to what it decodes.
struct Code {
    length: fn(usize, usize) -> usize,
    decoded: fn(&[u8], &mut [u32]),
}

const SOUND: Code = Code { length: |taken, _| taken, decoded: |_, _| {} };

impl LosslessCode for Code {
    fn name(&self) -> &str {
        "planted"
    }

    fn fit(&self, samples: &[u32], context: &Context<'_>, frame: usize) -> Vec<i32> {
        Predictive.fit(samples, context, frame)
    }

    fn encode(&self, codes: &[u32], context: &Context<'_>, bytes: &mut [u8]) -> Option<usize> {
        Some((self.length)(Predictive.encode(codes, context, bytes)?, bytes.len()))
    }

    fn decode(&self, bytes: &[u8], context: &Context<'_>, codes: &mut [u32]) {
        Predictive.decode(bytes, context, codes);
        (self.decoded)(bytes, codes);
    }
}

#[test]
#[rustfmt::skip]
fn faulty_codes_are_caught() {
    let faults = [
        ("it drops its last byte", Code { length: |taken, _| taken.saturating_sub(1), ..SOUND }, "round trip", ""),
        ("it claims the packed length", Code { length: |_, room| room + 1, ..SOUND }, "bytes fit", ""),
        ("codes of 24 bits at most", Code { decoded: |_, codes| codes.iter_mut().for_each(|code| *code &= 0xff_ffff), ..SOUND }, "round trip", " bits"),
        ("a count in one byte", Code { decoded: |_, codes| codes.iter_mut().skip(256).for_each(|code| *code = 0), ..SOUND }, "round trip", "300 codes"),
        ("it panics on no bytes", Code { decoded: |bytes, _| assert!(!bytes.is_empty()), ..SOUND }, "no panic", ""),
    ];
    assert_all_caught(faults.map(|(fault, code, check, hint)| (fault, verify::code(&code, Settings::new()), check, hint)));
    verify::code(&SOUND, Settings::new()).assert_all_checked();
}

/// The closed form, times a factor.
struct Model(fn(&Plan) -> f64);

impl ErrorModel for Model {
    fn estimate(&self, plan: &Plan) -> Result<Estimate> {
        Ok(Estimate::new(self.0(plan) * ClosedForm.estimate(plan)?.mse, 0.0))
    }
}

#[test]
#[rustfmt::skip]
fn faulty_error_models_are_caught() {
    let faults = [
        ("a sum over a bank's outputs", Model(|plan| plan.tables().output_count() as f64), "with a bank"),
        ("blind to feedback", Model(|plan| if plan.scheme() == "shaped" { 2.0 } else { 1.0 }), "shaped"),
        ("wrong at few bits", Model(|plan| if plan.order() == 2 { 0.7 } else { 1.0 }), "2 bits"),
    ];
    assert_all_caught(faults.map(|(fault, model, hint)| (fault, verify::error_model(&model, Settings::new()), "estimated MSE", hint)));
}

struct Unchecked(CsMat<f64>);

impl GraphOperator for Unchecked {
    fn matrix(&self) -> CsMatView<'_, f64> {
        self.0.view()
    }

    fn interval(&self) -> Interval {
        Interval::new(-1.0, 1.0).unwrap()
    }
}

#[test]
fn faulty_operators_are_caught() {
    let pair = |values: [f64; 2]| CsMat::new((2, 2), vec![0, 1, 2], vec![1, 0], values.into());
    let faults = [
        (
            "a column too many",
            CsMat::new((2, 3), vec![0, 1, 1], vec![2], vec![0.5]),
            "pattern",
            "square",
        ),
        ("an entry that is no number", pair([0.5, f64::NAN]), "pattern", "(1, 0)"),
        ("eigenvalues of ±1.01", pair([1.01, 1.01]), "spectrum", "leaves the interval"),
        ("eigenvalues of ±0.5i", pair([0.5, -0.5]), "spectrum", "growth"),
    ];
    assert_all_caught(faults.map(|(fault, matrix, check, hint)| {
        (fault, verify::operator(&Unchecked(matrix), Settings::new()), check, hint)
    }));
}

/// Sends powers of `S`, but weighs them with Chebyshev coefficients. The two agree up to order 1.
struct WrongBasis {
    declines: bool,
}

impl Scheme for WrongBasis {
    fn name(&self) -> &str {
        "wrong basis"
    }

    fn tables(&self, design: &Design<'_>) -> Result<Vec<Tables>> {
        let output = design.polynomial().coefficients().to_vec();
        let zeros = Tables::zero_table(output.len() - 1);
        let tables = Tables::new(vec![1.0; output.len()], zeros.clone(), zeros, output)?;
        Ok(Vec::from_iter((!self.declines).then_some(tables)))
    }
}

#[test]
fn faulty_schemes_are_caught() {
    let report = |declines| verify::scheme(&WrongBasis { declines }, Settings::new().trials(100));
    assert_all_caught([
        ("another filter", report(false), "plans", "do not compute the filter"),
        ("no order at all", report(true), "orders", "declined"),
    ]);
}
