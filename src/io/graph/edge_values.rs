//! Finding the weights or lengths under the header of an edge list.

use std::collections::HashSet;

use super::Values;
use super::edge_columns::Columns;
use crate::io::numbers::{self, is_number, is_text};
use crate::io::sequences::is_numbering;
use crate::io::table::{Row, Table};
use crate::io::{Problem, Result, Setting, names};

pub(super) const WEIGHT: [&str; 6] = ["weight", "weights", "w", "value", "strength", "similarity"];
const LENGTH: [&str; 10] =
    ["distance", "distances", "dist", "length", "len", "cost", "km", "metres", "meters", "miles"];

impl Columns<'_> {
    /// A name outranks the guess that the value follows the ends.
    pub(super) fn choose_value(
        &mut self,
        table: &Table<'_>,
        header: Row<'_>,
        values: Values,
        warnings: &mut Vec<Problem>,
    ) -> Result<()> {
        let (file, names, noun) = (table.file, self.header, values.noun());
        let free = (0..header.len()).filter(|column| !self.ends.contains(column));
        let mut weights = names::columns(header, &WEIGHT[..2]);
        if weights.is_empty() {
            weights.extend(free.clone().filter(|&at| names::is_one_of(header.cell(at), &WEIGHT)));
        }
        let mut lengths = names::columns(header, &LENGTH);
        lengths.retain(|&at| !names::has_word(header.cell(at), &["inverse", "inv", "weight"]));
        for named in [&mut weights, &mut lengths] {
            named.retain(|column| !self.ends.contains(column));
        }
        let named =
            if values == Values::Lengths && !lengths.is_empty() { &lengths } else { &weights };
        if let [_, _, ..] = named[..] {
            let message =
                format!("{} could each be the {noun}; name the columns", names.list(named));
            return Err(file.error(header.line, message).settled_by(Setting::EdgeColumns));
        }
        if let [column] = named[..] {
            (self.value, self.is_value_named) = (Some(column), true);
            return Ok(());
        }

        let first = table.row(self.first_row);
        let is_numeric = |column: usize| is_number(first.cell(column));
        let free = free.filter(|&at| at > self.ends[0] && !header.cell(at).is_empty());
        let numeric: Vec<usize> = free.filter(|&at| is_numeric(at)).collect();
        self.value = match (self.value, values, &numeric[..]) {
            (None, Values::Lengths, &[only]) => Some(only),
            (guess, ..) => guess.filter(|&column| {
                !is_text(first.cell(column))
                    && !lengths.contains(&column)
                    && !self.is_key(table, column)
            }),
        };
        let (message, setting) = match (self.value, lengths.first(), numeric.first()) {
            (None, ..) if values == Values::Lengths => {
                let message = "no column is called distance, length or cost; name the columns";
                return Err(file.error(header.line, message).settled_by(Setting::EdgeColumns));
            }
            (Some(column), ..) if is_numeric(column) => {
                let (ends, value) = (names.list(&self.ends), names.label(column));
                let guess = format!("{ends} are taken as the ends, and {value} as the {noun}");
                (format!("{guess}; name the columns"), Setting::EdgeColumns)
            }
            (None, Some(&length), _) => {
                let length = names.label(length);
                let advice = "so that near nodes couple most, read it as distances";
                (
                    format!("every edge weighs 1; to use column {length} {advice}"),
                    Setting::Distances,
                )
            }
            (None, None, Some(&unused)) => {
                let unused = names.label(unused);
                let advice = "as the weight, name it after the ends";
                (
                    format!("every edge weighs 1; to use column {unused} {advice}"),
                    Setting::EdgeColumns,
                )
            }
            _ => return Ok(()),
        };
        warnings.push(file.warning(header.line, message).settled_by(setting));
        Ok(())
    }

    /// Whether a column labels edges. A multigraph's key counts each pair's edges from zero.
    fn is_key(&self, table: &Table<'_>, column: usize) -> bool {
        let rows = table.rows_from(self.first_row);
        let is_zero = |row: &Row<'_>| numbers::parse(row.cell(column)) == Some(0.0);
        let pair = |row| self.ends.map(|end| Row::cell(row, end));
        let keyed: HashSet<_> = rows.clone().filter(is_zero).map(pair).collect();
        let name = self.header.name(column);
        names::has_word(name, &["id"])
            || (name.is_empty() && is_numbering(table.column(self.first_row, column)))
            || rows.map(pair).all(|pair| keyed.contains(&pair))
    }
}
