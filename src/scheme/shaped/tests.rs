//! The feedback's design against finite differences of what it minimises.

use std::marker::PhantomData;

use approx::assert_relative_eq;

use super::basis::Basis;
use super::draft::{Designer, Draft};
use super::for_widths::ForWidths;
use super::least_squares::LeastSquares;
use crate::graph::Points;
use crate::operator::shift::Shift;
use crate::propagation::Propagator;
use crate::propagation::paths::Paths;
use crate::quantizer::Dithered;
use crate::quantizer::noise_table::NoiseTable;
use crate::scheme::norms::Norms;
use crate::scheme::typical_node::TypicalNode;
use crate::scheme::{Design, Effort, Tables};
use crate::support::progress::Watcher;
use crate::{Laplacian, PolynomialFilter, Response};

const ORDER: usize = 6;

/// Calls `check` for a single filter, an analysis and a synthesis, each with a fresh draft.
fn for_each_design(check: impl Fn(&Design<'_>, &Norms, Draft)) {
    let laplacian =
        Laplacian::<f64>::normalized(&Points::random(40, 1).unwrap().nearest(4).unwrap());
    let propagator =
        Propagator::new(Shift::new(&laplacian).unwrap(), vec![1.0; 40], Watcher::default());
    let polynomials = [Response::heat(10.0), Response::band_pass(0.7, 0.5)]
        .map(|filter| filter.polynomial(&laplacian, ORDER).unwrap());
    for (count, is_synthesis) in [(1, false), (2, false), (2, true)] {
        let design = Design {
            polynomials: &polynomials[..count],
            is_synthesis,
            bits: 3.0,
            noise_table: &NoiseTable::new::<f64>(&Dithered, ORDER, 1..=32).unwrap(),
            profile: &propagator.profile(propagator.workload(ORDER)),
            spectra: None,
            effort: Effort::Standard,
            epsilon: f64::EPSILON,
            float: PhantomData,
        };
        let norms = Norms::new(&design);
        check(
            &design,
            &norms,
            Draft::new(&design, &norms, &Basis::fitted(&norms, ORDER, 0.03), None),
        );
    }
}

/// The tables with one of column `j`'s taps moved either way by `step`, for each of its taps.
fn neighbours(tables: &Tables, j: usize, step: f64) -> Vec<[Tables; 2]> {
    let of_messages = (j + 1..ORDER.min(j + 3)).map(|row| (Some(row), 0));
    let taps = of_messages.chain((0..tables.output_count()).map(|output| (None, output)));
    let moved = |(row, output): (Option<usize>, usize), step: f64| {
        let mut moved = tables.clone();
        *row.map_or(&mut moved.outputs[output].of_errors[j], |row| &mut moved.feedback[row][j]) +=
            step;
        moved
    };
    taps.map(|tap| [moved(tap, -step), moved(tap, step)]).collect()
}

#[test]
fn where_ranges_are_free_a_column_has_the_least_noise_gain() {
    const STEP: f64 = 1e-4;
    for_each_design(|_, norms, mut draft| {
        for j in 0..ORDER {
            let least = draft.solve_column(j, LeastSquares::default(), norms);
            let gain = |tables: &Tables| norms.total_gain(&draft.paths.error_to_outputs(tables, j));
            assert_eq!(least, gain(&draft.tables));
            for [below, above] in
                neighbours(&draft.tables, j, STEP).iter().map(|pair| pair.each_ref().map(gain))
            {
                // The gain is a parabola in the tap, so this is the distance to its lowest point.
                let distance = STEP * (above - below) / (2.0 * (above - 2.0 * least + below));
                assert!(distance.abs() < 1e-6, "column {j}: {distance}");
            }
        }
    });
}

#[test]
fn the_slopes_in_the_ranges_are_those_of_the_error() {
    const STEP: f64 = 1e-6;
    for_each_design(|design, norms, draft| {
        let (model, bits) = (
            TypicalNode::of_tables(f64::EPSILON, norms, &draft.tables, &draft.paths),
            [2.5; ORDER],
        );
        let (ranges, mut slopes) = (model.evaluate(design, &bits).0, [0.0; ORDER]);
        for j in (0..ORDER).rev() {
            slopes[j] = model.range_slope(design, j, bits[j], ranges[j], &slopes);
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut moved = model.clone();
                moved.signal[j] += step;
                moved.evaluate(design, &bits).1
            });
            assert_relative_eq!(slopes[j], (above - below) / (2.0 * STEP), max_relative = 1e-5);
        }
    });
}

#[test]
fn passes_end_where_no_tap_can_gain_much() {
    for_each_design(|design, norms, mut draft| {
        let error = |tables: &Tables| {
            TypicalNode::of_tables(f64::EPSILON, norms, tables, &Paths::new(tables))
                .least_error(design)
        };
        let (designer, without) = (ForWidths { design, norms }, error(&draft.tables));
        let (mut fixed, mut widths) = designer.prepare(&draft);
        let reported = (0..40).fold(0.0, |_, _| designer.pass(&mut fixed, &mut draft, &mut widths));
        let least = error(&draft.tables);
        assert_relative_eq!(reported, least, max_relative = 0.01);
        assert!(least < 0.9 * without, "{least} against {without}");
        // The reweighting is smoothed, which leaves a little to gain.
        for (j, step) in (0..ORDER).flat_map(|j| [(j, 0.01), (j, 0.05), (j, 0.2)]) {
            for moved in neighbours(&draft.tables, j, step).iter().flatten() {
                assert!(
                    error(moved) > 0.99 * least,
                    "column {j}: {} against {least}",
                    error(moved)
                );
            }
        }
    });
}
