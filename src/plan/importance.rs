//! How much each output's error counts.

use std::borrow::Cow;

use super::{Caveat, Planner, Table};
use crate::Result;
use crate::error::{check_compatible, check_length, check_not_negative, check_parameter};
use crate::program::Shape;
use crate::support::sums::largest;

/// One-bit messages multiply the ranges in each round. Beyond this order, their round-off would drown the
/// outputs that count.
pub(super) const MOST_IDLE_ROUNDS: usize = 20;
/// In choosing the widths of a longer plan, no message's gain counts for less than this share of the largest
/// in its round.
const LEAST_GAIN: f64 = 1e-7;

/// An output counts by its node's weight times its filter's. Each list has the mean 1, so a weighted sum
/// over the number of outputs is a weighted mean.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Importance<'a> {
    /// By node, and by output. An empty list counts all alike.
    pub(crate) nodes: &'a [f64],
    pub(crate) filters: &'a [f64],
}

impl<'a> Importance<'a> {
    /// That which a plan's or a request's caveats state.
    pub(crate) fn of(caveats: &'a [Caveat]) -> Self {
        let stated = caveats.iter().find_map(|caveat| match caveat {
            Caveat::Weighted { nodes, filters } => Some(Self { nodes, filters }),
            _ => None,
        });
        stated.unwrap_or(Self { nodes: &[], filters: &[] })
    }

    pub(crate) fn of_node(self, node: usize) -> f64 {
        self.nodes.get(node).copied().unwrap_or(1.0)
    }

    pub(crate) fn of_filter(self, output: usize) -> f64 {
        self.filters.get(output).copied().unwrap_or(1.0)
    }

    /// For a row of a run's outputs, on a network of so many nodes.
    pub(crate) fn of_row(self, row: usize, nodes: usize) -> f64 {
        self.of_filter(row / nodes) * self.of_node(row % nodes)
    }

    /// The gains to choose widths by. A floor gives useless messages just the bits that keep their ranges in check.
    pub(super) fn floored(self, gains: &Table<f64>) -> Cow<'_, Table<f64>> {
        if self.nodes.is_empty() || gains.len() <= MOST_IDLE_ROUNDS {
            return Cow::Borrowed(gains);
        }
        let raised = |round: &Vec<f64>| {
            let floor = LEAST_GAIN * largest(round);
            round.iter().map(|gain| gain.max(floor)).collect()
        };
        Cow::Owned(gains.iter().map(raised).collect())
    }

    /// The weighted mean of a run's squared errors.
    pub(crate) fn mean(self, squares: &ndarray::ArrayRef2<f64>, nodes: usize) -> f64 {
        let rows = squares.outer_iter().enumerate();
        let sum = rows.map(|(row, own)| self.of_row(row, nodes) * own.sum()).sum::<f64>();
        sum / squares.len().max(1) as f64
    }
}

/// The caveat that states a planner's weights, if it has any.
pub(super) fn caveat(planner: &Planner<'_>, nodes: usize) -> Result<Option<Caveat>> {
    let Planner { node_weights, filter_weights, shape, .. } = planner;
    let reason = "a synthesis has one output, so its filters take no weights";
    check_compatible(filter_weights.is_none() || matches!(shape, Shape::Analysis(_)), reason)?;
    let nodes = normalized(node_weights, "weights, one per node", nodes)?;
    let filters = normalized(filter_weights, "weights, one per filter", shape.outputs())?;
    let is_even = nodes.is_empty() && filters.is_empty();
    Ok((!is_even).then_some(Caveat::Weighted { nodes, filters }))
}

fn normalized(given: &Option<Vec<f64>>, what: &'static str, count: usize) -> Result<Vec<f64>> {
    let Some(weights) = given else { return Ok(Vec::new()) };
    check_length(what, count, weights.len())?;
    weights.iter().try_for_each(|&weight| check_not_negative("an output's weight", weight))?;
    let largest = largest(weights);
    check_parameter(largest > 0.0 || count == 0, "the largest weight", largest, "positive")?;
    if weights.iter().all(|&weight| weight == largest) {
        return Ok(Vec::new());
    }
    // Dividing by the largest first keeps the sum finite.
    let mean = weights.iter().map(|weight| weight / largest).sum::<f64>() / count as f64;
    Ok(weights.iter().map(|weight| weight / largest / mean).collect())
}
