//! Which columns tell a node's rows apart.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use indexmap::IndexSet;

use super::body::Body;
use super::frame::{Frame, Nodes};
use super::id_column::OUTER_COLUMNS;
use crate::io::ids::{Ids, is_whole};
use crate::io::numbers::{self, is_number, is_text};
use crate::io::table::Table;
use crate::io::times::{Form, SECOND};
use crate::io::{Problem, Result, Setting, names};

/// A column that is not called a time passes for one if more than this share of nodes and times
/// have a row. A wide table with one row repeated stays at or below it.
const TELLING_DENSITY: f64 = 2.0 / 3.0;

/// The rows of a table, grouped by the cells in some columns.
#[derive(Clone)]
pub(super) struct Groups {
    pub(super) columns: Vec<usize>,
    /// A row outside the graph whose group has no row inside it has a number of `count` or more.
    pub(super) of_row: Vec<usize>,
    pub(super) count: usize,
}

pub(super) struct Rows<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) frame: &'a Frame<'a>,
    pub(super) body: &'a Body<'a>,
    /// The graph's.
    pub(super) ids: &'a Ids<'a>,
    /// With those outside it.
    pub(super) id_count: usize,
}

/// What a cell is grouped by.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Time(i128),
    Text(&'a str),
}

impl Rows<'_> {
    /// The columns that the caller has named.
    pub(super) fn chosen(&self) -> Result<Vec<usize>> {
        let names = self.table.file.settings.time_columns.iter();
        names.map(|name| self.frame.header().find(self.table, name, Setting::TimeColumns)).collect()
    }

    /// The columns that are times by their names or their cells.
    pub(super) fn named(&self) -> Vec<usize> {
        let times = self.others().filter(|&column| self.is_time(column));
        let mut named: Vec<usize> = times.take(OUTER_COLUMNS).collect();
        // Beside another time, `t` is a temperature.
        if named.len() > 1 {
            named.retain(|&column| !self.frame.header().name(column).eq_ignore_ascii_case("t"));
        }
        named
    }

    /// For a table whose ids repeat. `None` if no column tells the repeats apart.
    pub(super) fn detect(&self, warnings: &mut Vec<Problem>) -> Option<Groups> {
        let named = self.named();
        let labels = self.labels(&named);
        let by_name = self.group(&named);
        let guess = if !self.is_sound(&by_name) {
            self.densest(labels.map(|column| self.split(by_name.clone(), column)))
        } else if self.density(&by_name) <= 0.5 {
            // Each node may have a clock of its own, beside an epoch that they share.
            let shared = || self.densest(labels.map(|column| self.group(&[column])));
            self.coarser(&by_name).or_else(shared)
        } else {
            None
        };
        let Some(groups) = guess else {
            return Some(by_name).filter(|own| !named.is_empty() && self.leaves_readings(own));
        };
        warnings.push(self.guessed(&groups));
        Some(groups)
    }

    /// Groups the rows by what they measure, so that `steps` average no temperature with a pressure.
    /// That is said by a column with such a name, or by one of labels whose values most nodes have in most steps.
    pub(super) fn kinds(&self, steps: &Groups, warnings: &mut Vec<Problem>) -> Groups {
        let named = self.named();
        let exact = self.group(&steps.columns);
        let is_ambiguous = self.conflict(&exact).is_some();
        let candidates = self.labels(&named).filter(|column| !steps.columns.contains(column));
        let name = |column: usize| self.frame.header().name(column);
        let has_chosen_readings = !self.table.file.settings.columns.is_empty();
        let candidates = candidates.filter(|&column| {
            // A column of whole numbers may be readings, unless rows of one time differ in it.
            let is_needed = || is_ambiguous && self.is_sound(&self.split(exact.clone(), column));
            let is_label = self.is_words(column)
                || names::is_kind(name(column))
                || (has_chosen_readings && !self.is_chosen_reading(column));
            !names::is_flag(name(column)) && (is_label || is_needed())
        });
        let mut kinds = self.group(&[]);
        let mut both = steps.clone();
        for column in candidates {
            let finer = self.split(both.clone(), column);
            let own = self.split(kinds.clone(), column);
            let places = |groups: &Groups| self.places(groups) as f64;
            let share = places(&finer) / (places(steps) * own.count as f64);
            let is_telling = share > TELLING_DENSITY || names::is_kind(name(column));
            if own.count > kinds.count && is_telling && self.leaves_readings(&finer) {
                (kinds, both) = (own, finer);
            }
        }
        if !kinds.columns.is_empty() {
            warnings.push(self.guessed(&both));
        }
        kinds
    }

    fn is_chosen_reading(&self, column: usize) -> bool {
        let mut names = self.table.file.settings.columns.iter();
        names.any(|name| self.frame.header().find(self.table, name, Setting::Columns) == Ok(column))
    }

    fn guessed(&self, groups: &Groups) -> Problem {
        let header = self.frame.header();
        let columns = header.list(&groups.columns);
        let message = format!(
            "rows that agree in {columns} are taken as one signal; name the columns of times"
        );
        let warning = self.table.file.warning(header.0.map(|header| header.line), message);
        warning.settled_by(Setting::TimeColumns)
    }

    /// The columns that are no node's own.
    fn others(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.body.width).filter(|&column| match self.frame.nodes {
            Nodes::InColumn(id) => column != id,
            Nodes::InHeader => self.ids.find(self.frame.header().name(column)).is_none(),
            Nodes::ColumnsInOrder(first) => column < first,
            Nodes::RowsInOrder => true,
        })
    }

    fn labels(&self, named: &[usize]) -> impl Iterator<Item = usize> {
        let is_label = |at: &usize| {
            self.body.is_tested(*at)
                || self.body.cells(*at).all(|cell| is_whole(cell) || is_text(cell))
        };
        self.others().take(OUTER_COLUMNS).filter(|at| !named.contains(at)).filter(is_label)
    }

    /// The best of these groupings, if it is too good to be chance.
    fn densest(&self, choices: impl Iterator<Item = Groups>) -> Option<Groups> {
        let ends_in_words = |own: &Groups| own.columns.last().is_some_and(|&at| self.is_words(at));
        choices
            .filter(|groups| self.density(groups) > TELLING_DENSITY && self.is_sound(groups))
            .min_by_key(|groups| (groups.count, Reverse(ends_in_words(groups))))
    }

    /// One of the columns of `groups`, or all but one, if that leaves far fewer groups.
    fn coarser(&self, groups: &Groups) -> Option<Groups> {
        let without =
            |left_out| groups.columns.iter().copied().filter(|&at| at != left_out).collect();
        let choices = groups.columns.iter().flat_map(|&column| [vec![column], without(column)]);
        choices
            .map(|columns| self.group(&columns))
            .filter(|fewer| 2 * fewer.count <= groups.count && self.is_sound(fewer))
            .min_by_key(|fewer| fewer.count)
    }

    fn is_sound(&self, groups: &Groups) -> bool {
        self.conflict(groups).is_none() && self.leaves_readings(groups)
    }

    /// By its name, or by cells such as `08:00` and `2024-05-01`. A `travel_time` is a reading.
    fn is_time(&self, column: usize) -> bool {
        let is_stamp = |cell: &str| {
            cell.starts_with(|first: char| first.is_ascii_digit())
                && cell.contains(['-', ':', '/', '.'])
                && is_text(cell)
                && (cell.contains(['-', ':', '/']) || Form::of([cell].into_iter()).is_ok())
        };
        let is_unix = |cell| numbers::parse(cell).is_some_and(|number| number >= 1e9);
        let name = self.frame.header().name(column);
        let mut cells = self.body.cells(column);
        names::is_unit_of_time(name)
            || cells.clone().all(is_stamp)
            || (names::is_time(name) && cells.clone().all(is_text))
            || (names::suggests_time(name) && cells.all(is_unix))
    }

    fn is_words(&self, column: usize) -> bool {
        !self.body.cells(column).any(is_number)
    }

    pub(super) fn group(&self, columns: &[usize]) -> Groups {
        let all = Groups { columns: Vec::new(), of_row: vec![0; self.body.rows.len()], count: 1 };
        columns.iter().fold(all, |groups, &column| self.split(groups, column))
    }

    /// Splits each group by the cells of a column, in which two spellings of one time are the same.
    fn split(&self, mut groups: Groups, column: usize) -> Groups {
        let (spelling_of_row, spellings) =
            numbered(self.body.rows.iter().map(|row| row.cell(column)));
        let inside = self.count(&spelling_of_row);
        let form = Form::of(spellings.iter().take(inside).copied()).ok();
        let keys = spellings.iter().map(|&cell| {
            // As a year and a month, `2024.1` and `2024.10` differ.
            let is_plain = |nanos: &i128| form != Some(Form::Count(SECOND)) || nanos % SECOND == 0;
            let time = form.and_then(|form| form.read(cell)).filter(is_plain);
            time.map_or(Key::Text(self.body.label(column, cell)), Key::Time)
        });
        let key_of_spelling = numbered(keys).0;
        let keys = spelling_of_row.into_iter().map(|spelling| key_of_spelling[spelling]);
        groups.of_row = numbered(groups.of_row.iter().zip(keys)).0;
        groups.count = self.count(&groups.of_row);
        groups.columns.push(column);
        groups
    }

    /// How many different numbers the graph's rows have. Those rows come first, and so do their numbers.
    fn count(&self, of_row: &[usize]) -> usize {
        of_row[..self.body.inside].iter().max().map_or(0, |last| last + 1)
    }

    pub(super) fn node_count(&self) -> usize {
        self.body.nodes[..self.body.inside].iter().collect::<HashSet<_>>().len()
    }

    /// How many pairs of a node and a group have a row.
    pub(super) fn places(&self, groups: &Groups) -> usize {
        let places = self.body.nodes.iter().zip(&groups.of_row).take(self.body.inside);
        places.collect::<HashSet<_>>().len()
    }

    fn density(&self, groups: &Groups) -> f64 {
        self.places(groups) as f64 / (groups.count as f64 * self.node_count() as f64)
    }

    fn leaves_readings(&self, groups: &Groups) -> bool {
        let mut rest = self.others().filter(|at| !groups.columns.contains(at));
        !self.frame.nodes.are_rows() || rest.any(|column| self.body.cells(column).any(is_number))
    }

    /// Each row whose node and group an earlier row has, the first such row, and whether they agree.
    pub(super) fn repeats(&self, groups: &Groups) -> impl Iterator<Item = (usize, usize, bool)> {
        let mut firsts = HashMap::new();
        let places = self.body.nodes.iter().zip(&groups.of_row).enumerate();
        let pairs = places.map(move |(row, place)| (row, *firsts.entry(place).or_insert(row)));
        pairs.filter(|(row, first)| row != first).map(|(row, first)| {
            let [own, other] = [row, first].map(|index| self.body.rows[index]);
            let is_key =
                |at: usize| groups.columns.contains(&at) || self.frame.nodes == Nodes::InColumn(at);
            let is_alike = |at: usize| numbers::are_alike(own.cell(at), other.cell(at));
            (row, first, (0..self.body.width).all(|at| is_key(at) || is_alike(at)))
        })
    }

    /// The first row of the graph that differs from an earlier one of its node and group, and that one.
    pub(super) fn conflict(&self, groups: &Groups) -> Option<(usize, usize)> {
        let mut repeats = self.repeats(groups).take_while(|repeat| repeat.0 < self.body.inside);
        repeats.find(|repeat| !repeat.2).map(|(row, first, _)| (row, first))
    }
}

impl Groups {
    /// For each group, the first row that has it, if any does.
    pub(super) fn first_rows(&self) -> Vec<Option<usize>> {
        let mut rows = vec![None; self.count];
        for (row, &group) in self.of_row.iter().enumerate().filter(|own| *own.1 < self.count) {
            rows[group].get_or_insert(row);
        }
        rows
    }
}

/// Each item's number among the distinct ones, and those.
fn numbered<T: Hash + Eq>(items: impl Iterator<Item = T>) -> (Vec<usize>, IndexSet<T>) {
    let mut distinct = IndexSet::new();
    (items.map(|item| distinct.insert_full(item).0).collect(), distinct)
}
