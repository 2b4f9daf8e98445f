//! The network, coloured by bits and by noise gain.

use std::collections::BTreeMap;
use std::io;

use graphquant::graph::Points;
use graphquant::ndarray::{Array1, Array2, Axis};
use graphquant::{Graph, Plan};

use super::charts::{self, Map, Scale};
use super::{Section, before_coding};
use crate::float::Float;
use crate::run::extent;

/// Larger networks are drawn as a grid, which keeps the page small.
const MOST_DOTS: usize = 4000;
const MOST_LINKS: usize = 6000;
const GRID_CELLS: f64 = 64.0;

pub fn sections<T: Float>(
    plan: &Plan<T>,
    gains: &Array2<f64>,
    points: &Points,
    graph: &Graph,
) -> io::Result<Vec<Section>> {
    let places = project(points);
    let bits = plan.bits().mapv(f64::from).sum_axis(Axis(0)) / plan.order() as f64;
    let gains = gains.sum_axis(Axis(0));
    let width = format!("The mean width of a node's messages{}.", before_coding(plan));
    let views = [
        ("Bits by node", &*width, bits, Scale::Linear),
        (
            "Noise gain by node",
            "The squared output error that unit errors in a node's messages cause, over all rounds.",
            gains,
            Scale::Logarithmic,
        ),
    ];
    let costs = plan.costs();
    let sections = views.into_iter().map(|(title, caption, mut values, scale)| {
        values
            .iter_mut()
            .zip(&costs)
            .filter(|node| *node.1 == 0)
            .for_each(|node| *node.0 = f64::NAN);
        let (map, note) = if places.len() > MOST_DOTS {
            (grid(&places, &values), " Each square shows the mean of its nodes.")
        } else {
            (
                dots(&places, &values, graph),
                if costs.contains(&0) { " Grey nodes send nothing." } else { "" },
            )
        };
        Ok(Section { title, caption: format!("{caption}{note}"), body: charts::map(&map, scale)? })
    });
    sections.collect()
}

/// Degrees of longitude shrink away from the equator.
fn project(points: &Points) -> Vec<(f64, f64)> {
    let [south, north] = extent(points.positions().iter().map(|position| position[1]));
    let shrink =
        if points.is_geographic() { south.midpoint(north).to_radians().cos() } else { 1.0 };
    points.positions().iter().map(|&[x, y]| (x * shrink, y)).collect()
}

fn dots(places: &[(f64, f64)], values: &Array1<f64>, graph: &Graph) -> Map {
    let edges = (graph.edge_count() <= MOST_LINKS).then(|| graph.edges()).into_iter().flatten();
    Map {
        places: places.iter().copied().zip(values.iter().copied()).collect(),
        links: edges.map(|(from, to, _)| [places[from], places[to]]).collect(),
        cell: None,
    }
}

fn grid(places: &[(f64, f64)], values: &Array1<f64>) -> Map {
    let [left, right] = extent(places.iter().map(|place| place.0));
    let [bottom, top] = extent(places.iter().map(|place| place.1));
    let side = Some((right - left).max(top - bottom) / GRID_CELLS).filter(|side| side.is_normal());
    let side = side.unwrap_or(1.0);
    let index = |offset: f64| (offset / side).min(GRID_CELLS - 1.0) as u32;
    let mut cells: BTreeMap<[u32; 2], (f64, f64)> = BTreeMap::new();
    for (&(x, y), value) in places.iter().zip(values).filter(|node| !node.1.is_nan()) {
        let (sum, count) = cells.entry([x - left, y - bottom].map(index)).or_default();
        (*sum, *count) = (*sum + value, *count + 1.0);
    }
    let means = cells
        .into_iter()
        .map(|(cell, (sum, count))| (cell.map(|index| f64::from(index) + 0.5).into(), sum / count));
    Map { places: means.collect(), links: Vec::new(), cell: Some(1.0) }
}
