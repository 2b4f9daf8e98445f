//! The Rust side of `run.py`: for each line on standard input, one run and its seconds.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufReader, stdin};
use std::path::PathBuf;
use std::time::Instant;

use graphquant::Plan;
use graphquant::ndarray::Array2;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("name a folder")?);
    let plan: Plan = Plan::load(BufReader::new(File::open(folder.join("plan"))?))?;
    let bytes = fs::read(folder.join("signals"))?;
    let values = Vec::from_iter(bytes.as_chunks().0.iter().map(|&own| f64::from_le_bytes(own)));
    let shape = (plan.node_count(), values.len() / plan.node_count());
    let signals = Array2::from_shape_vec(shape, values)?;
    for _ in stdin().lines() {
        let start = Instant::now();
        std::hint::black_box(plan.run_many(&signals)?);
        println!("{}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
