//! The host's part: it makes the plan and the stream, cuts their slices, and runs the
//! whole network for comparison.

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;
use std::{env, fs};

use graphquant::code::Predictive;
use graphquant::ndarray::Array2;
use graphquant::node::Link;
use graphquant::protocol::{Deployment, Radio, Schedule};
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Response};

const NODES: usize = 5;
const READINGS_PER_FRAME: usize = 16;
const EPOCHS: usize = 4;

/// Slow waves with a little noise.
fn temperatures(first: usize, count: usize) -> Array2<f32> {
    Array2::from_shape_fn((NODES, count), |(node, index)| {
        let (place, time) = (node as f32, (first + index) as f32);
        20.0 + 3.0 * (0.05 * time + 0.4 * place).sin() + 0.1 * (time * (place + 7.3)).sin()
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    // Node 0 has four neighbours, and the others two each.
    let edges = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (3, 4)].map(|(a, b)| (a, b, 1.0));
    let laplacian = Laplacian::random_walk(&Graph::from_edges(NODES, edges)?);
    let samples = temperatures(0, 256);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(0.0, 40.0))
        .samples(&samples)
        .link(Link::IEEE_802_15_4);
    let stream = planner.clone().order(3).delay(1).stream(Budget::PerMessage(8.0))?;
    let plan: Plan<f32> = planner
        .code(Predictive)
        .readings_per_frame(READINGS_PER_FRAME)
        .order(4)
        .plan(Budget::PerMessage(4.0))?;
    let mut readings = temperatures(256, EPOCHS * READINGS_PER_FRAME);
    // Nothing like the samples, but within the bounds.
    (readings[[0, 20]], readings[[3, 21]]) = (40.0, 0.0);
    let outputs = plan.run_many(&readings)?.values;
    let streamed = stream.run_many(&readings)?.values;
    let period = Duration::from_secs(1);
    let schedule =
        Schedule::new(&plan, READINGS_PER_FRAME, Radio::NRF52840, period, &[])?.copies(3);
    let scheduled = Deployment::scheduled(schedule);
    let asking = Deployment::asking(READINGS_PER_FRAME, Duration::from_millis(20), None);

    // `Debug` prints floats so that they parse to the same bits.
    let mut source = format!("const READINGS_PER_FRAME: usize = {READINGS_PER_FRAME};\n");
    let links = Vec::from_iter(edges.iter().flat_map(|&(a, b, _)| [(a, b), (b, a)]));
    source += &format!("const LINKS: &[(u64, u64)] = &{links:?};\n");
    source += &format!("static SITES: [Site; {NODES}] = [\n");
    for node in 0..NODES {
        let slice = plan.node(node)?;
        let (asking, slots) = (asking.slice(&slice)?, scheduled.slice(&slice)?);
        let (readings, outputs) = (readings.row(node).to_vec(), outputs.row(node).to_vec());
        let stream = stream.node(node)?.to_bytes()?;
        let streamed = streamed.row(node).to_vec();
        source += &format!(
            "Site {{ asking: &{asking:?}, slots: &{slots:?}, \
             readings: &{readings:?}, outputs: &{outputs:?}, \
             stream: &{stream:?}, streamed: &{streamed:?} }},\n"
        );
    }
    fs::write(PathBuf::from(env::var("OUT_DIR")?).join("sites.rs"), source + "];\n")?;

    println!("cargo::rustc-link-search={}", env::var("CARGO_MANIFEST_DIR")?);
    println!("cargo::rustc-link-arg-bins=-Tlink.x");
    println!("cargo::rerun-if-changed=memory.x");
    Ok(())
}
