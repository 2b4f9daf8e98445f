//! Claims about where errors matter and bits go.

use graphquant::ndarray::{Array2, Axis};

use super::{Claim, SIGNIFICANT, percent};
use crate::common::markdown::scientific;
use crate::common::statistics::{mean, partial_correlation, rank_correlation, standard_error};
use crate::study::Study;
use crate::study::allocation::{Allocation, Variation};

/// The most nodes of a group that counts as isolated.
const SMALL_GROUP: usize = 5;

type Figure = fn(&Variation) -> f64;

pub fn claims(study: &Study) -> Vec<Claim> {
    let networks = &study.allocations;
    let with_degree =
        |network: &Allocation| rank_correlation(&network.bits.row(0).to_vec(), &network.degrees);
    let (density, unevenness): (Figure, Figure) = (|g| g.degree_mean, |g| g.degree_variance);
    vec![
        correlated(
            "`F_k[n]` tends to fall with `k`",
            "`k`",
            -1.0,
            networks.iter().map(|network| with_round(&network.gains)),
        ),
        first_round_varies_most(networks),
        correlated(
            "The first rounds get the most bits",
            "`k`",
            -1.0,
            networks.iter().map(|network| with_round(&network.bits)),
        ),
        isolated_groups(networks),
        correlated(
            "Errors at eccentric nodes count for more",
            "eccentricity",
            1.0,
            study.kernel_graphs.iter().map(|graph| graph.eccentric_gain),
        ),
        correlated(
            "Nodes of low degree get more bits",
            "degree",
            -1.0,
            networks.iter().map(with_degree),
        ),
        trend("Denser graphs get more even bits", study, -1.0, density, None),
        trend("Uneven degrees give uneven bits", study, 1.0, unevenness, Some(density)),
        trend(
            "Uneven eccentricities give uneven bits",
            study,
            1.0,
            |g| g.eccentricity_variance,
            None,
        ),
        spreading(study),
    ]
}

/// The rank correlation of a message's figure with its round.
fn with_round(table: &Array2<f64>) -> f64 {
    let (rounds, figures): (Vec<f64>, Vec<f64>) =
        table.indexed_iter().map(|((round, _), &figure)| (round as f64, figure)).unzip();
    rank_correlation(&rounds, &figures)
}

/// Judges a correlation within networks, of which `each` has one per network.
fn correlated(
    statement: &'static str,
    with: &str,
    sign: f64,
    each: impl Iterator<Item = f64>,
) -> Claim {
    let each: Vec<f64> = each.collect();
    let correlation = mean(each.iter().copied());
    let evidence = format!("A correlation of {correlation:+.2} with {with}");
    Claim::positive(statement, (sign * correlation, standard_error(&each)), evidence)
}

fn first_round_varies_most(networks: &[Allocation]) -> Claim {
    let share = mean(networks.iter().map(|network| {
        let variances = network.gains.var_axis(Axis(1), 0.0);
        f64::from(variances.iter().all(|&variance| variance <= variances[0]))
    }));
    let evidence = format!("In {} of the networks", percent(share));
    Claim::new("`F_k[n]` varies most between nodes at `k` = 0", share > 0.5, evidence)
}

fn isolated_groups(networks: &[Allocation]) -> Claim {
    let nodes = networks
        .iter()
        .flat_map(|network| network.gains.row(0).into_iter().zip(&network.group_sizes));
    let [small, large] = [true, false].map(|small| {
        mean(nodes.clone().filter(|&(_, &size)| (size <= SMALL_GROUP) == small).map(|node| *node.0))
    });
    let statement = "Isolated groups of nodes have a high `F_0[n]`";
    if small.is_nan() {
        return Claim::unchecked(statement, "These networks have no small group".into());
    }
    let evidence =
        format!("{small:.3} in components of up to {SMALL_GROUP} nodes, {large:.3} in the others");
    Claim::new(statement, small > large, evidence)
}

/// How the variance of the bits goes with a figure of the graph, with another one `fixed`.
fn trend(
    statement: &'static str,
    study: &Study,
    sign: f64,
    figure: Figure,
    fixed: Option<Figure>,
) -> Claim {
    let correlations = |fixed: Option<Figure>| {
        [&study.kernel_graphs, &study.binomial_graphs].map(|graphs| {
            let column = |figure: Figure| graphs.iter().map(figure).collect::<Vec<_>>();
            let (figures, bits) = (column(figure), column(|graph| graph.bits_variance));
            match fixed {
                Some(fixed) => partial_correlation(&figures, &bits, &column(fixed)),
                None => rank_correlation(&figures, &bits),
            }
        })
    };
    let [kernel, binomial] = correlations(None);
    let mut evidence =
        format!("Correlations of {kernel:+.2} (kernel) and {binomial:+.2} (binomial)");
    let [kernel, binomial] = correlations(fixed);
    if fixed.is_some() {
        evidence += &format!("; {kernel:+.2} and {binomial:+.2} at equal mean degree");
    }
    let needed = SIGNIFICANT / (study.kernel_graphs.len() as f64 - 1.0).sqrt();
    Claim::new(statement, sign * kernel > needed && sign * binomial > needed, evidence)
}

fn spreading(study: &Study) -> Claim {
    let errors: Vec<[f64; 3]> = study.spreading.iter().map(|network| network.errors()).collect();
    let means = [0, 1, 2].map(|index| mean(errors.iter().map(|errors| errors[index])));
    let share = mean(errors.iter().map(|errors| f64::from(errors.is_sorted_by(|a, b| a > b))));
    let evidence = format!(
        "An error of 1 causes an MSE of {} on average; it falls twice in {} of the networks",
        means.map(scientific).join(", "),
        percent(share)
    );
    let statement = "One node's error does less harm as κ goes from 0.18 to 0.25 to 0.3";
    Claim::new(statement, means.is_sorted_by(|a, b| a > b), evidence)
}
