//! From a file's entries to an undirected graph.

use crate::graph::{Graph, Symmetrize};
use crate::io::problem::{counted, quote};
use crate::io::{Named, Problem, ProblemKind, Result, Setting, TextFile, node_list};

pub(super) struct Entry {
    pub(super) from: usize,
    pub(super) to: usize,
    /// A weight or a length.
    pub(super) value: f64,
    pub(super) line: usize,
}

impl Entry {
    pub(super) fn pair(&self) -> (usize, usize) {
        (self.from.min(self.to), self.from.max(self.to))
    }

    pub(super) fn name(&self, ids: &[String]) -> String {
        format!("{} to {}", quote(&ids[self.from]), quote(&ids[self.to]))
    }
}

/// The entries of each pair of nodes: one direction's, then the other's, each in rising order.
pub(super) fn by_pair(entries: &mut [Entry]) -> impl Iterator<Item = (&[Entry], &[Entry])> {
    entries.sort_unstable_by_key(|e| (e.pair(), e.from, e.value.to_bits(), e.line));
    let pairs = entries.chunk_by(|a, b| a.pair() == b.pair());
    pairs.map(|listed| listed.split_at(listed.partition_point(|e| e.from == listed[0].from)))
}

/// What a format says of an edge that is listed in one direction only.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OneWay {
    /// It is undirected, whatever the rule.
    Mirrored,
    /// It is undirected, unless there is a rule.
    Usual,
    /// As `Usual`, with a warning.
    Suspect,
}

pub(super) struct Entries {
    pub(super) ids: Vec<String>,
    pub(super) entries: Vec<Entry>,
    pub(super) one_way: OneWay,
    pub(super) warnings: Vec<Problem>,
    pub(super) description: String,
    pub(super) lacks_ids: bool,
}

/// How often something occurs, and its earliest entry.
#[derive(Default)]
pub(super) struct Tally<'a>(pub(super) usize, pub(super) Option<&'a Entry>);

impl<'a> Tally<'a> {
    pub(super) fn add(&mut self, entry: &'a Entry) {
        self.0 += 1;
        self.1 = self.1.filter(|first| first.line <= entry.line).or(Some(entry));
    }
}

impl Entries {
    /// Keeps the nodes that the caller has chosen, if any.
    pub(super) fn of_chosen_nodes(mut self, file: &TextFile) -> Result<Self> {
        let chosen = &file.settings.nodes;
        if chosen.is_empty() {
            return Ok(self);
        }
        if self.lacks_ids && chosen.len() != self.ids.len() {
            let (rows, listed) = (self.ids.len(), chosen.len());
            let message = format!(
                "the matrix has {rows} rows and no ids, but {listed} nodes are listed; \
                 list one per row"
            );
            return Err(file.error(None, message));
        }
        let places = node_list::places(file, if self.lacks_ids { chosen } else { &self.ids })?;
        if let absent @ [first, ..] = &node_list::absent(file, &places)[..] {
            let count = counted(absent.len(), "listed node is", "listed nodes are");
            let message =
                format!("{count} not here, the first {}; such a node is isolated", quote(first));
            self.warnings.push(file.warning(None, message));
        }
        self.entries.retain_mut(|entry| {
            let ends = places[entry.from].zip(places[entry.to]);
            ends.map(|ends| (entry.from, entry.to) = ends).is_some()
        });
        let kept = places.iter().flatten().count();
        self.description += &match self.lacks_ids {
            true => " but those listed".to_owned(),
            false => format!("; {kept} of its {} nodes, as listed", self.ids.len()),
        };
        Ok(Self { ids: chosen.clone(), lacks_ids: false, ..self })
    }

    pub(super) fn merge(
        mut self,
        file: &TextFile,
        rule: Option<Symmetrize>,
    ) -> Result<Named<Graph>> {
        if let Some(line) = self.look_like_distances().map(|entry| entry.line) {
            let message = "nodes are at 0 from themselves, as in a list of distances, but as \
                           weights these couple far nodes most; if they are distances, say so";
            self.warnings.push(file.warning(line, message).settled_by(Setting::Distances));
        }
        let Self { ids, mut entries, one_way, mut warnings, description, lacks_ids } = self;
        let name = |entry: &Entry| entry.name(&ids);
        let total = |entries: &[Entry]| entries.iter().map(|entry| entry.value).sum::<f64>();
        entries.retain(|entry| entry.value > 0.0);

        let (mut repeats, mut lone) = (Tally::default(), Tally::default());
        let mut edges = Vec::new();
        // In rising order, repeats add up alike in both directions.
        for (there, back) in by_pair(&mut entries) {
            let first = &there[0];
            there.iter().skip(1).chain(back.iter().skip(1)).for_each(|entry| repeats.add(entry));
            let (forward, backward) = (total(there), total(back));
            let is_whole =
                first.from == first.to || (back.is_empty() && one_way == OneWay::Mirrored);
            if back.is_empty() && !is_whole {
                lone.add(first);
            }
            let weight = match (rule, back.first()) {
                (Some(rule), _) if !is_whole => rule.merge(forward, backward),
                (_, Some(mirror)) if forward != backward => {
                    let message = format!(
                        "{} weighs {backward:?}, but {} weighs {forward:?} on line {}; \
                         make them equal, or symmetrize the graph",
                        name(mirror),
                        name(first),
                        first.line
                    );
                    return Err(file.error(mirror.line, message).of_kind(ProblemKind::Asymmetric));
                }
                _ => forward,
            };
            edges.push((first.from, first.to, weight));
        }

        if let Tally(count, Some(entry)) = repeats {
            let count = counted(count, "repeat", "repeats");
            let message =
                format!("{} is repeated ({count} in all); the weights add up", name(entry));
            warnings.push(file.warning(entry.line, message));
        }
        let effect = match rule {
            Some(Symmetrize::Mean) => Some("the mean halves such a weight"),
            None if one_way == OneWay::Suspect => {
                Some("such an entry is read as an undirected edge")
            }
            _ => None,
        };
        if let (Tally(count, Some(entry)), Some(effect)) = (lone, effect) {
            let count = counted(count, "entry has", "entries have");
            let message = format!("{count} no mirror, the first {}; {effect}", name(entry));
            warnings.push(file.warning(entry.line, message));
        }
        let content = Graph::from_edges(ids.len(), edges).map_err(|error| match error {
            crate::Error::TooLarge { .. } => {
                file.error(None, error.to_string()).of_kind(ProblemKind::TooLarge)
            }
            _ => file.error(None, "the weights add up to more than a float holds; scale them down"),
        })?;
        warnings.extend(few_edges(file, &content));
        Ok(Named { content, ids, warnings, description, lacks_ids })
    }

    /// Weights have no use for a zero on each node's own link, but tables of distances list it.
    fn look_like_distances(&self) -> Option<&Entry> {
        let loops: Vec<_> = self.entries.iter().filter(|e| e.from == e.to).collect();
        let is_usual = loops.len() * 2 > self.ids.len() && loops.iter().all(|e| e.value == 0.0);
        let varies = || self.entries.iter().any(|e| e.value != 0.0 && e.value != 1.0);
        loops.first().copied().filter(|_| is_usual && varies())
    }
}

fn few_edges(file: &TextFile, graph: &Graph) -> Option<Problem> {
    let nodes = graph.node_count();
    let isolated = (0..nodes).filter(|&node| graph.neighbours(node).next().is_none()).count();
    let finding = match isolated == nodes {
        true => "the graph has no edges".to_owned(),
        false => format!("{isolated} of the {nodes} nodes have no edge"),
    };
    let message = format!("{finding}; check the ends and the weights, since zero is no edge");
    (nodes > 1 && 2 * isolated > nodes).then(|| file.implausible(None, message))
}
