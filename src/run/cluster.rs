//! Running a plan across machines, on timely dataflow.
//!
//! Each process loads its [`Part`] of a plan file and runs the kernel on it. After each round it
//! sends the packed codes of its border nodes to the processes that hold their neighbours. The
//! output is that of [`Plan::run_with`](crate::Plan::run_with), bit for bit.
//!
//! The links are plain TCP, without authentication or encryption: use a trusted network.
//!
//! ```no_run
//! use std::fs::File;
//!
//! use graphquant::ndarray::Array2;
//! use graphquant::run::{RunOptions, cluster::Cluster};
//! use graphquant::store::PlanFile;
//!
//! # let (process, read_sensor) = (0, |_node: usize| 0.0);
//! let cluster = Cluster::new(["alpha:2101", "beta:2101"], process)?;
//! let part = PlanFile::open(File::open("network.plan")?)?.part(process, 2)?;
//! let readings: Vec<[f64; 1]> = part.nodes().map(|node| [read_sensor(node)]).collect();
//! let (output, traffic) = cluster.run(&part, &Array2::from(readings), RunOptions::new())?;
//! println!("{} outputs for {} bytes", output.values.nrows(), traffic.wire_bytes);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use crate::cluster::{Cluster, ClusterError, Part, Traffic};
