//! The coupling against its transpose and its definition, and the descent's slopes against
//! finite differences.

use approx::assert_relative_eq;
use ndarray::Array2;

use super::coupling::Coupling;
use super::descent::CoupledError;
use crate::graph::Points;
use crate::graph::random::Draws;
use crate::operator::shift::Shift;
use crate::plan::Table;
use crate::propagation::paths::Paths;
use crate::propagation::{Propagator, Workload};
use crate::quantizer::Dithered;
use crate::quantizer::noise_table::NoiseTable;
use crate::scheme::Tables;
use crate::support::progress::Watcher;
use crate::support::sums::dot;
use crate::{Laplacian, kernel};

const NODES: usize = 21;
const ORDER: usize = 4;

fn table(rounds: usize, draws: &mut Draws) -> Table<f64> {
    (0..rounds).map(|_| (0..NODES).map(|_| 0.1 + draws.uniform()).collect()).collect()
}

/// Calls `check` with the stored coupling and then the surrogate, for an operator that is not
/// symmetric and tables without zeros.
fn for_both(check: impl Fn(&Coupling<'_>, &Table<f64>, &Tables, &Shift<f64>, &mut Draws)) {
    let laplacian =
        Laplacian::<f64>::random_walk(&Points::random(NODES, 1).unwrap().nearest(3).unwrap());
    let propagator =
        Propagator::new(Shift::new(&laplacian).unwrap(), vec![1.0; NODES], Watcher::default());
    let mut draws = Draws::new(1);
    let mut triangle =
        || (0..=ORDER).map(|k| (0..k).map(|_| draws.uniform() - 0.5).collect()).collect();
    let tables =
        Tables::new(vec![1.5; ORDER + 1], triangle(), triangle(), vec![1.0; ORDER + 1]).unwrap();
    let (paths, radii) = (Paths::new(&tables), table(1, &mut draws));
    for coupling_entries in [0.0, f64::INFINITY] {
        let workload = Workload { coupling_entries, ..propagator.workload(ORDER) };
        let (coupling, signal) =
            Coupling::new(&propagator, workload, &tables, &paths, &radii).unwrap();
        assert_eq!(matches!(coupling, Coupling::Stored(_)), coupling_entries == 0.0);
        check(&coupling, &signal, &tables, &propagator.shift, &mut draws);
    }
}

fn enlarged(coupling: &Coupling<'_>, errors: &Table<f64>) -> Vec<f64> {
    let prepared: Table<f64> =
        errors.iter().map(|errors| coupling.prepare(errors.clone())).collect();
    let mut ranges = vec![0.0; NODES];
    coupling.enlarge(&prepared, &mut ranges);
    ranges
}

#[test]
fn the_coupling_adds_the_magnitudes_of_the_paths() {
    for_both(|coupling, _, tables, shift, draws| {
        for k in 1..ORDER {
            let mut errors = table(k, draws);
            // The surrogate is exact only for errors that are the same everywhere.
            if matches!(coupling, Coupling::Surrogate { .. }) {
                errors.iter_mut().for_each(|errors| *errors = vec![errors[0]; NODES]);
            }
            let mut expected = [0.0; NODES];
            for (j, errors) in errors.iter().enumerate() {
                let path = Paths::new(tables).error_to_message(tables, k, j);
                let dense = kernel::apply(shift, &path, Array2::eye(NODES).view());
                for ((to, from), entry) in dense.indexed_iter() {
                    let [to, from] = [to, from].map(|node| shift.row_of_node[node] as usize);
                    expected[to] += entry.abs() * errors[from];
                }
            }
            assert_relative_eq!(enlarged(coupling, &errors)[..], expected[..], max_relative = 1e-9);
        }
    });
}

#[test]
fn the_transposed_coupling_is_the_adjoint() {
    for_both(|coupling, _, _, _, draws| {
        for k in 1..ORDER {
            let (errors, slopes) = (table(k, draws), table(1, draws).remove(0));
            let mut back = vec![vec![0.0; NODES]; k];
            coupling.enlarge_transposed(&slopes, &mut back);
            let back = back.into_iter().map(|slopes| coupling.prepare_transposed(slopes));
            let backward: f64 = back.zip(&errors).map(|(back, errors)| dot(&back, errors)).sum();
            assert_relative_eq!(
                dot(&enlarged(coupling, &errors), &slopes),
                backward,
                max_relative = 1e-12
            );
        }
    });
}

#[test]
fn the_descent_s_weights_have_the_slope_of_the_error() {
    const STEP: f64 = 1e-5;
    let noise_table = &NoiseTable::new::<f64>(&Dithered, ORDER, 1..=32).unwrap();
    for_both(|coupling, signal, _, _, draws| {
        let objective = CoupledError { coupling, signal, gains: &table(ORDER, draws), noise_table };
        // Few bits, so that the coupling matters; and no whole ones, where the curve has kinks.
        let draw = |_| 1.1 + draws.index(3) as f64 + 0.8 * draws.uniform();
        let bits: Table<f64> =
            Vec::from_iter((0..ORDER * NODES).map(draw)).chunks(NODES).map(Vec::from).collect();
        let weights = objective.weights(&objective.evaluate(&bits));
        for (round, row) in (0..ORDER).flat_map(|round| (0..NODES).map(move |row| (round, row))) {
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut moved = bits.clone();
                moved[round][row] += step;
                objective.evaluate(&moved).error
            });
            let slope =
                weights[round][row] * noise_table.smooth(round, bits[round][row]).variance_slope;
            assert_relative_eq!(slope, (above - below) / (2.0 * STEP), max_relative = 1e-5);
        }
    });
}

#[test]
fn at_its_worth_a_message_s_last_bit_pays_and_its_next_does_not() {
    let table = NoiseTable::new::<f64>(&Dithered, 1, 2..=12).unwrap();
    let saving = |bits: u8| table.whole(0, bits - 1).variance - table.whole(0, bits).variance;
    for bits in 2..=12 {
        let worth = super::worth(&table, 0, bits);
        assert!(bits == 2 || worth * saving(bits) > 1.5, "{bits}");
        assert!(bits == 12 || worth * saving(bits + 1) < 1.0 / 1.5, "{bits}");
    }
}
