//! The flags.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, ArgGroup, Args, Parser, Subcommand, ValueEnum};
use graphquant::node::Link;

use crate::filters::{self, Spec};
use crate::slices::SlicesArgs;
use crate::spectrum::Lmax;
use crate::values::{self, ListenAddress, Names};

const EXAMPLES: &str = "\
Examples:
  Smooth readings over each station's five nearest neighbours, at 4 bits per message:
    graphquant filter --coords stations.csv --knn 5 --signal readings.csv --output smooth.csv

  Find how many bits an error needs, and see the plan:
    graphquant filter --graph edges.csv --signal readings.csv --target-mse 1e-4 --report plan.html

  Filter without quantization, filling gaps in the readings:
    graphquant filter --graph roads.mtx --signal speeds.csv --unquantized --filter heat:10 \\
        --missing neighbours --output smooth.csv

  Filter the temperatures in a raw log, in steps of five minutes and without its spikes:
    graphquant filter --graph edges.csv --signal log.csv --where field=temp --resample 5min \\
        --bounds -10:40 --out-of-bounds gap --missing neighbours --output smooth.csv

  Send one small packet per reading, and have each result at once:
    graphquant filter --graph edges.csv --signal readings.csv --train last-month.csv \\
        --stream --link ieee802154 --target-mse 1e-1

  Send the fewest bytes, in frames of 32 readings:
    graphquant filter --graph edges.csv --signal readings.csv --train last-month.csv \\
        --coding entropy --link ieee802154 --target-mse 1e-3

  Split readings into six wavelet bands, band-0.csv to band-5.csv, from one exchange:
    graphquant filter --graph edges.csv --signal readings.csv --bank mexican-hat:6 \\
        --target-mse 1e-2 --output band.csv

  Plan once, and filter any readings within the bounds later:
    graphquant plan --graph edges.csv --bounds -10:40 --bits 5 --output network.plan
    graphquant filter --plan network.plan --signal readings.csv --output smooth.csv

  Give each device its part of a plan:
    graphquant plan --graph edges.csv --bounds -10:40 --link ieee802154 --float f32 \\
        --output network.plan
    graphquant slices --plan network.plan --addresses addresses.csv --output slices";

/// Filter signals on a network whose nodes exchange only a few bits.
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = values::threads, display_order = 100)]
    pub threads: Option<NonZeroUsize>,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Compare the methods on a generated network
    Demo(DemoArgs),
    /// Filter a file of readings, and measure the error
    #[command(after_help = EXAMPLES)]
    Filter(Box<FilterArgs>),
    /// Write a plan file, for filter --plan or for the library
    #[command(after_help = EXAMPLES)]
    Plan(Box<PlanArgs>),
    /// Cut a plan file into one slice for each device
    Slices(Box<SlicesArgs>),
}

#[derive(Debug, Args)]
pub struct DemoArgs {
    /// Seed of the network, the signals and the dither
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

#[derive(Debug, Args)]
#[command(group = ArgGroup::new("network").args(["graph", "coords", "plan"]).required(true))]
pub struct FilterArgs {
    /// Readings: a row or a column for each node, or a row for each node and time. For any file, -
    /// is standard input. A synthesis takes one for each filter
    #[arg(long, value_name = "FILE", required = true)]
    pub signal: Vec<PathBuf>,
    /// A file from graphquant plan, which fixes the graph, the filter, the bits and the seed
    #[arg(long, value_name = "FILE", conflicts_with_all = [
        "symmetrize", "knn", "radius", "theta", "laplacian", "filter", "order", "bits", "budget",
        "target_mse", "cost", "bounds", "scheme", "allocator", "quantizer", "train", "ranges",
        "seed", "unquantized", "report", "distances", "graph_layout", "edge_columns", "height",
        "nodes", "bank", "typical", "coding", "link", "fit_polynomial", "delay", "wanted", "lmax",
    ])]
    pub plan: Option<PathBuf>,
    /// Apply the plain polynomial filter, with exact messages
    #[arg(long, conflicts_with_all = [
        "bits", "budget", "target_mse", "scheme", "allocator", "quantizer", "train", "ranges",
        "cost", "typical", "coding", "frame", "link", "fit_polynomial", "stream", "loss",
    ])]
    pub unquantized: bool,
    #[command(flatten)]
    pub readings: ReadingArgs,
    #[command(flatten)]
    pub graph: GraphArgs,
    #[command(flatten)]
    pub design: DesignArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub cluster: ClusterArgs,
}

#[derive(Debug, Args)]
#[command(group = ArgGroup::new("network").args(["graph", "coords"]).required(true))]
#[command(mut_arg("bounds", |arg| arg.required(true).help("The least and greatest possible reading")))]
#[command(mut_arg("output", |arg| arg.required(true).help("Write the plan")))]
#[command(mut_args(needing_samples))]
pub struct PlanArgs {
    /// The float that the nodes compute in. The C library takes f32
    #[arg(long, value_name = "KIND", default_value = "f64")]
    pub float: FloatKind,
    #[command(flatten)]
    pub graph: GraphArgs,
    #[command(flatten)]
    pub design: DesignArgs,
    #[command(flatten)]
    pub readings: ReadingArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

/// `plan` reads no other readings than samples. But `--by-position` also orders the nodes of `--coords`.
fn needing_samples(arg: Arg) -> Arg {
    let is_about_readings =
        arg.get_help_heading() == Some("Readings") && arg.get_id() != "by_position";
    if is_about_readings { arg.requires("train") } else { arg }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Graph")]
#[command(group = ArgGroup::new("joining").args(["knn", "radius"]).requires("lengths"))]
#[command(group = ArgGroup::new("lengths").args(["coords", "distances"]))]
pub struct GraphArgs {
    /// An edge list, a dense matrix or a Matrix Market file (a matrix without ids has nodes 1 to N)
    #[arg(long, value_name = "FILE")]
    pub graph: Option<PathBuf>,
    /// Read the file as a directed graph, and merge each edge's two directions
    #[arg(long, value_name = "HOW", conflicts_with = "coords")]
    pub symmetrize: Option<Symmetrize>,
    /// The file holds lengths, which are weighted as those from --coords are
    #[arg(long)]
    pub distances: bool,
    /// What the file is, where it could be either
    #[arg(long, value_name = "KIND", conflicts_with = "coords")]
    pub graph_layout: Option<GraphLayout>,
    /// The edge list's columns, by their names in its header
    #[arg(long, value_name = "SOURCE,TARGET[,WEIGHT]", value_parser = values::edge_columns)]
    #[arg(conflicts_with = "coords")]
    pub edge_columns: Option<Names>,
    /// Node positions: columns id, lon and lat, or id, x and y
    #[arg(long, value_name = "FILE", requires = "joining")]
    pub coords: Option<PathBuf>,
    /// The column of a third coordinate (metres for lon and lat)
    #[arg(long, value_name = "NAME", conflicts_with = "graph")]
    pub height: Option<String>,
    /// Keep only the nodes that this file lists, in its order
    #[arg(long, value_name = "FILE")]
    pub nodes: Option<PathBuf>,
    /// Join each node to its K nearest
    #[arg(long, value_name = "K")]
    pub knn: Option<NonZeroUsize>,
    /// Join nodes at most R apart (kilometres for lon and lat)
    #[arg(long, value_name = "R", value_parser = values::not_negative, allow_hyphen_values = true)]
    pub radius: Option<f64>,
    /// An edge of length l weighs exp(-l²/T) [default: the mean l²]
    #[arg(long, value_name = "T", value_parser = values::positive, allow_hyphen_values = true)]
    #[arg(requires = "lengths")]
    pub theta: Option<f64>,
}

/// How to read the signal file and the training file.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Readings")]
pub struct ReadingArgs {
    /// Fill gaps in the readings, which are otherwise an error
    #[arg(long, value_name = "HOW")]
    pub missing: Option<Missing>,
    /// A further spelling of a gap, such as -9999; may be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub na: Vec<String>,
    /// A reading beyond --bounds, or a plan's, is an error, the nearer bound or a gap [default: error]
    #[arg(long, value_name = "HOW")]
    pub out_of_bounds: Option<Beyond>,
    /// Floor times to multiples of this, such as 30s, 5min or 1h, and average the readings in each step
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    pub resample: Option<Duration>,
    /// Filter only the rows that have this value; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = values::condition)]
    pub conditions: Vec<(String, String)>,
    /// The column of node ids, by name or by number from 1
    #[arg(long, value_name = "NAME")]
    pub id_column: Option<String>,
    /// The columns to filter; the others are copied
    #[arg(long, value_name = "A,B", value_parser = values::names)]
    pub columns: Vec<Names>,
    /// The columns that give each row's time, in a table with a row for each node and time, or for
    /// --resample
    #[arg(long, value_name = "A,B", value_parser = values::names)]
    pub time_columns: Vec<Names>,
    /// Whether nodes are rows or columns, where they could be either
    #[arg(long, value_name = "KIND", conflicts_with = "id_column")]
    pub layout: Option<SignalLayout>,
    /// Match a table without ids to the nodes in order
    #[arg(long, conflicts_with = "id_column")]
    pub by_position: bool,
}

/// Everything that shapes a plan, but for the graph.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Filter")]
#[command(group = ArgGroup::new("spending").args(["bits", "budget", "target_mse"]))]
pub struct DesignArgs {
    /// The operator L that the filter is a function of
    #[arg(long, value_name = "KIND", default_value = "random-walk")]
    pub laplacian: Laplacian,
    /// The upper end of the spectrum's interval; estimate is PyGSP's, 1% above the largest eigenvalue
    /// [default: a safe bound]
    #[arg(long, value_name = "X|estimate", allow_hyphen_values = true)]
    pub lmax: Option<Lmax>,
    /// lowpass:TAU, tikhonov:TAU,R, heat:TAU, bandpass:CENTRE,WIDTH, wave:TIME,SPEED,
    /// rectangular:LOW,HIGH, exponential-window:LOW,HIGH, or poly:A0,A1,… in powers of L. Repeat it
    /// for a bank
    #[arg(long, value_name = "SPEC", default_value = "lowpass:3", value_parser = filters::filter)]
    pub filter: Vec<Spec>,
    /// mexican-hat, abspline, meyer, simple-tight, itersine or half-cosine, of 6 filters by default;
    /// held, simoncelli, papadakis or regular, of 2; or heat:TAU1,TAU2,…
    #[arg(long, value_name = "NAME[:COUNT]", value_parser = filters::bank)]
    #[arg(conflicts_with = "filter")]
    pub bank: Option<Spec>,
    /// Filter a signal file with each of the bank's filters, and add the results
    #[arg(long)]
    pub synthesize: bool,
    /// Rounds of messages [default: the degree for poly; else 9 with --bits or --unquantized, or
    /// for a stream its delay plus 3; else the planner's choice]
    #[arg(long, value_name = "K")]
    pub order: Option<usize>,
    /// Let a least-squares fit replace the filter's own polynomial, even at a fixed --order
    #[arg(long)]
    pub fit_polynomial: bool,

    /// Mean bits per message [default: 4, or 8 for a stream or coded frames of one reading]
    #[arg(long, value_name = "B", value_parser = values::positive, allow_hyphen_values = true)]
    #[arg(help_heading = "Bits")]
    pub bits: Option<f64>,
    /// Bits for one signal, over all links and rounds
    #[arg(long, value_name = "TOTAL", help_heading = "Bits")]
    pub budget: Option<u64>,
    /// Spend the fewest bits that reach this mean squared error against the ideal filter
    #[arg(long, value_name = "X", value_parser = values::positive, allow_hyphen_values = true)]
    #[arg(help_heading = "Bits")]
    pub target_mse: Option<f64>,
    /// Whether a message costs its bits once for each neighbour, or once [default: neighbours;
    /// broadcast with --link]
    #[arg(long, value_name = "KIND", help_heading = "Bits")]
    pub cost: Option<Cost>,
    /// The least and greatest possible reading; a synthesis may have them for each filter [default:
    /// those of the signal file and the samples]
    #[arg(long, value_name = "LO:HI", value_parser = values::bounds, allow_hyphen_values = true)]
    #[arg(help_heading = "Bits")]
    pub bounds: Vec<[f64; 2]>,

    /// Sample readings, in the form of a signal file. Targets and budgets then refer to signals like
    /// them; with lloyd-max they train the quantizer. A synthesis takes one for each filter
    #[arg(long, value_name = "FILE", required_if_eq("quantizer", "lloyd-max"))]
    #[arg(help_heading = "Signals and radios")]
    pub train: Vec<PathBuf>,
    /// Plan for readings that are independent and uniform within the bounds, not for the worst
    #[arg(long, conflicts_with = "train", help_heading = "Signals and radios")]
    pub typical: bool,
    /// Send each code at its full width, or through a lossless code that learns from --train
    #[arg(long, value_name = "KIND", default_value = "fixed", help_heading = "Signals and radios")]
    pub coding: Coding,
    /// Consecutive readings per frame [default: the plan file's, or 32]
    #[arg(long, value_name = "N", value_parser = values::frame)]
    #[arg(help_heading = "Signals and radios")]
    pub frame: Option<usize>,
    /// Plan for the fewest bytes on the air: ieee802154, ble, lora, lorawan, or OVERHEAD,PAYLOAD in
    /// bytes. LoRaWAN has no links between devices; raw LoRa has
    #[arg(long, value_name = "LINK", value_parser = values::link)]
    #[arg(help_heading = "Signals and radios")]
    pub link: Option<Link>,

    /// Send one packet per reading, with the rounds of successive readings overlapped. It needs
    /// consecutive readings from --train
    #[arg(long, help_heading = "Streams")]
    pub stream: bool,
    /// The periods that an output may wait [default: 0]
    #[arg(long, value_name = "D", requires = "stream", help_heading = "Streams")]
    pub delay: Option<usize>,
    /// The share of packets lost, which the stream is fitted for and filter applies [default: 0]
    #[arg(long, value_name = "P", value_parser = values::loss, allow_hyphen_values = true)]
    #[arg(help_heading = "Streams")]
    pub loss: Option<f64>,
    /// The outputs wanted for the readings of --train, in place of --filter
    #[arg(long, value_name = "FILE", requires = "stream", conflicts_with_all = ["filter", "bank"])]
    #[arg(help_heading = "Streams")]
    pub wanted: Option<PathBuf>,

    /// What the messages carry
    #[arg(long, value_name = "KIND", default_value = "auto", help_heading = "Method")]
    pub scheme: Scheme,
    /// How the bits are shared among messages
    #[arg(long, value_name = "KIND", default_value = "greedy", help_heading = "Method")]
    pub allocator: Allocator,
    /// How a message becomes a code
    #[arg(long, value_name = "KIND", default_value = "dithered", help_heading = "Method")]
    pub quantizer: Quantizer,
    /// Ranges that no message can exceed, or the paper's, which some do
    #[arg(long, value_name = "KIND", default_value = "safe", help_heading = "Method")]
    pub ranges: Ranges,
    /// Seed of the dither, and of a stream's losses
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Method")]
    pub seed: u64,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write the filtered readings as CSV, laid out like the signal file; - is standard output. For a
    /// bank, y.csv stands for y-0.csv, y-1.csv and so on
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write a self-contained page with plots of the plan
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Across machines")]
#[group(conflicts_with_all = ["graph", "coords"])]
pub struct ClusterArgs {
    /// Share the run of --plan among processes: one HOST:PORT per line, on a trusted network
    #[arg(long, value_name = "FILE", requires = "process", conflicts_with = "frame")]
    pub hosts: Option<PathBuf>,
    /// This process's place in the hosts file, from 0. Process 0 writes the output
    #[arg(long, value_name = "I", requires = "hosts")]
    pub process: Option<usize>,
    /// How long to wait for the other processes to join, and then for word from each [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, requires = "hosts")]
    pub timeout: Option<Duration>,
    /// Listen here, such as 0.0.0.0 for every interface [default: this process's entry in --hosts]
    #[arg(long, value_name = "IP[:PORT]", requires = "hosts")]
    pub listen: Option<ListenAddress>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum FloatKind {
    F32,
    F64,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Missing {
    #[value(alias = "neighbors")]
    Neighbours,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Beyond {
    Error,
    Clamp,
    Gap,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum GraphLayout {
    Edges,
    Matrix,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum SignalLayout {
    Rows,
    Columns,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Symmetrize {
    Max,
    Mean,
    Sum,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Laplacian {
    RandomWalk,
    Normalized,
    Combinatorial,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Coding {
    Fixed,
    Entropy,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Cost {
    #[value(alias = "neighbors")]
    Neighbours,
    Broadcast,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Scheme {
    Auto,
    Shaped,
    Bounded,
    Unbounded,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Allocator {
    Greedy,
    Kkt,
    KktPaper,
    Uniform,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Quantizer {
    Dithered,
    Uniform,
    Stochastic,
    LloydMax,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Ranges {
    Safe,
    Paper,
}
