//! The command line, run as users run it.

mod banks;
mod cluster;
mod demo;
mod failures;
mod filter;
mod frames;
mod joining;
#[cfg(target_os = "linux")]
mod namespaces;
#[cfg(unix)]
mod pipes;
mod plan;
#[path = "../deploy/ports.rs"]
mod ports;
mod raw_logs;
mod real_data;
mod report;
mod sensor_files;
mod slices;
mod streams;

use std::fs;
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A folder to run in. It starts with a path of three nodes, as edges and as positions.
struct Folder(TempDir);

struct Finished {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

const PATH: &str = "filter --graph edges.csv --signal readings.csv";

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("edges.csv", "source,target/a,b/b,c");
        folder.write("places.csv", "id,x,y/a,0,0/b,1,0/c,3,0");
        folder.write("readings.csv", "id,s,t/c,0,-2/a,1,4/b,0,1");
        folder
    }

    /// Lines are separated by `/`.
    fn write(&self, name: &str, lines: &str) {
        fs::write(self.0.path().join(name), lines.replace('/', "\n")).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Arguments are separated by spaces. Those that start with `../` are relative to the crate.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_graphquant"));
        let from_crate = concat!(env!("CARGO_MANIFEST_DIR"), "/../");
        let arguments =
            arguments.split_whitespace().map(|word| word.replacen("../", from_crate, 1));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    fn spawn(&self, arguments: &str) -> Child {
        self.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn run(&self, arguments: &str) -> Finished {
        self.command(arguments).output().unwrap().into()
    }

    #[track_caller]
    fn fail(&self, arguments: &str, status: i32, cause: &str) {
        let finished = self.run(arguments);
        assert_eq!((finished.status, finished.stdout.as_str()), (Some(status), ""), "{arguments}");
        assert!(finished.stderr.contains(cause), "{arguments}: {}", finished.stderr);
    }

    #[track_caller]
    fn succeed(&self, arguments: &str) -> Finished {
        let finished = self.run(arguments);
        assert_eq!(finished.status, Some(0), "{arguments}: {}", finished.stderr);
        finished
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.succeed(&format!("{arguments} --json")).stdout).unwrap()
    }

    /// The filtered table.
    #[track_caller]
    fn output(&self, arguments: &str) -> String {
        self.succeed(&format!("{arguments} --output out.csv"));
        self.read("out.csv")
    }
}

#[track_caller]
fn number(json: &Value, key: &str) -> f64 {
    json[key].as_f64().unwrap_or_else(|| panic!("no {key} in {json}"))
}

/// Each row below the header, as its first cell and its numbers.
fn rows(csv: &str) -> Vec<(&str, Vec<f64>)> {
    let rows = csv.lines().skip(1).map(|line| line.split_once(',').unwrap());
    rows.map(|(id, cells)| (id, cells.split(',').map(|cell| cell.parse().unwrap()).collect()))
        .collect()
}

/// Compares the cells that `expected` has.
#[track_caller]
fn assert_close(csv: &str, expected: &str, tolerance: f64) {
    let (found, expected) = (rows(csv), rows(expected));
    assert_eq!(found.len(), expected.len());
    for ((id, values), (expected_id, expected)) in found.into_iter().zip(expected) {
        assert_eq!(id, expected_id);
        approx::assert_abs_diff_eq!(values[..expected.len()], expected[..], epsilon = tolerance);
    }
}
