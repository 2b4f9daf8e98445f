//! Filtering speed beside Intel MKL, on two threads: `PYTHON=... cargo bench --bench peer`.
//!
//! `mkl_peer.py` says what that Python needs. All contenders take short turns, again and again, so
//! that a busy machine slows them alike. Each ratio is the median over those rounds.
//! With `-- stream`, a stream takes part too, which takes minutes to plan.

#[allow(dead_code, reason = "the sprs baseline has its own benchmark")]
mod common;

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use anyhow::{Context, Result};
use graphquant::run::{Prepared, RunOptions};
use graphquant::{Bounds, Budget, Laplacian, Planner, PolynomialFilter};

use crate::common::{Baseline, ORDER};

const NODES: usize = 100_000;
const THREADS: usize = 2;
const ROUNDS: usize = 21;
const SAMPLES: usize = 64;
const STREAM_ORDER: usize = 3;

struct Peer {
    process: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Peer {
    fn start(folder: &Path) -> Result<Self> {
        let mut process = Command::new(env::var_os("PYTHON").unwrap_or("python3".into()))
            .args([
                Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/mkl_peer.py"),
                folder.into(),
            ])
            .env("MKL_NUM_THREADS", THREADS.to_string())
            // Its idle threads would otherwise spin for 200 ms, into our turn.
            .env("KMP_BLOCKTIME", "2")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start Python; set PYTHON")?;
        let answers = BufReader::new(process.stdout.take().context("no pipe")?).lines();
        Ok(Self { process, answers })
    }

    fn seconds(&mut self, way: &str, signals: usize, runs: usize) -> Result<f64> {
        writeln!(self.process.stdin.as_ref().context("no pipe")?, "{way} {signals} {runs}")?;
        let seconds: f64 = self.answers.next().context("the peer has stopped")??.parse()?;
        std::thread::sleep(std::time::Duration::from_millis(10));
        Ok(seconds / runs as f64)
    }
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global()?;
    let (laplacian, filter) = (Laplacian::normalized(&common::geometric(NODES)?), common::filter());
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(ORDER);
    let plan = planner.plan(Budget::PerMessage(4.0))?;
    let (prepared, polynomial) =
        (Prepared::new(&laplacian)?, filter.polynomial(&laplacian, ORDER)?);

    // Its outputs approach the same filter's, from fewer rounds and more bits.
    let samples = common::slow_readings(NODES, SAMPLES);
    let streaming = planner.order(STREAM_ORDER).samples(&samples);
    let has_stream = env::args().any(|argument| argument == "stream");
    let stream = has_stream.then(|| streaming.stream(Budget::PerMessage(8.0))).transpose()?;

    let folder = tempfile::tempdir()?;
    let save = |name: &str, bytes: Vec<u8>| fs::write(folder.path().join(name), bytes);
    let floats = |values: &[f64]| values.iter().flat_map(|value| value.to_ne_bytes()).collect();
    let indices = |values: Vec<usize>| {
        values.into_iter().flat_map(|index| (index as i32).to_ne_bytes()).collect()
    };
    let (starts, columns, values) = Baseline::new(&laplacian)?.shift.into_raw_storage();
    save("starts", indices(starts))?;
    save("columns", indices(columns))?;
    save("values", floats(&values))?;
    save("coefficients", floats(polynomial.coefficients()))?;
    let mut peer = Peer::start(folder.path())?;

    println!("| Signals | Filter | Time | Times faster than usual MKL | Tuned MKL | SciPy |");
    for (count, runs) in [(1, 20), (64, 2)] {
        let signals = common::readings::<f64>(NODES, count);
        let mut output = prepared.apply(&polynomial, &signals)?;
        for (name, values) in [("signals", &signals), ("expected", &output)] {
            save(&format!("{name}-{count}"), floats(&Vec::from_iter(values.iter().copied())))?;
        }
        let mut rounds = Vec::new();
        for _ in 0..ROUNDS {
            let fresh = plan.clone();
            // Whoever goes first after the other process finds a core asleep, so each side has a
            // run that is not timed. SciPy's uses one core, and goes before both.
            let plain = peer.seconds("plain", count, 1)?;
            peer.seconds("tuned", count, runs)?;
            let [usual, tuned] =
                [peer.seconds("usual", count, runs)?, peer.seconds("tuned", count, runs)?];
            seconds(runs, || plan.run_into(&signals, RunOptions::new(), &mut output))?;
            rounds.push([
                usual,
                tuned,
                plain,
                seconds(runs, || plan.run_into(&signals, RunOptions::new(), &mut output))?,
                seconds(runs, || prepared.apply_into(&polynomial, &signals, &mut output))?,
                seconds(1, || fresh.run_into(&signals, RunOptions::new(), &mut output))?,
                seconds(runs, || plan.run_many(&signals))?,
                seconds(1, || polynomial.apply(&laplacian, &signals))?,
                seconds(1, || stream.as_ref().map(|own| own.run_many(&signals)).transpose())?,
            ]);
        }
        let median = |figure: &dyn Fn(&[f64; 9]) -> f64| {
            let mut all: Vec<f64> = rounds.iter().map(figure).collect();
            all.sort_by(f64::total_cmp);
            all[ROUNDS / 2]
        };
        let names = [
            "quantized",
            "unquantized",
            "quantized, first run",
            "quantized, new output",
            "unquantized, unprepared",
        ];
        let names = [&names[..], &["stream"][..has_stream.into()]].concat();
        for (which, name) in (0..).zip(["usual MKL", "tuned MKL", "SciPy"].iter().chain(&names)) {
            let time = 1e3 * median(&|round| round[which]);
            let [usual, tuned, plain] =
                [0, 1, 2].map(|peer| median(&|round| round[peer] / round[which]));
            println!("| {count} | {name} | {time:.1} ms | {usual:.2} | {tuned:.2} | {plain:.2} |");
        }
    }
    peer.process.wait()?;
    Ok(())
}

fn seconds<R>(runs: usize, mut work: impl FnMut() -> graphquant::Result<R>) -> Result<f64> {
    let start = Instant::now();
    (0..runs).try_for_each(|_| work().map(|result| drop(std::hint::black_box(result))))?;
    Ok(start.elapsed().as_secs_f64() / runs as f64)
}
