//! One self-contained page about a plan.

mod budgets;
mod charts;
mod losses;
mod maps;

use std::io;
use std::path::Path;

use graphquant::filter::Polynomial;
use graphquant::ndarray::Axis as ArrayAxis;
use graphquant::{Plan, Stream};

use self::charts::{Axis, Line, Scale};
use crate::design::Design;
use crate::failure::Result;
use crate::float::Float;
use crate::format::{figure, grouped};
use crate::network::Network;
use crate::output::OutputFile;
use crate::planned::Planned;
use crate::run::extent;
use crate::stack::Stack;
use crate::summary::Summary;

const CURVE_POINTS: u32 = 300;
const LISTED_NODES: usize = 10;
const PLOTTED_FILTERS: usize = 12;

pub struct Report<'a, T> {
    pub network: &'a Network,
    pub design: &'a Design<'a, T>,
    pub summary: &'a Summary<'a>,
    pub planned: Option<&'a Planned<T>>,
    pub polynomials: &'a [Polynomial],
    pub ideals: &'a [Polynomial],
    /// Without them, the methods are compared by their predictions.
    pub signals: Option<&'a Stack>,
}

struct Section {
    title: &'static str,
    /// Plain text.
    caption: String,
    /// Markup.
    body: String,
}

impl<T: Float> Report<'_, T> {
    pub fn write(&self, path: &Path) -> Result<OutputFile> {
        OutputFile::write(path, |file| file.write_all(self.page()?.as_bytes()))
    }

    fn page(&self) -> io::Result<String> {
        let mut sections = Vec::new();
        let plan = self.planned.map(Planned::messages).filter(|plan| plan.packed_bits() > 0);
        let stream = self.planned.and_then(Planned::stream);
        if let (Some(plan), Some(points)) = (plan, &self.network.points) {
            let gains = stream.map_or_else(|| plan.gains(), Stream::gains);
            sections.extend(maps::sections(plan, &gains, points, &self.network.graph)?);
        }
        sections.extend(plan.map(bits_by_round).transpose()?);
        if let Some(stream) = stream {
            sections.extend(
                self.signals.map(|own| losses::section(stream, own)).transpose()?.flatten(),
            );
        } else {
            for filter in 0..self.ideals.len().min(PLOTTED_FILTERS) {
                sections.push(self.response(filter)?);
            }
            sections.extend(budgets::section(self)?);
        }
        sections.extend(plan.map(|plan| busiest_nodes(plan, &self.network.ids)));

        let sections = sections.iter().map(|Section { title, caption, body }| {
            format!("<section><h2>{title}</h2><p>{}</p>\n{body}</section>\n", escape(caption))
        });
        let rows = self.summary.rows().into_iter();
        let rows = rows
            .map(|(name, value)| format!("<tr><th>{name}</th><td>{}</td></tr>\n", escape(&value)));
        Ok(format!(
            include_str!("page.html"),
            title = escape(&self.design.title()),
            style = include_str!("style.css"),
            summary = rows.collect::<String>(),
            sections = sections.collect::<String>(),
        ))
    }

    fn response(&self, filter: usize) -> io::Result<Section> {
        let (polynomial, ideal) = (&self.polynomials[filter], &self.ideals[filter]);
        let which = match self.ideals.len() {
            1 => String::new(),
            count => format!("Filter {filter} of 0 to {}. ", count - 1),
        };
        let interval = ideal.interval();
        let curve = |name: String, filter: &Polynomial| {
            let shares = (0..=CURVE_POINTS).map(|step| f64::from(step) / f64::from(CURVE_POINTS));
            let lambdas = shares.map(|share| interval.low() + 2.0 * share * interval.half_width());
            let points = lambdas.map(|lambda| (lambda, filter.evaluate(lambda))).collect();
            Line { name, points, is_thick: false }
        };
        let fit = curve(format!("polynomial of order {}", polynomial.order()), polynomial);
        // The ideal is thick, so that it shows under a polynomial that matches it.
        let lines = [Line { is_thick: true, ..curve("ideal filter".into(), ideal) }, fit];
        Ok(Section {
            title: "The filter and its polynomial",
            caption: format!(
                "{which}The nodes compute the polynomial. It is within {} of the ideal filter.",
                figure(polynomial.distance(ideal))
            ),
            body: charts::lines(
                Axis("eigenvalue λ", Scale::Linear),
                Axis("gain", Scale::Linear),
                &lines,
            )?,
        })
    }
}

fn bits_by_round<T: Float>(plan: &Plan<T>) -> io::Result<Section> {
    let mut lines = ["mean", "most", "fewest"].map(|name| Line {
        name: name.into(),
        points: Vec::new(),
        is_thick: name == "mean",
    });
    for (round, bits) in plan.bits().outer_iter().enumerate() {
        let sent = bits.iter().filter(|&&bits| bits > 0).map(|&bits| f64::from(bits));
        let mean = sent.clone().sum::<f64>() / sent.clone().count() as f64;
        let [fewest, most] = extent(sent);
        for (line, bits) in lines.iter_mut().zip([mean, most, fewest]) {
            line.points.push((round as f64 + 1.0, bits));
        }
    }
    Ok(Section {
        title: "Bits by round",
        caption: format!(
            "The width of a message{}, over the nodes that send.",
            before_coding(plan)
        ),
        body: charts::lines(Axis("round", Scale::Whole), Axis("bits", Scale::Whole), &lines)?,
    })
}

fn busiest_nodes<T: Float>(plan: &Plan<T>, ids: &[String]) -> Section {
    let (widths, costs) = (plan.bits().mapv(u64::from).sum_axis(ArrayAxis(0)), plan.costs());
    let spent = |node: usize| widths[node] * u64::from(costs[node]);
    let mut nodes: Vec<usize> = (0..plan.node_count()).collect();
    nodes.sort_by_key(|&node| std::cmp::Reverse(spent(node)));
    let rows = nodes.into_iter().take(LISTED_NODES).map(|node| {
        let (id, mean) = (escape(&ids[node]), figure(widths[node] as f64 / plan.order() as f64));
        let (cost, spent) = (grouped(costs[node].into()), grouped(spent(node)));
        format!("<tr><td>{id}</td><td>{mean}</td><td>{cost}</td><td>{spent}</td></tr>\n")
    });
    let head = "<tr><th>Node</th><th>Bits per message</th><th>Cost of a bit</th><th>Bits per signal</th></tr>";
    Section {
        title: "The busiest nodes",
        caption: format!("The nodes that spend the most bits{}.", before_coding(plan)),
        body: format!(
            "<div class=\"wide\"><table>{head}\n{}</table></div>",
            rows.collect::<String>()
        ),
    }
}

/// Plans hold each message's width, but not what a lossless code makes of it.
fn before_coding<T: Float>(plan: &Plan<T>) -> &'static str {
    if plan.code().is_some() { " before entropy coding" } else { "" }
}

/// For text between tags.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
