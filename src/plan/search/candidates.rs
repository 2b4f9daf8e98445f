//! Asking the schemes for tables, and judging those at the typical node.

use std::marker::PhantomData;
use std::rc::Rc;

use crate::filter::Polynomial;
use crate::plan::Ranges;
use crate::plan::approximation::Approximation;
use crate::plan::request::{Order, Request};
use crate::propagation::paths::Paths;
use crate::scheme::bank::complete;
use crate::scheme::coded_node::CodedNode;
use crate::scheme::norms::Norms;
use crate::scheme::typical_node::TypicalNode;
use crate::scheme::{Bounded, Design, Effort, Shaped, Tables};
use crate::support::sums::magnitude;
use crate::{Error, Real, Result, Scheme};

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
    node: Node,
    /// Turns the typical node's error into the network's mean.
    scale: f64,
}

enum Node {
    Widths(TypicalNode),
    Coded(CodedNode),
}

impl CheapModel {
    /// The error at a mean of `bits` bits per message.
    pub(super) fn error<T: Real>(&self, bits: f64) -> f64 {
        let error = match &self.node {
            Node::Widths(node) => node.least_error(&design::<T>(&self.order, &[], bits)),
            Node::Coded(node) => node.least_errors(bits).1,
        };
        if self.scale > 0.0 { self.scale * error } else { 0.0 }
    }

    /// How fast the error's logarithm falls with the bits.
    pub(super) fn fall<T: Real>(&self, bits: f64) -> f64 {
        let fall = (self.error::<T>(bits) / self.error::<T>(bits + 0.25)).ln() / 0.25;
        // One bit quarters the error, unless the model knows better.
        if fall.is_finite() && fall > 0.1 { fall } else { 4f64.ln() }
    }

    /// Each round's part of the error, where steps are chosen.
    pub(super) fn errors_by_round(&self, bits: f64) -> Vec<f64> {
        let Node::Coded(node) = &self.node else { return Vec::new() };
        let (each, total) = node.least_errors(bits);
        let sum = each.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        each.iter().map(|error| self.scale * total * (error / sum)).collect()
    }
}

fn design<'a, T: Real>(
    order: &'a Order,
    polynomials: &'a [Polynomial],
    bits: f64,
) -> Design<'a, T> {
    Design {
        polynomials,
        is_synthesis: false,
        bits: bits.min(T::MAX_BITS.into()),
        noise_table: &order.noise_table,
        profile: &order.profile,
        spectra: order.spectra.as_ref(),
        effort: Effort::Standard,
        float: PhantomData,
    }
}

impl<T: Real> Request<'_, T> {
    /// At least one, best first.
    pub(super) fn candidates(
        &self,
        approximation: &Approximation,
        bits: f64,
        effort: Effort,
    ) -> Result<Vec<Candidate>> {
        let (polynomials, is_synthesis) = (&approximation.polynomials, self.planner.is_synthesis);
        let (rounds, is_bank) = (polynomials[0].order(), is_synthesis || polynomials.len() > 1);
        let order = self.order(rounds)?;
        let scaled = polynomials.iter().zip(self.input_sizes().into_iter().cycle()).map(
            |(polynomial, size)| {
                let coefficients =
                    polynomial.coefficients().iter().map(|coefficient| coefficient * size);
                Polynomial::new(coefficients.collect::<Vec<_>>(), polynomial.interval())
            },
        );
        let scaled: Vec<Polynomial> = scaled.collect::<Result<_>>()?;
        let design = Design { is_synthesis, effort, ..design(&order, &scaled, bits) };
        let schemes: &[&dyn Scheme<T>] = match (&self.planner.scheme, self.planner.ranges) {
            (Some(named), _) => &[&**named],
            (None, Ranges::Paper) => &[&Bounded],
            (None, Ranges::Safe) if effort == Effort::Quick => &[&Shaped],
            (None, Ranges::Safe) => &[&Shaped, &Bounded],
        };
        let (norms, mut candidates, mut is_declined) = (Norms::new(&design), Vec::new(), true);
        for scheme in schemes {
            let offered = scheme.tables(&design)?;
            is_declined &= offered.is_empty();
            let wanted = if effort == Effort::Quick && self.planner.scheme.is_none() {
                1
            } else {
                usize::MAX
            };
            for mut tables in offered.into_iter().take(wanted) {
                let paths;
                if is_bank && tables.order() == rounds {
                    (tables, paths) = complete(&tables, &scaled, is_synthesis, &norms);
                } else {
                    paths = Paths::new(&tables);
                    paths.residuals(&tables, polynomials)?;
                    crate::error::check_length(
                        "inputs of the scheme's tables",
                        0,
                        tables.inputs.len(),
                    )?;
                }
                let node = match design.spectra() {
                    Some(spectra) => {
                        Node::Coded(CodedNode::of_tables(&norms, spectra, &tables, &paths))
                    }
                    None => Node::Widths(TypicalNode::of_tables::<T>(&norms, &tables, &paths)),
                };
                if is_synthesis {
                    tables = complete(&tables, polynomials, is_synthesis, &norms).0;
                }
                if tables.entries().all(|entry| T::from_f64(entry).is_finite()) {
                    let model =
                        CheapModel { order: order.clone(), node, scale: self.typical_scale() };
                    let estimate = model.error::<T>(design.bits());
                    candidates.push(Candidate {
                        scheme: scheme.name().to_owned(),
                        tables,
                        model,
                        estimate,
                    });
                }
            }
        }
        candidates.sort_by(|a, b| a.estimate.total_cmp(&b.estimate));
        match (is_declined, candidates.is_empty()) {
            (true, _) => Err(Error::UnsupportedOrder { order: rounds }),
            (false, true) => Err(Error::Overflow { what: "the scheme's tables", float: T::NAME }),
            (false, false) => Ok(candidates),
        }
    }

    /// Each input's radius over the largest's, as quadratic means over the nodes that send.
    pub(in crate::plan) fn input_sizes(&self) -> Vec<f64> {
        let powers = self.input_powers();
        let largest = powers.iter().copied().fold(0.0, f64::max);
        powers
            .iter()
            .map(|&power| if power == largest { 1.0 } else { (power / largest).sqrt() })
            .collect()
    }

    /// A generous bound on the quantization error at the most bits, without designing any tables.
    /// It is infinite for a scheme of the user's, whose noise gains may be anything.
    pub(super) fn finest_error(&self) -> f64 {
        /// The shaped scheme's ranges and gains come to far less than this, at any order.
        const AMPLIFICATION: f64 = 1e4;
        if self.planner.scheme.is_some()
            || self.planner.ranges == Ranges::Paper
            || self.planner.allocator.is_some()
        {
            return f64::INFINITY;
        }
        let sizes = self.ideals.iter().map(|ideal| magnitude(ideal.coefficients()));
        let power = self.input_powers().iter().sum::<f64>() / self.output_count()
            * sizes.sum::<f64>().powi(2);
        AMPLIFICATION * power * self.planner.quantizer.noise(0, *self.widths.end()).variance
    }

    /// Each input's squared radii, summed over the nodes that send.
    fn input_powers(&self) -> Vec<f64> {
        let power = |radii: &Vec<f64>| {
            let sending = radii.iter().zip(&self.network.links).filter(|(_, links)| **links > 0);
            sending.map(|(radius, _)| radius * radius).sum::<f64>().min(f64::MAX)
        };
        self.readings.radii.iter().map(power).collect()
    }

    /// The model of widths is for a radius of 1, and that of steps is in the samples' own units.
    fn typical_scale(&self) -> f64 {
        let total = match self.chooses_steps {
            true => self.network.links.iter().filter(|&&links| links > 0).count() as f64,
            false => self.input_powers().into_iter().fold(0.0, f64::max),
        };
        total / self.output_count()
    }
}
