//! What the targets share.

pub mod edit;
pub mod files;
pub mod network;
pub mod problem;
pub mod settings;
pub mod table;

use std::collections::HashSet;

use graphquant::Graph;
use graphquant::graph::Symmetrize;
use graphquant::io::{Gaps, Named, Problem, TextFile};

/// Returns what was read. An error must be printable, and point into the file.
pub fn read<T>(bytes: &[u8], reader: impl Fn(&TextFile) -> Result<T, Problem>) -> Option<T> {
    let lines = 1 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count();
    let check = |problem: &Problem| {
        assert!(problem.line().is_none_or(|line| (1..=lines).contains(&line)), "{problem}");
        assert!(!problem.to_string().contains(char::is_control), "{problem:?}");
    };
    TextFile::from_bytes("fuzz", bytes).and_then(|file| reader(&file)).inspect_err(check).ok()
}

/// Each node has one id of its own.
pub fn check_ids(ids: &[String], nodes: usize) {
    assert_eq!(ids.len(), nodes);
    assert_eq!(ids.iter().filter(|id| !id.is_empty()).collect::<HashSet<_>>().len(), nodes);
}

/// A graph that reads without a rule is unchanged by taking the larger direction, and so are
/// distances. `configure` applies the settings.
pub fn check_graph(bytes: &[u8], configure: impl Fn(TextFile) -> TextFile) {
    let graph = |rule| read(bytes, |file| configure(file.clone()).graph(rule));
    if let Some(larger) = graph(Some(Symmetrize::Max)) {
        check_named(&larger, larger.get());
        assert!(graph(None).is_none_or(|plain| plain.get() == larger.get()));
    }
    let distances = |rule| read(bytes, |file| configure(file.clone()).distances(rule));
    if let Some(shorter) = distances(Some(Symmetrize::Max)) {
        let all = shorter.get().all().expect("lengths that were read can be weighed");
        check_named(&shorter, &all);
        assert!(all.edges().all(|(from, to, weight)| from != to && weight <= 1.0));
        for fewer in [shorter.get().nearest(1), shorter.get().within(2.0)] {
            assert!(fewer.unwrap().edge_count() <= all.edge_count());
        }
        assert!(distances(None).is_none_or(|plain| plain.get().all().unwrap() == all));
    }
}

/// Each node of the graph that a file gave has an id, and each edge a weight.
pub fn check_named<T>(file: &Named<T>, graph: &Graph) {
    check_ids(file.ids(), graph.node_count());
    check_printable(file.description(), file.warnings());
    assert!(graph.edges().all(|(.., weight)| weight > 0.0 && weight.is_finite()));
}

/// Nothing from a file can control a terminal.
pub fn check_printable(description: &str, warnings: &[Problem]) {
    assert!(!description.contains(char::is_control), "{description:?}");
    assert!(!warnings.iter().any(|warning| warning.to_string().contains(char::is_control)));
}

/// Positions that were read can be joined.
pub fn check_points(bytes: &[u8], configure: impl Fn(TextFile) -> TextFile) {
    let Some(points) = read(bytes, |file| configure(file.clone()).points()) else { return };
    check_named(&points, &points.get().nearest(2).unwrap());
}

/// Readings for a path of three nodes are finite, and theirs are all written, in rows of one length.
pub fn check_signals(bytes: &[u8], ids: [&str; 3], configure: impl Fn(TextFile) -> TextFile) {
    let ids = ids.map(String::from);
    let path = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)]).unwrap();
    let Some(signals) =
        read(bytes, |file| configure(file.clone()).signals(&ids, Gaps::FromNeighbours(&path)))
    else {
        return;
    };
    check_ids(signals.ids(), signals.values().nrows());
    check_printable(signals.description(), signals.warnings());
    assert_eq!(signals.ids()[..3], ids);
    assert!(!signals.values().is_empty() && signals.values().iter().all(|value| value.is_finite()));

    let mut csv = Vec::new();
    signals.write_csv(&signals.values(), &mut csv).unwrap();
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&csv[..]);
    let rows: Vec<_> = reader.records().map(|row| row.expect("rows of one length")).collect();
    let cells: Vec<&str> = rows.iter().flatten().collect();
    let is_number = |cell: &str| cell.replace(',', ".").replace('−', "-").parse::<f64>().is_ok();
    let mut parts = cells.iter().flat_map(|cell| cell.split(';'));
    assert!(parts.all(|part| !part.starts_with(['=', '@', '+', '-', '＝']) || is_number(part)));
    let numbers: Vec<f64> = cells.iter().filter_map(|cell| cell.parse().ok()).collect();
    assert!(
        signals.values().iter().take(3 * signals.values().ncols()).all(|own| numbers.contains(own))
    );
}
