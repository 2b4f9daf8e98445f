//! Completing a recurrence so that it computes given filters.

use super::Tables;
use super::norms::Norms;
use crate::filter::Polynomial;
use crate::filter::series::{self, Series};
use crate::propagation::paths::{self, Paths};
use crate::recurrence::tables::OutputWeights;

/// Tables with the `a`, `P` and messages' `G` of `shape` that compute `polynomials`, and their paths.
///
/// An analysis expands each polynomial in the messages `U[k][0]`, which gives its `c`. A synthesis
/// outputs its last message, and expands each in the paths `U[K][k]` that lead there, which gives
/// its `B`. The entries are not finite if some `a[k]` is zero.
pub(crate) fn complete(
    shape: &Tables,
    polynomials: &[Polynomial],
    is_synthesis: bool,
    norms: &Norms,
) -> (Tables, Paths) {
    let (order, to_round) = (shape.order(), paths::rounds(&shape.scale, &shape.recurrence));
    let expansions = |basis: Vec<&Series>| {
        let each = polynomials.iter().map(|own| series::in_basis(own.coefficients(), &basis));
        each.collect::<Vec<_>>().into_iter()
    };
    let output = |of_values| OutputWeights { of_values, of_errors: vec![0.0; order] };
    let mut tables = shape.clone();
    if is_synthesis {
        let by_degree = expansions(to_round[order].iter().rev().collect());
        tables.inputs = by_degree.map(|weights| weights.into_iter().rev().collect()).collect();
        tables.outputs = vec![output(series::chebyshev(order))];
    } else {
        tables.inputs = Vec::new();
        tables.outputs =
            expansions(to_round.iter().map(|paths| &paths[0]).collect()).map(output).collect();
    }
    let paths = Paths::from_rounds(to_round, &tables);
    (0..order).for_each(|j| fit_output_taps(&mut tables, &paths, j, norms));
    (tables, paths)
}

/// Sets each output's `G[K][j]`. It enters no message, so it simply takes the least noise gain.
pub(super) fn fit_output_taps(tables: &mut Tables, paths: &Paths, j: usize, norms: &Norms) {
    tables.outputs.iter_mut().for_each(|output| output.of_errors[j] = 0.0);
    for (path, index) in paths.error_to_outputs(tables, j).iter().zip(0..) {
        tables.outputs[index].of_errors[j] = norms.best_constant(path);
    }
}
