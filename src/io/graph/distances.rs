//! Links whose lengths are known, but not the positions of their ends.

use super::edges::{Entries, OneWay, Tally, by_pair};
use crate::error::{check_not_negative, check_parameter};
use crate::graph::{Graph, Points, Symmetrize};
use crate::io::problem::counted;
use crate::io::{Named, ProblemKind, TextFile};
use crate::{Result, io};

/// The squares of lengths must not overflow.
const MAX_LENGTH: f64 = 1e100;

/// The lengths of a network's links, to be weighted as [`Points`] are.
///
/// A link of length `l` weighs `exp(−l²/θ)`. `θ` defaults to the mean `l²` of the links that are
/// kept. Where two directions differ, the shorter is the link's length, and the rule that the file
/// was read with merges their weights.
///
/// ```
/// use graphquant::io::TextFile;
///
/// let file = TextFile::from_bytes("roads.csv", b"from,to,cost\na,b,100\nb,c,5000\n")?;
/// let (roads, ids) = file.distances(None)?.into_parts();
/// assert_eq!((ids.len(), roads.all()?.edge_count()), (3, 2));
/// assert_eq!(roads.within(1000.0)?.edge_count(), 1);
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Distances {
    nodes: usize,
    links: Vec<Link>,
    rule: Option<Symmetrize>,
    theta: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
struct Link {
    ends: (usize, usize),
    length: f64,
    /// The other direction's, if there is one. It is no shorter.
    reverse: Option<f64>,
}

impl Distances {
    /// Sets `θ`, in units of distance squared.
    #[must_use]
    pub fn with_theta(self, theta: f64) -> Self {
        Self { theta: Some(theta), ..self }
    }

    /// Keeps every link.
    ///
    /// # Errors
    /// If `θ` is not positive.
    pub fn all(&self) -> Result<Graph> {
        self.weigh(self.links.iter())
    }

    /// Keeps the links that are at most `radius` long.
    ///
    /// # Errors
    /// If `radius` is negative, or `θ` is not positive.
    pub fn within(&self, radius: f64) -> Result<Graph> {
        check_not_negative("the radius", radius)?;
        self.weigh(self.links.iter().filter(|link| link.length <= radius))
    }

    /// Keeps each node's `count` shortest links. Ties go to the lower index, and a link stays when
    /// either end chose it.
    ///
    /// # Errors
    /// If `count` is zero, or `θ` is not positive.
    pub fn nearest(&self, count: usize) -> Result<Graph> {
        check_parameter(count > 0, "the number of neighbours", 0.0, "at least 1")?;
        let mut shortest_first: Vec<&Link> = self.links.iter().collect();
        // The links are in the order of their ends, which a stable sort keeps among ties.
        shortest_first.sort_by(|a, b| a.length.total_cmp(&b.length));
        let mut seen = vec![0; self.nodes];
        shortest_first.retain(|&&Link { ends: (from, to), .. }| {
            seen[from] += 1;
            seen[to] += 1;
            seen[from].min(seen[to]) <= count
        });
        shortest_first.sort_unstable_by_key(|link| link.ends);
        self.weigh(shortest_first.into_iter())
    }

    fn weigh<'a>(&self, links: impl Iterator<Item = &'a Link> + Clone) -> Result<Graph> {
        let lengths: Vec<f64> = links.clone().map(|link| link.length).collect();
        let weight = Points::weighting(self.theta, &lengths)?;
        let edges = links.map(|link| {
            let (there, back) = (weight(link.length), link.reverse.map_or(0.0, &weight));
            (link.ends.0, link.ends.1, self.rule.map_or(there, |rule| rule.merge(there, back)))
        });
        Graph::from_edges(self.nodes, edges)
    }
}

pub(super) fn merge(
    entries: Entries,
    file: &TextFile,
    rule: Option<Symmetrize>,
) -> io::Result<Named<Distances>> {
    let Entries { ids, mut entries, one_way, mut warnings, description, lacks_ids } = entries;
    entries.retain(|entry| entry.from != entry.to);
    if let Some(entry) = entries.iter().find(|entry| entry.value > MAX_LENGTH) {
        let message = "the length is beyond the limit of 1e100; if it means no link, remove it";
        return Err(file.error(entry.line, message));
    }
    let (mut links, mut longer_repeats) = (Vec::new(), Tally::default());
    for (there, back) in by_pair(&mut entries) {
        for repeats in [there, back] {
            let longer = repeats.iter().filter(|entry| entry.value > repeats[0].value);
            longer.for_each(|entry| longer_repeats.add(entry));
        }
        let first = &there[0];
        let (length, reverse) = match back.first() {
            Some(mirror) if rule.is_none() && mirror.value != first.value => {
                let (name, other) = (mirror.name(&ids), first.name(&ids));
                let message = format!(
                    "{name} is {:?} long, but {other} is {:?} on line {}; \
                     make them equal, or symmetrize the graph",
                    mirror.value, first.value, first.line
                );
                return Err(file.error(mirror.line, message).of_kind(ProblemKind::Asymmetric));
            }
            Some(mirror) => (first.value.min(mirror.value), Some(first.value.max(mirror.value))),
            None => (first.value, (one_way == OneWay::Mirrored).then_some(first.value)),
        };
        links.push(Link { ends: first.pair(), length, reverse });
    }
    if let Tally(count, Some(entry)) = longer_repeats {
        let (name, count) = (entry.name(&ids), counted(count, "repeat", "repeats"));
        let message =
            format!("{name} is repeated and longer ({count} in all); the shortest counts");
        warnings.push(file.warning(entry.line, message));
    }
    let content = Distances { nodes: ids.len(), links, rule, theta: None };
    Ok(Named { content, ids, warnings, description, lacks_ids })
}
