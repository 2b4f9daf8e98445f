//! Maps of one network, and scatter plots of many.

use graphquant::Graph;
use graphquant::graph::Points;
use graphquant::ndarray::Array2;

use super::{Figure, row};
use crate::common::plot::{Axis, BLUE, GREY, Layer, Mark, ORANGE, Panel, Place, RED};
use crate::study::Study;
use crate::study::allocation::{Allocation, Variation};
use crate::study::spreading::{KAPPAS, Spreading};

const BITS_VARIANCE: &str = "Variance of the bits";
/// Smaller responses all get the darkest colour.
const FAINTEST: f64 = 1e-6;

pub fn maps((points, graph): &(Points, Graph), network: &Allocation) -> Figure {
    let first_round = |table: &Array2<f64>| {
        let mut values = vec![f64::NAN; graph.node_count()];
        network.senders.iter().zip(table.row(0)).for_each(|(&node, &value)| values[node] = value);
        values
    };
    let (gains, bits) = (first_round(&network.gains), first_round(&network.bits));
    let panels = vec![
        map("Noise gain F₀[n]", points, graph, Axis::linear("Noise gain", gains.clone()), &gains),
        map("Bits x[n,0]", points, graph, Axis::linear("Bits", bits.clone()), &bits),
    ];
    let rows = network.senders.iter().zip(&network.degrees).map(|(&node, &degree)| {
        let [a, b] = points.positions()[node];
        row(&[], &[node as f64, a, b, degree, gains[node], bits[node]])
    });
    let columns = &["node", "a", "b", "degree", "noise_gain", "bits"];
    Figure { name: "allocation-maps", panels, columns, rows: rows.collect() }
}

pub fn gains_by_round(network: &Allocation) -> Figure {
    let gains = network.gains.indexed_iter();
    let places: Vec<Place> =
        gains.clone().map(|((round, _), &gain)| (round as f64, gain)).collect();
    let panel = Panel {
        title: "Noise gain of every message".into(),
        across: Axis::linear("Round k", places.iter().map(|place| place.0)),
        up: Axis::logarithmic("Noise gain Fₖ[n]", network.gains.iter().copied()),
        layers: vec![Layer { mark: Mark::Dots, colour: BLUE, places }],
        ..Panel::default()
    };
    let rows = gains.map(|((round, sender), &gain)| {
        row(
            &[],
            &[round as f64, network.senders[sender] as f64, gain, network.bits[[round, sender]]],
        )
    });
    let columns = &["round", "node", "noise_gain", "bits"];
    Figure { name: "gains-by-round", panels: vec![panel], columns, rows: rows.collect() }
}

pub fn degrees(study: &Study) -> Figure {
    let panels = kinds(study).map(|(kind, graphs)| {
        let axis =
            |name, figure: fn(&Variation) -> f64| Axis::linear(name, graphs.iter().map(figure));
        let dots = graphs.iter().map(|g| ((g.degree_mean, g.degree_variance), g.bits_variance));
        Panel {
            title: kind.into(),
            across: axis("Mean degree", |graph| graph.degree_mean),
            up: axis("Variance of the degrees", |graph| graph.degree_variance),
            shaded: Some((
                Axis::logarithmic(BITS_VARIANCE, dots.clone().map(|dot| dot.1)),
                dots.collect(),
            )),
            ..Panel::default()
        }
    });
    variations("variance-and-degrees", panels.into(), study)
}

pub fn eccentricities(study: &Study) -> Figure {
    let mut panel = Panel {
        title: "Uneven bits and uneven eccentricities".into(),
        across: Axis::linear(
            "Variance of the eccentricities",
            column(study, |graph| graph.eccentricity_variance),
        ),
        up: Axis::logarithmic(BITS_VARIANCE, column(study, |graph| graph.bits_variance)),
        ..Panel::default()
    };
    for ((kind, graphs), colour) in kinds(study).into_iter().zip([BLUE, ORANGE]) {
        let places = graphs.iter().map(|graph| (graph.eccentricity_variance, graph.bits_variance));
        panel.layers.push(Layer { mark: Mark::Dots, colour, places: places.collect() });
        panel.legend.push((kind, Mark::Dots, colour));
    }
    variations("variance-and-eccentricities", vec![panel], study)
}

pub fn spreading(Spreading { points, node, responses }: &Spreading) -> Figure {
    let (mut panels, mut rows) = (Vec::new(), Vec::new());
    for (kappa, (graph, errors)) in KAPPAS.into_iter().zip(responses) {
        let sizes: Vec<f64> = errors.iter().map(|error| error.abs()).collect();
        let axis = Axis::logarithmic("Error at the output", [FAINTEST, 0.5]);
        let mut panel = map(&format!("κ = {kappa}"), points, graph, axis, &sizes);
        let places = vec![points.positions()[*node].into()];
        panel.layers.push(Layer { mark: Mark::Ring, colour: RED, places });
        panels.push(panel);
        rows.extend(points.positions().iter().zip(errors).enumerate().map(
            |(other, (&[a, b], &error))| {
                row(&[], &[kappa, other as f64, a, b, f64::from(other == *node), error])
            },
        ));
    }
    let columns = &["kappa", "node", "a", "b", "is_source", "error"];
    Figure { name: "error-spreading", panels, columns, rows }
}

fn map(title: &str, points: &Points, graph: &Graph, axis: Axis, values: &[f64]) -> Panel {
    let place = |node: usize| Place::from(points.positions()[node]);
    let links = graph.edges().map(|(from, to, _)| Layer {
        mark: Mark::Hairline,
        colour: GREY,
        places: vec![place(from), place(to)],
    });
    Panel {
        title: title.into(),
        across: Axis::linear("Position a", [0.0, 1.0]),
        up: Axis::linear("Position b", [0.0, 1.0]),
        layers: links.collect(),
        legend: vec![],
        shaded: Some((axis, (0..values.len()).map(place).zip(values.iter().copied()).collect())),
    }
}

fn kinds(study: &Study) -> [(&'static str, &[Variation]); 2] {
    [("Kernel graphs", &study.kernel_graphs), ("Binomial degrees", &study.binomial_graphs)]
}

/// One figure of the graphs of both kinds.
fn column(study: &Study, figure: fn(&Variation) -> f64) -> impl Iterator<Item = f64> {
    study.kernel_graphs.iter().chain(&study.binomial_graphs).map(figure)
}

fn variations(name: &'static str, panels: Vec<Panel>, study: &Study) -> Figure {
    let rows = kinds(study).into_iter().flat_map(|(kind, graphs)| {
        graphs.iter().map(move |g| {
            row(
                &[kind],
                &[g.degree_mean, g.degree_variance, g.eccentricity_variance, g.bits_variance],
            )
        })
    });
    let columns =
        &["kind", "degree_mean", "degree_variance", "eccentricity_variance", "bits_variance"];
    Figure { name, panels, columns, rows: rows.collect() }
}
