//! Readings for a path of three nodes are finite, and are written as a table of the same size.
#![no_main]

use graphquant::Graph;
use graphquant::io::Gaps;
use graphquant_fuzz::{check_ids, read};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let ids = ["1", "2", "a"].map(String::from);
    let path = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)]).unwrap();
    let Some(signals) = read(bytes, |file| file.signals(&ids, Gaps::FromNeighbours(&path))) else {
        return;
    };
    check_ids(signals.ids(), signals.values().nrows());
    assert_eq!(signals.ids()[..3], ids);
    assert!(!signals.values().is_empty() && signals.values().iter().all(|value| value.is_finite()));

    let mut csv = Vec::new();
    signals.write_csv(&signals.values(), &mut csv).unwrap();
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&csv[..]);
    let rows: Vec<_> = reader.records().map(|row| row.expect("rows of one length")).collect();
    let cells: Vec<&str> = rows.iter().flatten().collect();
    let is_number = |cell: &str| cell.replace(',', ".").replace('−', "-").parse::<f64>().is_ok();
    assert!(cells.iter().all(|cell| !cell.starts_with(['=', '@', '+', '-']) || is_number(cell)));
    let numbers: Vec<f64> = cells.iter().filter_map(|cell| cell.parse().ok()).collect();
    assert!(signals.values().iter().all(|value| numbers.contains(value)));
});
