//! Asking the schemes for tables, and judging those at the typical node.

use std::marker::PhantomData;
use std::rc::Rc;

use super::Effort;
use super::rate::Rate;
use super::request::{Order, Request};
use crate::error::check_length;
use crate::filter::Polynomial;
use crate::program::Shape;
use crate::propagation::paths::Paths;
use crate::scheme::bank::complete;
use crate::scheme::coded_node::CodedNode;
use crate::scheme::norms::Norms;
use crate::scheme::typical_node::TypicalNode;
use crate::scheme::{Design, Tables};
use crate::support::sorting::sort_by;
use crate::{Error, Result};

/// Tables, and the cheap model of their error.
pub(super) struct Candidate {
    pub(super) scheme: String,
    pub(super) tables: Tables,
    pub(super) model: CheapModel,
    /// The model's error at the bits that they were designed for.
    pub(super) estimate: f64,
}

/// The quantization error of a network whose nodes are all like the typical one.
pub(super) struct CheapModel {
    order: Rc<Order>,
    designed_bits: f64,
    by_widths: TypicalNode,
    /// Turns its error, which is for a radius of 1, into the network's mean.
    scale: f64,
    by_steps: Option<StepsModel>,
}

struct StepsModel {
    node: CodedNode,
    /// Turns its error, which is a sender's, into the mean over all outputs.
    scale: f64,
    /// The error with the most bits in every message. No finer steps fit.
    finest: f64,
}

impl CheapModel {
    fn new(
        request: &Request<'_>,
        power: f64,
        design: &Design<'_>,
        norms: &Norms,
        tables: &Tables,
        paths: &Paths,
    ) -> Result<Self> {
        let by_widths = TypicalNode::of_tables(design.epsilon, norms, tables, paths);
        let scale = power / request.output_count();
        let widest = vec![f64::from(*request.widths.end()); tables.order()];
        let by_steps = design.spectra().map(|spectra| StepsModel {
            node: CodedNode::of_tables(norms, spectra, tables, paths),
            scale: request.network.sender_count() as f64 / request.output_count(),
            finest: scaled(scale, by_widths.evaluate(design, &widest).1),
        });
        let order = request.order(tables.order())?;
        Ok(Self { order, designed_bits: design.bits, by_widths, scale, by_steps })
    }

    /// The error at a mean of `bits` bits per message.
    pub(super) fn error(&self, bits: f64) -> f64 {
        match &self.by_steps {
            Some(steps) => scaled(steps.scale, steps.node.least_errors(bits).1) + steps.finest,
            None => scaled(self.scale, self.by_widths.least_error(&design(&self.order, bits))),
        }
    }

    /// Each round's part of the error, where steps are chosen.
    ///
    /// The rounds keep the shares that the tables were designed for, and a bit halves all steps.
    pub(super) fn errors_by_round(&self, bits: f64) -> Vec<f64> {
        let Some(steps) = &self.by_steps else { return Vec::new() };
        let (each, total) = steps.node.least_errors(self.designed_bits);
        let total = steps.scale * total * 4f64.powf(self.designed_bits - bits);
        let sum = each.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        each.iter().map(|error| total * (error / sum)).collect()
    }
}

/// Where nothing is sent there is no error, even if the typical node's is infinite.
fn scaled(scale: f64, error: f64) -> f64 {
    if scale > 0.0 { scale * error } else { 0.0 }
}

/// As much of a design as the cheap model reads.
fn design(order: &Order, bits: f64) -> Design<'_> {
    Design {
        polynomials: &[],
        is_synthesis: false,
        bits: bits.min(order.precision.max_bits.into()),
        noise_table: &order.noise_to_design_for,
        profile: &order.profile,
        spectra: None,
        effort: Effort::Standard,
        epsilon: order.precision.epsilon,
        float: PhantomData,
    }
}

/// Tables that compute `polynomials`: at least one, best first.
pub(super) fn candidates(
    request: &Request<'_>,
    rate: &dyn Rate,
    polynomials: &[Polynomial],
    bits: f64,
    effort: Effort,
) -> Result<Vec<Candidate>> {
    let rounds = polynomials[0].order();
    let order = request.order(rounds)?;
    let spectra = rate.spectra(rounds);
    let sized = sized(polynomials, request, &rate.centres().input_sizes())?;
    let design = Design {
        polynomials: &sized,
        is_synthesis: matches!(request.shape, Shape::Synthesis(_)),
        spectra: spectra.as_deref(),
        effort,
        ..design(&order, bits)
    };
    let norms = Norms::new(&design);
    let asked = if effort == Effort::Quick { 1 } else { request.schemes.len() };

    let mut candidates = Vec::new();
    let mut is_declined = true;
    for scheme in &request.schemes[..asked] {
        for offered in scheme.tables(&design)? {
            is_declined = false;
            let (tables, paths) = for_all_filters(offered, request.shape, &design, &norms)?;
            let power = rate.centres().power();
            let model = CheapModel::new(request, power, &design, &norms, &tables, &paths)?;
            // The model saw sizes and weights in the polynomials, but nodes compute the true ones.
            let tables = match design.is_synthesis || sized != polynomials {
                true => complete(&tables, polynomials, design.is_synthesis, &norms).0,
                false => tables,
            };
            if tables.entries().all(|entry| request.precision.holds(entry)) {
                let estimate = model.error(design.bits());
                let scheme = scheme.name().to_owned();
                candidates.push(Candidate { scheme, tables, model, estimate });
            }
        }
    }
    sort_by(&mut candidates, |a, b| a.estimate.total_cmp(&b.estimate));
    match (is_declined, candidates.is_empty()) {
        (true, _) => Err(Error::UnsupportedOrder { order: rounds }),
        (false, true) => Err(request.precision.overflow("the scheme's tables")),
        (false, false) => Ok(candidates),
    }
}

/// Each polynomial times the size of its input and the root of its output's weight, so that a scheme
/// can take all filters to be alike.
fn sized(
    polynomials: &[Polynomial],
    request: &Request<'_>,
    sizes: &[f64],
) -> Result<Vec<Polynomial>> {
    let each = polynomials.iter().enumerate().map(|(filter, polynomial)| {
        let weight = request.importance().of_filter(request.shape.output_of(filter));
        let size = sizes[request.shape.input_of(filter)] * weight.sqrt();
        let coefficients: Vec<f64> =
            polynomial.coefficients().iter().map(|own| own * size).collect();
        Polynomial::new(coefficients, polynomial.interval())
    });
    each.collect()
}

/// A scheme's tables, checked if they are for one filter, and else given each filter's weights.
fn for_all_filters(
    tables: Tables,
    shape: Shape,
    design: &Design<'_>,
    norms: &Norms,
) -> Result<(Tables, Paths)> {
    if shape != Shape::SINGLE && tables.order() == design.polynomial().order() {
        return Ok(complete(&tables, design.polynomials(), design.is_synthesis(), norms));
    }
    let paths = Paths::new(&tables);
    paths.residuals(&tables, design.polynomials())?;
    check_length("inputs of the scheme's tables", 0, tables.inputs.len())?;
    Ok((tables, paths))
}
