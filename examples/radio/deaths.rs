//! What a dead node does to the others.

use anyhow::Result;
use graphquant::{Graph, Laplacian};

use crate::common::markdown::{Table, scientific};
use crate::common::statistics::{extremes, mean};
use crate::testbed::{FRAME, Testbed};

/// Kills each node in turn, and compares the later epochs with the ideal filter on the rest.
pub fn table(testbed: &Testbed) -> Result<Table> {
    let plan = testbed.coded_plan(FRAME)?;
    let graph = &testbed.case.graph;
    let signals = testbed.signals();
    let beyond = plan.order() + 1;
    // For each distance, the size of each error and whether its output was marked.
    let mut seen: Vec<Vec<(f64, bool)>> = vec![Vec::new(); beyond + 1];
    for dead in 0..graph.node_count() {
        let outcome = testbed.simulator(&plan, FRAME).death(dead, 0, 0).run(&signals)?;
        let edges = graph.edges().filter(|edge| edge.0 != dead && edge.1 != dead);
        let survivors = Laplacian::random_walk(&Graph::from_edges(graph.node_count(), edges)?);
        let errors = &outcome.values - &plan.ideal().apply(&survivors, &signals)?;
        let hops = hops_from(graph, dead, beyond);
        for ((node, time), error) in errors.indexed_iter().filter(|(place, _)| place.1 >= FRAME) {
            seen[hops[node]].push((error.abs(), !outcome.is_exact[[node, time / FRAME]]));
        }
    }

    let header = ["Hops from the dead node", "MSE", "Largest error", "Degraded outputs"];
    let mut table = Table::new("deaths", header);
    for (hops, seen) in seen.iter().enumerate().skip(1).filter(|(_, seen)| !seen.is_empty()) {
        table.push([
            if hops == beyond { format!("{hops} or more") } else { hops.to_string() },
            scientific(mean(seen.iter().map(|each| each.0 * each.0))),
            format!("{:.2}", extremes(seen.iter().map(|each| each.0)).1),
            format!("{:.0}%", 100.0 * mean(seen.iter().map(|each| each.1.into()))),
        ]);
    }
    let unfiltered = (&plan.run_ideal(&signals)? - &signals).abs();
    table.push([
        "Any, without filtering".to_owned(),
        scientific(mean(unfiltered.iter().map(|error| error * error))),
        format!("{:.2}", extremes(unfiltered).1),
        String::new(),
    ]);
    Ok(table)
}

/// Each node's distance from `source`, up to `most`.
fn hops_from(graph: &Graph, source: usize, most: usize) -> Vec<usize> {
    let mut hops = vec![most; graph.node_count()];
    hops[source] = 0;
    for _ in 0..most {
        for (one, other, _) in graph.edges() {
            hops[one] = hops[one].min(hops[other] + 1);
            hops[other] = hops[other].min(hops[one] + 1);
        }
    }
    hops
}
