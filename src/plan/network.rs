//! The rows that planning works on, and what their bits cost.
//!
//! Nodes without links send nothing, and differ only in their diagonal entry and their weight. So one row
//! stands in for all that share those, and a million isolated nodes cost the planner no more than a single one.
//! Within the planner, "row" means a row of this reduced network.

use std::collections::{HashMap, VecDeque};
use std::ops::RangeInclusive;

use super::importance::MOST_IDLE_ROUNDS;
use super::{Cost, Importance, Table};
use crate::error::{check_length, check_parameter};
use crate::operator::shift::{Rows, Shift, places};
use crate::propagation::Propagator;
use crate::support::progress::Watcher;
use crate::support::sorting::sort_by;
use crate::{Error, Result};

pub(super) struct Network<'a> {
    pub(super) propagator: Propagator<'a>,
    /// The operator with every node, if some are left out of the propagator's.
    whole: Option<Shift<f64>>,
    /// For each row of the whole operator, the row that stands for it.
    stand_ins: Vec<u32>,
    /// For each row, its node and how many nodes it stands for.
    pub(super) nodes: Vec<u32>,
    pub(super) counts: Vec<f64>,
    pub(super) links: Vec<u32>,
    pub(super) costs: Vec<u32>,
    /// For each row, the hops to the nearest one whose error counts.
    hops: Vec<u32>,
    /// The rows whose cost is not zero.
    pub(super) paying: Vec<u32>,
    /// What one more bit in one round costs at every node.
    pub(super) round_cost: u64,
}

impl<'a> Network<'a> {
    pub(super) fn new(
        whole: Shift<f64>,
        is_directed: bool,
        cost: &Cost,
        importance: Importance<'_>,
        watcher: Watcher<'a>,
    ) -> Result<Self> {
        let (mut kept, mut counts, mut by_diagonal) = (Vec::new(), Vec::new(), HashMap::new());
        let stand_ins = (0..whole.len()).map(|row| {
            let mut stand_in = kept.len();
            if whole.link_count(row) == 0 {
                let diagonal = whole.rows.row(row).next().map_or(0.0, |entry| entry.1);
                let weight = importance.of_node(whole.node_of_row[row] as usize);
                stand_in =
                    *by_diagonal.entry([diagonal, weight].map(f64::to_bits)).or_insert(stand_in);
            }
            if stand_in == kept.len() {
                kept.push(row);
                counts.push(0.0);
            }
            counts[stand_in] += 1.0;
            stand_in as u32
        });
        let stand_ins: Vec<u32> = stand_ins.collect();
        let nodes: Vec<u32> = kept.iter().map(|&row| whole.node_of_row[row]).collect();
        let links: Vec<u32> = kept.iter().map(|&row| whole.link_count(row) as u32).collect();
        let hearers = match is_directed.then(|| whole.user_counts()) {
            Some(users) => kept.iter().map(|&row| users[row]).collect(),
            None => links.clone(),
        };
        let costs: Vec<u32> = match cost {
            Cost::Neighbours => hearers,
            Cost::Broadcast => hearers.iter().map(|&count| count.min(1)).collect(),
            Cost::PerNode(costs) => {
                check_length("costs, one per node", whole.len(), costs.len())?;
                nodes
                    .iter()
                    .zip(&hearers)
                    .map(|(&node, &count)| costs[node as usize] * count.min(1))
                    .collect()
            }
        };
        let paying = (0..kept.len() as u32).filter(|&row| costs[row as usize] > 0).collect();
        let round_cost = costs.iter().map(|&cost| u64::from(cost)).sum();
        check_parameter(
            round_cost < 1 << 40,
            "the sum of the costs",
            round_cost as f64,
            "below 2^40",
        )?;

        let (reduced, whole) = match kept.len() == whole.len() {
            true => (whole, None),
            false => (reduce(&whole, &kept, &stand_ins), Some(whole)),
        };
        let weights = Vec::from_iter(nodes.iter().map(|&node| importance.of_node(node as usize)));
        let hops = hops_to_weighted(&reduced.rows, &weights);
        let propagator = Propagator::new(reduced, weights, watcher);
        Ok(Self {
            propagator,
            whole,
            stand_ins,
            nodes,
            counts,
            links,
            costs,
            hops,
            paying,
            round_cost,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// For each row, the weights of all the nodes that it stands for.
    pub(super) fn presences(&self) -> impl Iterator<Item = f64> {
        self.counts.iter().zip(&self.propagator.weights).map(|(count, weight)| count * weight)
    }

    /// Whether a message is too late and too far away to reach any output that counts, in a plan that is
    /// short enough to hold it to the fewest bits.
    pub(super) fn is_idle(&self, order: usize, round: usize, row: usize) -> bool {
        order <= MOST_IDLE_ROUNDS && self.hops[row] as usize > order - round
    }

    /// The share of all messages' cost that falls on those which are not idle.
    pub(super) fn live_share(&self, order: usize) -> f64 {
        if order > MOST_IDLE_ROUNDS || self.hops.iter().all(|&hops| hops == 0) {
            return 1.0;
        }
        let live_rounds = |&hops: &u32| (order + 1).saturating_sub(hops as usize).min(order) as f64;
        let costs = self.hops.iter().map(live_rounds).zip(&self.costs);
        let live: f64 = costs.map(|(rounds, &cost)| rounds * f64::from(cost)).sum();
        if live > 0.0 { live / (order as f64 * self.round_cost as f64) } else { 1.0 }
    }

    /// The nodes that have links.
    pub(super) fn sender_count(&self) -> usize {
        self.links.iter().filter(|&&links| links > 0).count()
    }

    /// What one bit costs, for each row of the whole operator.
    pub(super) fn costs_of_whole(&self) -> Vec<u32> {
        self.expand(std::slice::from_ref(&self.costs))
    }

    pub(super) fn check_bits(
        &self,
        round: usize,
        row: usize,
        bits: u8,
        limits: RangeInclusive<u8>,
    ) -> Result<()> {
        if limits.contains(&bits) {
            return Ok(());
        }
        let (least, most) = limits.into_inner();
        Err(Error::InvalidBits { node: self.nodes[row] as usize, round, bits, least, most })
    }

    pub(super) fn whole(&self) -> &Shift<f64> {
        self.whole.as_ref().unwrap_or(&self.propagator.shift)
    }

    /// Folds `[list][whole row]` into `[list][row]`, each from zero.
    pub(super) fn fold(
        &self,
        lists: usize,
        values: impl IntoIterator<Item = f64>,
        join: impl Fn(f64, f64) -> f64,
    ) -> Table<f64> {
        let (mut table, mut values) = (vec![vec![0.0; self.len()]; lists], values.into_iter());
        for folded in &mut table {
            for (&row, value) in self.stand_ins.iter().zip(&mut values) {
                folded[row as usize] = join(folded[row as usize], value);
            }
        }
        table
    }

    /// `[list][whole row]`, end to end, from `[list][row]`.
    pub(super) fn expand<V: Copy + Default + PartialEq>(&self, table: &[Vec<V>]) -> Vec<V> {
        let mut all = vec![V::default(); table.len() * self.stand_ins.len()];
        for (all, list) in all.chunks_mut(self.stand_ins.len().max(1)).zip(table) {
            // Pages of zeros that are never written take no memory.
            for (place, &row) in all.iter_mut().zip(&self.stand_ins) {
                if list[row as usize] != V::default() {
                    *place = list[row as usize];
                }
            }
        }
        all
    }
}

/// Breadth first, from all rows of some weight.
fn hops_to_weighted(matrix: &Rows<f64>, weights: &[f64]) -> Vec<u32> {
    let mut hops = Vec::from_iter(weights.iter().map(|&own| if own > 0.0 { 0 } else { u32::MAX }));
    let mut waiting = VecDeque::from_iter((0..hops.len()).filter(|&row| hops[row] == 0));
    while let Some(row) = waiting.pop_front() {
        for (other, entry) in matrix.row(row) {
            if entry != 0.0 && hops[other] == u32::MAX {
                hops[other] = hops[row] + 1;
                waiting.push_back(other);
            }
        }
    }
    hops
}

/// The `kept` rows alone. Their nodes are numbered anew, in the same order.
fn reduce(whole: &Shift<f64>, kept: &[usize], stand_ins: &[u32]) -> Shift<f64> {
    let mut rows = Rows::new();
    for &row in kept {
        rows.push_row(whole.rows.row(row).map(|(column, value)| (stand_ins[column], value)));
    }
    let mut row_of_node: Vec<u32> = (0..kept.len() as u32).collect();
    let node = |row: &u32| whole.node_of_row[kept[*row as usize]];
    sort_by(&mut row_of_node, |one, other| node(one).cmp(&node(other)));
    Shift { rows, node_of_row: places(&row_of_node), row_of_node }
}
