//! The MSE against bits.

use plotters::style::RGBColor;

use super::{Figure, row};
use crate::common::method::Method;
use crate::common::plot::{Axis, BLUE, GREEN, GREY, Layer, Mark, PURPLE, Panel, RED};
use crate::study::curves::{Point, Sweep};

const COLUMNS: &[&str] = &[
    "experiment",
    "method",
    "budget_bits_per_message",
    "spent_bits_per_message",
    "spent_bits",
    "measured_mse",
    "standard_error",
    "predicted_mse",
    "share_overspending",
    "share_overloading",
];

/// A panel for each sweep, all on the same axes.
pub fn figure<'a>(name: &'static str, sweeps: impl IntoIterator<Item = &'a Sweep>) -> Figure {
    let sweeps: Vec<&Sweep> = sweeps.into_iter().collect();
    let points = sweeps.iter().flat_map(|sweep| &sweep.curves).flat_map(|curve| &curve.1);
    let errors = points.clone().flat_map(|point| [point.measured.mse, point.predicted]);
    let axes = Panel {
        across: Axis::linear("Bits spent per message", points.map(|point| point.spent)),
        up: Axis::logarithmic("Mean squared error", errors),
        ..Panel::default()
    };
    let panels = sweeps.iter().map(|sweep| panel(sweep, axes.clone())).collect();
    Figure { name, panels, columns: COLUMNS, rows: sweeps.into_iter().flat_map(rows).collect() }
}

fn panel(sweep: &Sweep, mut panel: Panel) -> Panel {
    panel.title = sweep.name.into();
    for (method, points) in &sweep.curves {
        let Some((name, colour)) = look(*method) else { continue };
        let layer = |mark, mse: fn(&Point) -> f64| Layer {
            mark,
            colour,
            places: points.iter().map(|point| (point.spent, mse(point))).collect(),
        };
        panel.layers.push(layer(Mark::Dashes, |point| point.predicted));
        panel.layers.push(layer(Mark::Curve, |point| point.measured.mse));
        panel.legend.push((name, Mark::Curve, colour));
    }
    panel.legend.push(("Each model's prediction", Mark::Dashes, GREY));
    panel
}

/// The greedy allocation is not drawn, since it would hide the optimized one.
fn look(method: Method) -> Option<(&'static str, RGBColor)> {
    match method {
        Method::Unbounded => Some(("Unbounded baseline", PURPLE)),
        Method::Uniform => Some(("Paper, uniform bits", GREEN)),
        Method::Optimized => Some(("Paper, optimized bits", RED)),
        Method::Shaped => Some(("graphquant, shaped", BLUE)),
        _ => None,
    }
}

fn rows(sweep: &Sweep) -> impl Iterator<Item = Vec<String>> {
    sweep.curves.iter().flat_map(|(method, points)| {
        points.iter().map(|point| {
            let Point { spent, total, measured, predicted, overspending, overloading, .. } = *point;
            let (budget, mse, error) = (point.budget.into(), measured.mse, measured.standard_error);
            let numbers = [budget, spent, total, mse, error, predicted, overspending, overloading];
            row(&[sweep.name, method.name()], &numbers)
        })
    })
}
