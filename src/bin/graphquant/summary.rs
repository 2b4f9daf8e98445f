//! What a command tells: a few lines for people, or one object for programs.

use std::fs::File;

use graphquant::Plan;
use graphquant::operator::Interval;
use graphquant::plan::{Caveat, Prediction};
use graphquant::quantizer::Accuracy;
use graphquant::scheme::Tables;
use graphquant::store::PlanFile;
use serde_json::json;

use crate::args::OutputArgs;
use crate::destination::Destination;
use crate::failure::Result;
use crate::float::Float;
use crate::format::{counted, figure, grouped};
use crate::output::{self, OutputFile};
use crate::planned::Planned;
use crate::run::{Frames, Measured};

pub struct Summary<'a> {
    pub files: Files<'a>,
    /// With the isolated nodes that only the signal file has.
    pub nodes: usize,
    pub edges: usize,
    pub order: usize,
    /// The upper end of the spectrum's interval.
    pub lmax: f64,
    /// A synthesis has an input for each filter, and an analysis an output.
    pub inputs: usize,
    pub outputs: usize,
    /// `None` for unquantized filtering.
    pub promises: Option<Promises>,
    pub plan_seconds: Option<f64>,
    pub measured: Option<Measured>,
}

/// What the readers understood of each file.
#[derive(Default)]
pub struct Files<'a> {
    pub graph: Option<&'a str>,
    pub readings: Option<&'a str>,
    pub samples: Option<&'a str>,
}

/// What a plan says of itself.
pub struct Promises {
    nodes: usize,
    method: String,
    budget: u64,
    spent: u64,
    spending: Spending,
    has_link: bool,
    /// `None` if nothing is sent, or only the plan file's header is at hand.
    mean_bits: Option<f64>,
    prediction: Prediction,
    error_bound: Option<f64>,
    stream: Option<Streaming>,
}

/// What only a stream has.
#[derive(Clone, Copy)]
struct Streaming {
    delay: usize,
    memory: usize,
    loss: f64,
    bytes: f64,
    is_learned: bool,
}

/// What kind of figure a plan's spent bits are.
#[derive(Clone, Copy)]
enum Spending {
    Exact,
    /// A mean on the samples. No signal takes more than `most`, but for padding.
    Coded {
        most: u64,
    },
    /// Only the plan file's header is at hand.
    Unknown,
}

impl Promises {
    pub fn of<T: Float>(planned: &Planned<T>) -> Self {
        let promises = Self::of_plan(planned.messages());
        let Some(stream) = planned.stream() else { return promises };
        Self {
            budget: stream.budget(),
            prediction: stream.prediction().clone(),
            error_bound: Some(stream.error_bounds().into_iter().fold(0.0, f64::max)),
            stream: Some(Streaming {
                delay: stream.delay(),
                memory: stream.memory(),
                loss: stream.loss(),
                bytes: stream.bytes_per_reading(),
                is_learned: stream.is_learned(),
            }),
            ..promises
        }
    }

    fn of_plan<T: Float>(plan: &Plan<T>) -> Self {
        let (rounds, quantizer) = (counted(plan.order(), "round"), plan.quantizer().name());
        let (code, spending) = match plan.code() {
            Some(_) => (", entropy coding", Spending::Coded { most: plan.packed_bits() }),
            None => ("", Spending::Exact),
        };
        let float = if T::NAME == "f32" { ", in f32" } else { "" };
        let scheme = plan.scheme();
        Self {
            nodes: plan.node_count(),
            method: format!("{rounds}, {scheme} scheme, {quantizer} quantizer{code}{float}"),
            budget: plan.budget(),
            spent: plan.spent_bits(),
            spending,
            has_link: plan.link().is_some(),
            mean_bits: mean_bits(plan),
            prediction: plan.prediction().clone(),
            error_bound: plan.largest_error_bound(),
            stream: None,
        }
    }

    /// Which figures hold for every signal, once some hold only for typical ones.
    fn certainty(&self) -> Vec<(&'static str, String)> {
        if self.prediction.typical_mse().is_none() {
            return Vec::new();
        }
        let (bits, mean_bits) = match self.spending {
            Spending::Exact => (Some("the bits"), None),
            Spending::Coded { .. } => (Some("the limit on bits"), Some("the mean bits")),
            Spending::Unknown => (None, Some("the bits if they are entropy coded")),
        };
        let is_sure = self.prediction.accuracy() != Accuracy::Approximate;
        let mse = ["the predicted MSE"];
        let sure = (bits.into_iter().chain(mse.into_iter().filter(|_| is_sure)))
            .chain(self.error_bound.map(|_| "the guaranteed error"));
        let expected = (mean_bits.into_iter().chain(mse.into_iter().filter(|_| !is_sure)))
            .chain(["the typical MSE"]);
        let rows = [
            ("Exact", sure.collect::<Vec<_>>(), "any signal within the bounds"),
            ("Expected", expected.collect(), "signals like those planned for"),
        ];
        let rows = rows.into_iter().filter(|row| !row.1.is_empty());
        rows.map(|(name, figures, signals)| {
            (name, format!("for {signals}: {}", figures.join(", ")))
        })
        .collect()
    }
}

impl Summary<'_> {
    /// A plan that has not run.
    pub fn of<T: Float>(planned: &Planned<T>) -> Self {
        let plan = planned.messages();
        let summary = Self::promising(
            Promises::of(planned),
            plan.edge_count(),
            plan.tables(),
            plan.ideal().interval(),
        );
        Self { outputs: planned.output_count(), ..summary }
    }

    /// The same, from a plan file's header.
    pub fn of_file<T: Float>(file: &PlanFile<File, T>) -> Self {
        let promises = Promises {
            nodes: file.node_count(),
            method: counted(file.order(), "round"),
            budget: file.budget(),
            spent: file.spent_bits(),
            spending: Spending::Unknown,
            has_link: false,
            mean_bits: None,
            prediction: file.prediction().clone(),
            error_bound: file.largest_error_bound(),
            stream: None,
        };
        Self::promising(promises, file.edge_count(), file.tables(), file.interval())
    }

    fn promising(promises: Promises, edges: usize, tables: &Tables, interval: Interval) -> Self {
        let nodes = promises.nodes;
        Self {
            files: Files::default(),
            nodes,
            edges,
            order: tables.order(),
            lmax: interval.high(),
            inputs: tables.input_count(),
            outputs: tables.output_count(),
            promises: Some(promises),
            plan_seconds: None,
            measured: None,
        }
    }

    /// Prints it, and only then replaces the `files`, so that a command that fails has replaced none.
    pub fn conclude(
        &self,
        args: &OutputArgs,
        files: impl IntoIterator<Item = OutputFile>,
    ) -> Result<()> {
        self.print(args)?;
        OutputFile::commit(files)
    }

    /// It goes to the first standard stream that carries no file.
    fn print(&self, args: &OutputArgs) -> Result<()> {
        let lines = self.rows().into_iter().map(|(name, value)| format!("{name:<15}{value}"));
        let text = match args.json {
            true => self.json().to_string(),
            false => lines.collect::<Vec<_>>().join("\n"),
        };
        if !args.writes_to(&Destination::Stdout) {
            output::print(text)?;
        } else if !args.writes_to(&Destination::Stderr) && !output::was_cut_short() {
            output::print_to_stderr(text);
        }
        Ok(())
    }

    fn json(&self) -> serde_json::Value {
        let (promises, measured) = (self.promises.as_ref(), self.measured.unwrap_or_default());
        let caveats = promises.map(|promises| promises.prediction.caveats());
        let stream = promises.and_then(|promises| promises.stream);
        let has_link = promises.is_some_and(|promises| promises.has_link);
        let planned_bytes = stream.filter(|_| has_link).map(|stream| stream.bytes);
        json!({
            "nodes": self.nodes,
            "edges": self.edges,
            "signals": self.measured.map(|measured| measured.signals),
            "order": self.order,
            "lmax": self.lmax,
            "budget_bits": promises.map(|promises| promises.budget),
            "spent_bits": promises.map(|promises| promises.spent),
            "payload_bits": measured.frames.map(|frames| frames.payload_bits),
            "air_bytes": measured.frames.and_then(|frames| frames.air_bytes).or(planned_bytes),
            "overloads": measured.overloads,
            "predicted_mse": promises.map(|promises| self.predicted_mse(promises)),
            "measured_mse": measured.quantization.map(|errors| errors.mse),
            "ideal_mse": measured.ideal.map(|errors| errors.mse),
            "error_bound": promises.and_then(|promises| promises.error_bound),
            "max_error": measured.quantization.map(|errors| errors.largest),
            "caveats": caveats.map(|all| all.iter().map(Caveat::name).collect::<Vec<_>>()),
            "plan_seconds": self.plan_seconds,
            "run_seconds": self.measured.map(|measured| measured.seconds),
        })
    }

    /// Nodes outside the plan add no error.
    fn predicted_mse(&self, promises: &Promises) -> f64 {
        promises.prediction.mse() * (promises.nodes as f64 / self.nodes as f64)
    }

    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let measured = self.measured.unwrap_or_default();
        let mut sizes = vec![counted(self.nodes, "node"), counted(self.edges, "edge")];
        sizes.extend(self.measured.map(|measured| counted(measured.signals, "signal")));
        let Files { graph, readings, samples } = self.files;
        let files = [("Graph", graph), ("Readings", readings), ("Samples", samples)].into_iter();
        let mut rows: Vec<_> =
            files.filter_map(|(name, file)| Some((name, file?.to_owned()))).collect();
        rows.push(("Network", sizes.join(", ")));
        rows.push(("Spectrum", format!("taken to end at lmax = {}", figure(self.lmax))));
        let bank = match (self.inputs, self.outputs) {
            (1, 1) => None,
            (1, filters) => {
                Some(format!("{filters} filters; each MSE is a mean over their outputs"))
            }
            (filters, _) => Some(format!("synthesis of {filters} filters")),
        };
        rows.extend(bank.map(|bank| ("Bank", bank)));
        match &self.promises {
            Some(promises) => rows.extend(self.plan_rows(promises, &measured)),
            None => rows.push(("Method", format!("order {}, unquantized", self.order))),
        }
        let prediction = self.promises.as_ref().map(|promises| &promises.prediction);
        rows.push(self.against_ideal(&measured));
        rows.extend(measured.traffic.map(|traffic| {
            let [messages, codes, all] =
                [traffic.messages, traffic.code_bytes, traffic.wire_bytes].map(grouped);
            ("Sent to peers", format!("{messages} messages in {codes} bytes; {all} bytes in all"))
        }));
        rows.extend(self.promises.iter().flat_map(Promises::certainty));
        let caveats = prediction.into_iter().flat_map(Prediction::caveats);
        rows.extend(caveats.map(|caveat| ("Note", caveat.to_string())));
        rows
    }

    fn against_ideal(&self, measured: &Measured) -> (&'static str, String) {
        let prediction = self.promises.as_ref().map(|promises| &promises.prediction);
        let stream = self.promises.as_ref().and_then(|promises| promises.stream);
        let is_learned = stream.is_some_and(|stream| stream.is_learned);
        let fitted_loss = stream.map_or(0.0, |stream| stream.loss);
        let at = |loss: f64| match measured.loss.max(fitted_loss) > 0.0 {
            true => format!(" at {}% loss", figure(100.0 * loss)),
            false => String::new(),
        };
        let typical = prediction.and_then(Prediction::typical_mse);
        let worst = prediction.filter(|_| !is_learned).map(Prediction::ideal_mse);
        let figures = [
            measured
                .ideal
                .map(|errors| format!("{} measured{}", figure(errors.mse), at(measured.loss))),
            typical.map(|mse| format!("{} typical{}", figure(mse), at(fitted_loss))),
            worst.map(|mse| format!("{} predicted for the worst signal{}", figure(mse), at(0.0))),
        ];
        let figures: Vec<String> = figures.into_iter().flatten().collect();
        let name = if is_learned { "Against wanted" } else { "Against ideal" };
        (name, format!("MSE {}", figures.join(", ")))
    }

    fn plan_rows(&self, promises: &Promises, measured: &Measured) -> Vec<(&'static str, String)> {
        let over = if promises.spent > promises.budget { "over" } else { "within" };
        let [spent, budget] = [promises.spent, promises.budget].map(grouped);
        let (headers, budget) = match promises.has_link {
            true => (" before headers", format!("{budget} that includes them")),
            false => ("", budget),
        };
        let bits = match promises.spending {
            Spending::Coded { most } => format!(
                "{spent} per signal on average{headers}, {over} a budget of {budget}; \
                 at most {} before padding",
                grouped(most)
            ),
            _ => format!("{spent} per signal{headers}, {over} a budget of {budget}"),
        };
        let mut rows = vec![("Method", promises.method.clone()), ("Bits", bits)];
        rows.extend(promises.mean_bits.map(|bits| {
            let [times, bits] = [32.0 / bits, bits].map(figure);
            (
                "Compression",
                format!("{times} times against 32-bit messages ({bits} bits per message)"),
            )
        }));
        if let Some(Streaming { delay, memory, bytes, .. }) = promises.stream {
            let [delay, memory] = [counted(delay, "period"), counted(memory, "reading")];
            rows.push(("Stream", format!("a delay of {delay}, and a memory of {memory}")));
            let name = if promises.has_link { "On the air" } else { "Packets" };
            rows.push((name, format!("{} bytes per node and reading", figure(bytes))));
        }
        if let Some(frames @ Frames { readings: Some(readings), .. }) = measured.frames {
            let (bits, readings) =
                (grouped(frames.payload_bits.round() as u64), counted(readings, "reading"));
            rows.push((
                "Payload",
                format!("{bits} bits per signal measured, in frames of {readings}"),
            ));
            rows.extend(frames.air_bytes.map(|bytes| {
                ("On the air", format!("{} bytes per node measured, for {readings}", figure(bytes)))
            }));
        }
        let mut mse = format!("{} predicted", figure(self.predicted_mse(promises)));
        let mut largest = match promises.error_bound {
            Some(bound) => format!("{} guaranteed", figure(bound)),
            None => "no bound guaranteed".into(),
        };
        if let Some(errors) = measured.quantization {
            mse += &format!(", {} measured", figure(errors.mse));
            largest += &format!(", {} measured", figure(errors.largest));
        }
        if let Some(overloads) = measured.overloads {
            largest += &format!(", {}", counted(overloads as usize, "overload"));
        }
        if measured.loss > 0.0 {
            mse += ", without loss";
            largest += ", without loss";
        }
        rows.extend([("MSE", mse), ("Largest error", largest)]);
        rows
    }
}

/// The bits of a message, as a mean weighted by cost. `None` if nothing is sent.
pub fn mean_bits<T: Float>(plan: &Plan<T>) -> Option<f64> {
    let messages = plan.order() as u64 * plan.costs().into_iter().map(u64::from).sum::<u64>();
    (messages > 0).then(|| plan.spent_bits() as f64 / messages as f64)
}
