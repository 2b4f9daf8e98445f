//! Graphs, positions and readings from text files, as people save them.
//!
//! | File | Reader |
//! |---|---|
//! | an edge list, a dense matrix or a Matrix Market file | [`TextFile::graph`] |
//! | the same, with lengths for weights | [`TextFile::distances`] |
//! | a table of positions | [`TextFile::points`] |
//! | a table of readings, wide or long | [`TextFile::signals`] |
//!
//! Encoding, separator, header and layout are detected, and each result describes what was
//! understood. Where a file leaves doubt, a [`Problem`] names the [`Setting`] that settles it.
//! Nodes are named by text ids.
//!
//! ```
//! use graphquant::io::{Gaps, TextFile};
//!
//! let edges = TextFile::from_bytes("edges.csv", b"source,target\nhall,lab\nlab,roof\n")?;
//! let network = edges.graph(None)?;
//! assert_eq!(network.ids(), ["hall", "lab", "roof"]);
//!
//! let log = TextFile::from_bytes("log.csv", b"time;roof;lab;hall\n08:00;4,5;NA;19,5\n")?;
//! let signals = log.signals(network.ids(), Gaps::FromNeighbours(network.get()))?;
//! assert_eq!(signals.values().column(0).to_vec(), [19.5, 12.0, 4.5]);
//! # Ok::<(), graphquant::Error>(())
//! ```

mod coordinates;
mod foreign;
mod formulas;
mod graph;
mod header;
mod ids;
mod names;
mod node_list;
mod numbers;
mod problem;
mod separator;
mod sequences;
mod settings;
mod signals;
mod table;
mod text;
mod times;

pub use self::graph::Distances;
pub use self::ids::Named;
pub use self::problem::{Problem, ProblemKind};
pub use self::settings::{Layout, Setting};
pub use self::signals::{Gaps, OutOfBounds, Signals};
pub use self::text::TextFile;

type Result<T> = std::result::Result<T, Problem>;
