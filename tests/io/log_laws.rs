//! Two laws, on logs that are untidy in many ways at once.

use std::time::Duration;

use graphquant::io::{Gaps, OutOfBounds, Problem, ProblemKind, Setting, Signals, TextFile};
use graphquant::{Bounds, Graph};
use ndarray::{Array2, Axis};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const START: u64 = 1_704_096_000; // 2024-01-01T08:00:00Z
const BOUNDS: (f64, f64) = (-10.0, 70.0);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Fault {
    None,
    Empty,
    Absent,
    Word,
    Code,
    Spike,
}

/// Nodes on a path report once a period. Node 1 may have a fault in the second.
#[derive(Debug, Clone)]
struct Log {
    nodes: usize,
    periods: usize,
    period: u64,
    is_wide: bool,
    spelling: u8,
    /// In hundredths of the period, for each node; then what is added in each period.
    delays: Option<(Vec<u64>, Vec<u64>)>,
    has_pressure: bool,
    fault: Fault,
    repeated_row: Option<usize>,
    repeated_header: Option<usize>,
    is_by_node: bool,
}

fn logs() -> impl Strategy<Value = Log> {
    use Fault::*;
    let sizes = (3..7_usize, 3..9_usize, prop::sample::select(&[100, 300, 600, 3600][..]));
    let delays = (prop::collection::vec(0..10_u64, 7), prop::collection::vec(0..3_u64, 9));
    let forms = (any::<bool>(), 0..4_u8, prop::option::of(delays), any::<bool>(), any::<bool>());
    let fault = prop::sample::select(&[None, Empty, Absent, Word, Code, Spike][..]);
    let repeats = (prop::option::of(0..99_usize), prop::option::of(0..99_usize));
    (sizes, forms, fault, repeats).prop_map(|(sizes, forms, fault, repeats)| Log {
        nodes: sizes.0,
        periods: sizes.1,
        period: sizes.2,
        is_wide: forms.0,
        spelling: forms.1,
        delays: forms.2,
        has_pressure: forms.3,
        is_by_node: forms.4 && !forms.0,
        fault,
        // Without a flag, each row of a wide table is a signal of its own.
        repeated_row: repeats.0.filter(|_| !forms.0),
        repeated_header: repeats.1,
    })
}

impl Log {
    fn ids(&self) -> Vec<String> {
        (0..self.nodes).map(|node| format!("n{node}")).collect()
    }

    /// Linear along the path, so the mean of a node's two neighbours is its own reading.
    fn truth(&self) -> Array2<f64> {
        let reading = |(node, period)| 10.5 + 4.0 * node as f64 + 0.25 * (period * 3 % 7) as f64;
        Array2::from_shape_fn((self.nodes, self.periods), reading)
    }

    /// Odd nodes spell their times in another way.
    fn spell(&self, seconds: u64, node: usize) -> String {
        let clock = |shift: u64| {
            let since_midnight = (seconds + shift) % 86_400;
            let [hour, minute] = [since_midnight / 3600, since_midnight / 60 % 60];
            format!("{hour:02}:{minute:02}:{:02}", seconds % 60)
        };
        match (self.spelling, node % 2) {
            (0, 0) => format!("2024-01-01T{}", clock(0)),
            (0, _) => format!("2024-01-01 {}", clock(0)),
            (1, 0) => format!("2024-01-01T{}Z", clock(0)),
            (1, _) => format!("2024-01-01T{}+01:00", clock(3600)),
            (2, _) => seconds.to_string(),
            _ => clock(0),
        }
    }

    fn seconds(&self, node: usize, period: usize) -> u64 {
        // Even with equal delays, no two nodes agree.
        let delay =
            self.delays.as_ref().map(|(own, drift)| (own[node] * 7 + node as u64, drift[period]));
        START
            + self.period * period as u64
            + delay.map_or(0, |own| (own.0 + own.1) * self.period / 100)
    }

    /// The header and the rows.
    fn lines(&self) -> Vec<String> {
        let truth = self.truth();
        let fields = if self.has_pressure { &["temp", "pascal"][..] } else { &["temp"] };
        let mut entries = Vec::new();
        for period in 0..self.periods {
            for &field in fields {
                for node in 0..self.nodes {
                    let cell = match self.fault {
                        _ if field == "pascal" => format!("{}.5", 101_300 - 90 * node - period),
                        _ if (node, period) != (1, 1) => truth[(node, period)].to_string(),
                        Fault::None => truth[(node, period)].to_string(),
                        Fault::Absent => continue,
                        Fault::Empty => String::new(),
                        Fault::Word => "mq".into(),
                        Fault::Code => "-9999".into(),
                        Fault::Spike => "122.15".into(),
                    };
                    entries.push((self.seconds(node, period), field, node, cell));
                }
            }
        }
        if self.is_by_node {
            entries.sort_by_key(|entry| entry.2);
        }
        let long = |(seconds, field, node, cell): &(u64, &str, usize, String)| {
            format!("{},n{node},{field},{cell}", self.spell(*seconds, *node))
        };
        let wide = |row: &[(u64, &str, usize, String)]| {
            let cell = |node| row.iter().find(|own| own.2 == node).map_or("", |own| &own.3);
            let cells: Vec<&str> = (0..self.nodes).map(cell).collect();
            format!("{},{},{}", self.spell(row[0].0, row[0].2), row[0].1, cells.join(","))
        };
        let (header, mut lines): (String, Vec<String>) = if self.is_wide {
            let rows = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
            (format!("time,field,{}", self.ids().join(",")), rows.map(wide).collect())
        } else {
            ("time,id,field,value".into(), entries.iter().map(long).collect())
        };
        lines.extend(self.repeated_row.map(|row| lines[row % lines.len()].clone()));
        if let Some(row) = self.repeated_header {
            lines.insert(row % lines.len(), header.clone());
        }
        lines.insert(0, header);
        lines
    }

    /// Reads `lines`, and does what each error and each doubt of a result advises until none is left.
    /// Returns the last reading, and the advice.
    fn follow_advice(&self, lines: &[String]) -> (Signals, Vec<String>) {
        let graph =
            Graph::from_edges(self.nodes, (1..self.nodes).map(|n| (n - 1, n, 1.0))).unwrap();
        let mut file = TextFile::from_bytes("log", lines.join("\n").as_bytes()).unwrap();
        let bounded =
            |file: TextFile, beyond| file.with_bounds(Bounds::interval(BOUNDS.0, BOUNDS.1), beyond);
        if self.fault == Fault::Spike {
            file = bounded(file, OutOfBounds::Refuse);
        }
        if self.fault == Fault::Spike && self.has_pressure {
            // Whoever gives a temperature's bounds knows which rows they want.
            file = file.with_rows_where("field", "temp");
        }
        let mut gaps = Gaps::Refuse;
        let mut followed = Vec::new();
        while followed.len() < 6 {
            let problem: Problem = match file.signals(&self.ids(), gaps) {
                Err(problem) => problem,
                Ok(signals) => {
                    let mut warnings = signals.warnings().iter();
                    match warnings.find(|own| own.kind() == ProblemKind::Implausible) {
                        Some(warning) => warning.clone(),
                        None => return (signals, followed),
                    }
                }
            };
            followed.push(format!("{:?} {:?}", problem.setting(), problem.suggestion()));
            match (problem.setting(), problem.suggestion()) {
                (Some(Setting::Resampling), Some(step)) => {
                    file = file.with_resampling(duration(step))
                }
                (Some(Setting::GapSpellings), Some(word)) => file = file.with_gap_spellings([word]),
                (Some(Setting::Rows), Some(condition)) => {
                    let (column, value) = condition.split_once('=').unwrap();
                    file = file.with_rows_where(column, value);
                }
                (Some(Setting::Bounds), _) => {
                    file = bounded(file, OutOfBounds::Gap);
                    gaps = Gaps::FromNeighbours(&graph);
                }
                (None, _) if problem.kind() == ProblemKind::Gaps => {
                    gaps = Gaps::FromNeighbours(&graph)
                }
                _ => panic!("no advice to follow in: {problem}\n{}", lines.join("\n")),
            }
        }
        panic!("the advice goes round in circles: {followed:?}\n{}", lines.join("\n"));
    }

    /// The same log with channels outside the graph: huge, patchy, broken, repeated and at other times.
    fn with_strangers(&self, strangers: &[(usize, u64, u8)]) -> Vec<String> {
        let cell =
            |choice: u8| ["91200", "", "ERR", "-9999", "\"1,250\"", "3.5"][usize::from(choice % 6)];
        let mut lines = self.lines();
        if self.is_wide {
            let header = lines[0].clone();
            for (row, line) in lines.iter_mut().enumerate() {
                let own = |shift: usize| cell(strangers[(row + shift) % strangers.len()].2);
                *line += &if *line == header {
                    ",volts,volts".into()
                } else {
                    format!(",{},{}", own(0), own(1))
                };
            }
            return lines;
        }
        for &(place, delay, choice) in strangers {
            let seconds = self.seconds(0, place % self.periods) + delay * delay * 40;
            let time = if choice == 17 { "never".into() } else { self.spell(seconds, 0) };
            let field = ["temp", "volts"][usize::from(choice / 6 % 2)];
            let line = format!("{time},x{},{field},{}", place % 3, cell(choice));
            lines.insert(1 + place % lines.len(), line);
        }
        lines
    }
}

fn duration(text: &str) -> Duration {
    let (count, unit) = text.split_at(text.find(char::is_alphabetic).unwrap());
    let seconds = [("s", 1), ("min", 60), ("h", 3600)].into_iter().find(|own| own.0 == unit);
    Duration::from_secs(count.parse::<u64>().unwrap() * seconds.expect(text).1)
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(27), failure_persistence: None, ..Config::default() })]

    #[test]
    fn advice_that_is_followed_leads_to_the_right_readings(log in logs()) {
        let lines = log.lines();
        let (signals, followed) = log.follow_advice(&lines);
        prop_assert_eq!(signals.values(), log.truth(), "{:?}\n{}", followed, lines.join("\n"));
    }

    #[test]
    fn nothing_outside_the_graph_changes_a_node_inside_it(
        log in logs(),
        strangers in prop::collection::vec((0..99_usize, 0..9_u64, 0..18_u8), 1..30),
    ) {
        let (plain, advice) = log.follow_advice(&log.lines());
        let lines = log.with_strangers(&strangers);
        let (crowded, crowded_advice) = log.follow_advice(&lines);
        let values = crowded.values();
        let inside = values.slice_axis(Axis(0), (..log.nodes).into());
        prop_assert_eq!((inside, crowded_advice), (plain.values(), advice), "{}", lines.join("\n"));
        prop_assert!(values.iter().all(|value| value.is_finite()));
    }
}
