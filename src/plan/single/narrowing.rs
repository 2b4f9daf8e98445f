//! From a plan whose numbers are values of `f32` to the same plan in that float.

use std::sync::{Arc, OnceLock};

use crate::code::LosslessCode;
use crate::code::payload::Codec;
use crate::kernel::{Centring, Workspace};
use crate::node::plan::InputBounds;
use crate::operator::shift::{Rows, Shift};
use crate::program::Program;
use crate::recurrence::Recurrence;
use crate::stream::weights::Weights;
use crate::{Plan, Planner, Quantizer, Stream};

/// The user's own parts, which take the place of their wrappers.
pub(super) struct Narrowing {
    quantizer: Arc<dyn Quantizer<f32>>,
    code: Option<Arc<dyn LosslessCode<f32>>>,
}

impl Narrowing {
    pub(super) fn new(planner: &Planner<'_, f32>) -> Self {
        Self { quantizer: planner.quantizer.clone(), code: planner.code.clone() }
    }

    pub(super) fn plan(&self, plan: Plan) -> Plan<f32> {
        Plan {
            program: self.program(plan.program),
            prediction: plan.prediction,
            spending: plan.spending,
            scheme: plan.scheme,
            polynomials: plan.polynomials,
            ideals: plan.ideals,
            gains: plan.gains,
            error_bounds: plan.error_bounds,
        }
    }

    pub(super) fn stream(&self, stream: Stream) -> Stream<f32> {
        let messages = self.plan(stream.messages).tuned();
        let Weights { window, outputs, values, offsets, .. } = stream.weights;
        let shift = &messages.program.shift;
        let weights = Weights::new(shift, window, outputs, narrow(&values), narrow(&offsets));
        Stream {
            messages,
            weights: weights.expect("the links and the numbers of weights are the same"),
            loss: stream.loss,
            budget: stream.budget,
            prediction: stream.prediction,
            gains: stream.gains,
            error_bounds: stream.error_bounds,
        }
    }

    fn program(&self, program: Program<f64>) -> Program<f32> {
        let bounds = |own: &InputBounds<f64>| InputBounds {
            low: own.low as f32,
            high: own.high as f32,
            centre: own.centre as f32,
        };
        Program {
            shift: shift(program.shift),
            recurrence: Recurrence::new(&program.tables),
            tables: program.tables,
            centring: Centring {
                inputs: program.centring.inputs.iter().map(bounds).collect(),
                offsets: narrow(&program.centring.offsets),
            },
            bits: program.bits,
            ranges: narrow(&program.ranges),
            codec: Codec {
                quantizer: self.quantizer.clone(),
                seed: program.codec.seed,
                code: self.code.clone(),
            },
            models: program.models,
            link: program.link,
            fingerprint: OnceLock::new(),
            workspace: Workspace::default(),
        }
    }
}

fn shift(wide: Shift<f64>) -> Shift<f32> {
    let mut rows = Rows::new();
    for row in 0..wide.len() {
        // A diagonal entry may have been rounded to zero, and those are left out.
        let kept = wide.rows.row(row).filter(|&(column, value)| column != row || value != 0.0);
        rows.push_row(kept.map(|(column, value)| (column as u32, value as f32)));
    }
    Shift { rows, node_of_row: wide.node_of_row, row_of_node: wide.row_of_node }
}

fn narrow(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}
