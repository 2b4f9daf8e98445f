//! How readings and errors within `K` hops reach the values that one node holds.
//!
//! Round `k` of a sender `s` is `q_k[s] = (U[k][0]·f)[s] + Σ_{j≤k} (N[k][j]·e_j)[s]`, with the
//! polynomials in `S` of `docs/theory.md`. So all that is needed are a few rows of `T_i(S)`.

use std::collections::HashMap;

use ndarray::{Array1, Array2, ArrayView1, aview_mut1};

use crate::filter::series::Series;
use crate::node::stream::window::{OWN_SOURCES, Window};
use crate::operator::shift::Rows;
use crate::propagation::paths::Paths;
use crate::recurrence::add_scaled;
use crate::scheme::Tables;

/// The polynomials that carry one thing into each round's value, and into the sender's own error.
pub(super) struct Carrier {
    to_values: Vec<Series>,
    own_error: Option<usize>,
}

impl Carrier {
    /// A unit that is added to `m[round]`: a reading in round 0, or round-off.
    pub(super) fn of_message(tables: &Tables, paths: &Paths, round: usize) -> Self {
        let path = |k: usize| paths.to_round[k].get(round).cloned().unwrap_or_default();
        Self { to_values: (0..tables.order().max(1)).map(path).collect(), own_error: None }
    }

    /// A unit quantization error in `round`.
    pub(super) fn of_error(tables: &Tables, paths: &Paths, round: usize) -> Self {
        let path =
            |k| if k < round { Vec::new() } else { paths.error_to_message(tables, k, round) };
        Self { to_values: (0..tables.order()).map(path).collect(), own_error: Some(round) }
    }
}

pub(super) struct Surroundings {
    /// The rows within `K` hops, nearest first: the node, its neighbours in their order, and so on.
    pub(super) rows: Vec<usize>,
    /// `[i]`: `T_i(S)[sender, row]`, with a column for the node and each neighbour, for `i ≤ K`. The
    /// last is complete only for the node itself.
    powers: Vec<Array2<f64>>,
    window: Window,
}

impl Surroundings {
    pub(super) fn new(shift: &Rows<f64>, row: usize, window: Window) -> Self {
        // Breadth first. `links` are the entries of `S` between places, for all but the outermost.
        let mut rows = vec![row];
        let mut places = HashMap::from([(row, 0)]);
        let mut links = Vec::new();
        let mut senders = 1;
        let mut inner = 0..1;
        for hop in 0..window.rounds {
            for from in inner.clone() {
                for (other, value) in shift.row(rows[from]) {
                    let to = *places.entry(other).or_insert(rows.len());
                    if to == rows.len() {
                        rows.push(other);
                    }
                    links.push((from, to, value));
                }
            }
            inner = inner.end..rows.len();
            if hop == 0 {
                senders = rows.len();
            }
        }

        // T_0 = 1, T_1 = S and T_i = 2·T_{i−1}·S − T_{i−2}.
        let mut powers = vec![vec![0.0; rows.len() * senders]];
        for sender in 0..senders {
            powers[0][sender * senders + sender] = 1.0;
        }
        for i in 1..=window.rounds {
            let mut next = vec![0.0; rows.len() * senders];
            let factor = if i == 1 { 1.0 } else { 2.0 };
            for &(from, to, value) in &links {
                let terms = &powers[i - 1][from * senders..][..senders];
                add_scaled(&mut next[to * senders..][..senders], factor * value, terms);
            }
            if i > 1 {
                add_scaled(&mut next, -1.0, &powers[i - 2]);
            }
            powers.push(next);
        }
        let by_sender = |power: &Vec<f64>| {
            Array2::from_shape_fn((senders, rows.len()), |(s, place)| power[place * senders + s])
        };
        Self { powers: powers.iter().map(by_sender).collect(), rows, window }
    }

    /// The entries of a list by row that belong to its [`rows`](Self::rows).
    pub(super) fn near(&self, all: &[f64]) -> Array1<f64> {
        self.rows.iter().map(|&row| all[row]).collect()
    }

    /// The node's own row of a polynomial of degree `K` or less.
    pub(super) fn own_row(&self, series: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.rows.len()];
        for (&coefficient, power) in series.iter().zip(&self.powers) {
            aview_mut1(&mut sums).scaled_add(coefficient, &power.row(0));
        }
        sums
    }

    /// How a unit at each of the [`rows`](Self::rows) reaches each value that the node holds of the same
    /// reading: row `source·rounds + round`.
    pub(super) fn reach(&self, carrier: &Carrier) -> Array2<f64> {
        let rounds = self.window.held_rounds();
        let mut reach = Array2::zeros((self.sources() * rounds, self.rows.len()));
        for (round, series) in carrier.to_values.iter().enumerate() {
            for (&coefficient, power) in series.iter().zip(&self.powers) {
                reach.row_mut(round).scaled_add(coefficient, &power.row(0));
                for (source, heard) in (OWN_SOURCES..).zip(power.outer_iter().skip(1)) {
                    reach.row_mut(source * rounds + round).scaled_add(coefficient, &heard);
                }
            }
        }
        if let Some(round) = carrier.own_error {
            reach[[rounds + round, 0]] = 1.0;
        }
        reach
    }

    /// A figure for each row of a [`reach`](Self::reach): `of_value(round, sender)`, or `of_error(round)`
    /// for the node's own errors.
    pub(super) fn held(
        &self,
        of_value: impl Fn(usize, usize) -> f64,
        of_error: impl Fn(usize) -> f64,
    ) -> Array1<f64> {
        let rounds = self.window.held_rounds();
        Array1::from_shape_fn(self.sources() * rounds, |held| {
            match (held / rounds, held % rounds) {
                (0, round) => of_value(round, self.rows[0]),
                (1, round) => of_error(round),
                (source, round) => of_value(round, self.rows[source + 1 - OWN_SOURCES]),
            }
        })
    }

    fn sources(&self) -> usize {
        self.window.sources(self.powers[0].nrows() - 1)
    }

    /// For each of the node's weights, its row in a [`reach`](Self::reach) and its lag.
    pub(super) fn terms(&self) -> Vec<(usize, usize)> {
        let rounds = self.window.held_rounds();
        let of_source = |source| self.window.taps().map(move |(k, lag)| (source * rounds + k, lag));
        (0..self.sources()).flat_map(of_source).collect()
    }

    /// One output's weights as a matrix: a row for each lag from 0, and a column for each row of a
    /// [`reach`](Self::reach). Their product is how a unit at each lag and row reaches the output.
    pub(super) fn by_lag(&self, weights: ArrayView1<'_, f64>) -> Array2<f64> {
        let held = self.sources() * self.window.held_rounds();
        let mut by_lag = Array2::zeros((self.window.oldest + 1, held));
        for ((held, lag), &weight) in self.terms().into_iter().zip(weights) {
            by_lag[[lag, held]] = weight;
        }
        by_lag
    }
}
