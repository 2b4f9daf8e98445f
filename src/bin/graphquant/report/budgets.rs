//! Error against budget, for each method.

use std::collections::HashMap;
use std::io;

use graphquant::ndarray::{Array2, Axis as ArrayAxis, Slice};
use graphquant::{Budget, Graph, Plan};

use super::charts::{self, Axis, Line, Scale};
use super::{Report, Section};
use crate::float::Float;
use crate::format::{counted, figure};
use crate::methods::METHODS;
use crate::planned::Planned;
use crate::progress::Bar;
use crate::run::Errors;

const BITS: [f64; 6] = [2.0, 3.0, 4.0, 5.0, 6.0, 8.0];
/// Each point takes a plan, so a larger network is represented by a part of this size.
const MOST_NODES: usize = 500;
const MOST_SIGNALS: usize = 256;

pub fn section<T: Float>(report: &Report<'_, T>) -> io::Result<Option<Section>> {
    let (graph, order) = (&report.network.graph, report.summary.order);
    if order == 0 || graph.edge_count() == 0 {
        return Ok(None);
    }
    let (nodes, part) = part_of(graph).map_err(io::Error::other)?;
    let design = report.design.on_part(&part);
    let signals = report.signals.map(|signals| {
        let (all, count) = (signals.linked(graph.node_count()), graph.node_count());
        let stride = all.ncols().div_ceil(MOST_SIGNALS);
        let spread = all.slice_axis(ArrayAxis(1), Slice::new(0, None, stride as isize));
        let inputs = 0..signals.tables().len();
        let rows = inputs.flat_map(|input| nodes.iter().map(move |node| input * count + node));
        design.clamped(spread.select(ArrayAxis(0), &rows.collect::<Vec<_>>()))
    });

    let bar = Bar::new("comparing");
    let lines = METHODS.iter().enumerate().map(|(index, method)| {
        let planner = (method.configure)(design.plain_planner().order(order));
        let points = BITS.iter().enumerate().filter_map(|(step, &bits)| {
            bar.show(method.name, index * BITS.len() + step, METHODS.len() * BITS.len());
            let mse = planner
                .plan(Budget::PerMessage(bits))
                .and_then(|plan| mse(&plan, signals.as_ref()));
            mse.ok().filter(|&mse| mse > 0.0).map(|mse| (bits, mse))
        });
        Line { name: method.name.into(), points: points.collect(), is_thick: method.is_default }
    });
    let lines: Vec<Line> = lines.collect();
    if lines.iter().all(|line| line.points.is_empty()) {
        return Ok(None);
    }

    let source = match &signals {
        Some(signals) => format!("Measured on {}", counted(signals.ncols(), "signal")),
        None => "Predicted, without overloads,".into(),
    };
    let mut caption = format!("{source} at order {order}, against the unquantized polynomial.");
    if nodes.len() < graph.node_count() {
        caption +=
            &format!(" A part of {} stands in for the network.", counted(nodes.len(), "node"));
    }
    if lines.iter().any(|line| line.points.len() < BITS.len()) {
        caption += " Points are left out where a method has no plan or no error.";
    }
    let plan = report.planned.map(Planned::messages);
    if plan.is_some_and(|plan| plan.prediction().typical_mse().is_some()) {
        caption += " Unlike this plan, all four are planned for the worst signal, at fixed widths.";
    }
    if let Some(bits) = plan.and_then(crate::summary::mean_bits) {
        caption += &format!(" This plan spends {} bits per message.", figure(bits));
    }
    let body = charts::lines(
        Axis("bits per message", Scale::Whole),
        Axis("MSE", Scale::Logarithmic),
        &lines,
    )?;
    Ok(Some(Section { title: "Error against budget", caption, body }))
}

fn mse(plan: &Plan, signals: Option<&Array2<f64>>) -> graphquant::Result<f64> {
    let Some(signals) = signals else { return Ok(plan.prediction().mse()) };
    Ok(Errors::between(&plan.run_many(signals)?.values, &plan.run_unquantized(signals)?).mse)
}

/// The nodes nearest to one with the median number of links, and the graph among them.
fn part_of(graph: &Graph) -> graphquant::Result<(Vec<usize>, Graph)> {
    if graph.node_count() <= MOST_NODES {
        return Ok(((0..graph.node_count()).collect(), graph.clone()));
    }
    let links = |&node: &usize| graph.neighbours(node).count();
    let mut starts: Vec<usize> = (0..graph.node_count()).filter(|node| links(node) > 0).collect();
    starts.sort_by_cached_key(links);
    let middle = starts.len() / 2;
    starts.rotate_left(middle);

    let (mut nodes, mut places, mut visited) = (Vec::new(), HashMap::new(), 0);
    let mut starts = starts.into_iter();
    while nodes.len() < MOST_NODES {
        let next: Vec<usize> = match nodes.get(visited) {
            Some(&node) => graph.neighbours(node).map(|link| link.0).collect(),
            None => starts.find(|start| !places.contains_key(start)).into_iter().collect(),
        };
        if next.is_empty() {
            break;
        }
        visited += usize::from(visited < nodes.len());
        for node in next {
            if nodes.len() < MOST_NODES && !places.contains_key(&node) {
                places.insert(node, nodes.len());
                nodes.push(node);
            }
        }
    }
    let edges = graph
        .edges()
        .filter_map(|(a, b, weight)| Some((*places.get(&a)?, *places.get(&b)?, weight)));
    let part = Graph::from_edges(nodes.len(), edges)?;
    Ok((nodes, part))
}
