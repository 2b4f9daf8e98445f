//! The file readers.

mod adjacency;
mod coordinates;
mod distances;
mod edge_lists;
mod log_laws;
mod long_tables;
mod matrix_market;
mod public_files;
mod raw_logs;
mod saved_forms;
mod signal_columns;
mod signals;

use std::fmt::Debug;

use graphquant::Graph;
use graphquant::io::{Named, Problem, Setting, Signals, TextFile};

/// A file whose lines are separated by `/`.
fn file(lines: &str) -> TextFile {
    TextFile::from_bytes("test.csv", lines.replace('/', "\n").as_bytes()).unwrap()
}

fn ids(ids: &str) -> Vec<String> {
    ids.split(' ').map(String::from).collect()
}

/// Each edge as `a-b:weight`.
fn edges(graph: &Named<Graph>) -> String {
    let ids = graph.ids();
    let edges = graph.get().edges().map(|(a, b, weight)| format!("{}-{}:{weight}", ids[a], ids[b]));
    edges.collect::<Vec<_>>().join(" ")
}

/// The table with each reading scaled, and its lines separated by `/`.
fn written(signals: &Signals, scale: f64) -> String {
    let mut csv = Vec::new();
    signals.write_csv(&(&signals.values() * scale), &mut csv).unwrap();
    String::from_utf8(csv).unwrap().trim_end().replace('\n', "/")
}

/// What each warning advises.
fn advice(warnings: &[Problem]) -> Vec<Setting> {
    warnings.iter().filter_map(Problem::setting).collect()
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, Problem>, line: Option<usize>, cause: &str) {
    let problem = result.expect_err(cause);
    assert!(problem.to_string().contains(cause), "{problem}");
    assert_eq!(problem.line(), line, "{problem}");
}

#[track_caller]
fn assert_warns(warnings: &[Problem], cause: &str) {
    assert!(warnings.iter().any(|warning| warning.to_string().contains(cause)), "{warnings:?}");
}
