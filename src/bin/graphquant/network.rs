//! The graph, from its file.

use std::path::{Path, PathBuf};

use graphquant::graph::{Points, Symmetrize};
use graphquant::io::{Distances, Layout, Named, TextFile};
use graphquant::{Error, Graph};

use crate::args::{self, GraphArgs, GraphLayout, ReadingArgs};
use crate::failure::{Failure, Result};
use crate::input;
use crate::output::{relay, warn};

pub struct Network {
    pub graph: Graph,
    pub ids: Vec<String>,
    pub points: Option<Points>,
    pub path: PathBuf,
    /// What the reader understood.
    pub description: String,
    /// Whether the file is a matrix that the reader numbered from 1.
    pub lacks_ids: bool,
}

impl Network {
    /// `readings` says how the `tables` of readings are read, which can bear on positions.
    pub fn read(args: &GraphArgs, readings: &ReadingArgs, tables: &[PathBuf]) -> Result<Self> {
        let Some(path) = args.graph.as_ref().or(args.coords.as_ref()) else {
            return Err(Failure::Usage("give --graph or --coords".into()));
        };
        let file = args.configure(input::text(path)?)?;
        let rule = args.symmetrize.map(|rule| match rule {
            args::Symmetrize::Max => Symmetrize::Max,
            args::Symmetrize::Mean => Symmetrize::Mean,
            args::Symmetrize::Sum => Symmetrize::Sum,
        });
        let network = if args.coords.is_some() {
            let file = readings.configure_positions(file, path, tables);
            Self::from_file(path, file.points()?, |points| args.join_points(points, path))?
        } else if args.distances {
            Self::from_file(path, file.distances(rule)?, |lengths| Ok((args.join(lengths)?, None)))?
        } else {
            return Self::from_file(path, file.graph(rule)?, |graph| Ok((graph, None)));
        };
        network.warn_if_few_are_joined(args);
        Ok(network)
    }

    fn from_file<T>(
        path: &Path,
        read: Named<T>,
        join: impl FnOnce(T) -> Result<(Graph, Option<Points>)>,
    ) -> Result<Self> {
        read.warnings().iter().for_each(relay);
        let (description, lacks_ids) = (read.description().to_owned(), read.lacks_ids());
        let (content, ids) = read.into_parts();
        let (graph, points) = join(content)?;
        Ok(Self { graph, ids, points, path: path.into(), description, lacks_ids })
    }

    fn warn_if_few_are_joined(&self, args: &GraphArgs) {
        let nodes = self.graph.node_count();
        let isolated =
            (0..nodes).filter(|&node| self.graph.neighbours(node).next().is_none()).count();
        let advice = match (args.radius, self.points.as_ref().is_some_and(Points::is_geographic)) {
            (Some(_), true) => "use a larger --radius, which is in kilometres",
            (Some(_), false) => "use a larger --radius",
            (None, _) => "check the file's ends",
        };
        if nodes > 1 && isolated == nodes {
            warn(format_args!("no two nodes are joined; {advice}"));
        } else if nodes > 1 && 2 * isolated > nodes {
            warn(format_args!("{isolated} of the {nodes} nodes are joined to no other; {advice}"));
        }
    }
}

impl GraphArgs {
    fn configure(&self, mut file: TextFile) -> Result<TextFile> {
        if self.edge_columns.is_some() && self.graph_layout == Some(GraphLayout::Matrix) {
            return Err(Failure::Usage("a matrix has no --edge-columns".into()));
        }
        if let Some(layout) = self.graph_layout {
            file = file.with_layout(match layout {
                GraphLayout::Edges => Layout::EdgeList,
                GraphLayout::Matrix => Layout::Matrix,
            });
        }
        if let Some(names) = &self.edge_columns {
            file = file.with_edge_columns(&names.0);
        }
        if let Some(name) = &self.height {
            file = file.with_height_column(name);
        }
        if let Some(path) = &self.nodes {
            file = file.with_nodes(input::text(path)?.node_list()?);
        }
        Ok(file)
    }

    fn join_points(&self, mut points: Points, path: &Path) -> Result<(Graph, Option<Points>)> {
        if let Some(theta) = self.theta {
            points = points.with_theta(theta);
        }
        let (graph, flag) = match (self.knn, self.radius) {
            (Some(count), _) => (points.nearest(count.get()), "--knn"),
            (_, Some(radius)) => (points.within(radius), "--radius"),
            _ => return Err(Failure::Usage("give --knn or --radius with --coords".into())),
        };
        let graph = graph.map_err(|error| match error {
            Error::TooLarge { .. } => {
                Failure::Input(format!("{}: {error}; use a smaller {flag}", input::name(path)))
            }
            _ => error.into(),
        })?;
        Ok((graph, Some(points)))
    }

    fn join(&self, mut distances: Distances) -> graphquant::Result<Graph> {
        if let Some(theta) = self.theta {
            distances = distances.with_theta(theta);
        }
        match (self.knn, self.radius) {
            (Some(count), _) => distances.nearest(count.get()),
            (_, Some(radius)) => distances.within(radius),
            _ => distances.all(),
        }
    }
}
