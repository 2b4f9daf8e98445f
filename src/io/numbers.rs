//! Numbers, with a decimal point or a decimal comma.

use super::problem::quote;
use super::{Result, TextFile};

const GAPS: [&str; 8] = ["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"];

pub(super) fn is_gap(cell: &str) -> bool {
    GAPS.iter().any(|gap| cell.eq_ignore_ascii_case(gap))
}

pub(super) fn is_number(cell: &str) -> bool {
    parse(cell).is_some_and(|value| !value.is_nan())
}

/// Neither a number nor a gap.
pub(super) fn is_text(cell: &str) -> bool {
    !is_number(cell) && !is_gap(cell)
}

/// The value of one cell, taking a comma as the decimal mark.
pub(super) fn parse(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        // Most such cells are words or times, which need not be copied to be refused.
        cell.contains([',', '−', 'd', 'D']).then_some(())?;
        let plain = cell.replace(',', ".").replace('−', "-");
        plain.parse().ok().or_else(|| parse_fortran(&plain))
    })
}

/// Whether two cells are the same text, or the same number.
pub(super) fn are_alike(one: &str, other: &str) -> bool {
    // Long codes have more digits than a float.
    let is_exact = |number: &f64| number.abs() < 1e15;
    one == other || parse(one).filter(is_exact).is_some_and(|number| parse(other) == Some(number))
}

/// As in `1.0D+00`. Without a point or a sign, `1d2` is more likely an id.
fn parse_fortran(cell: &str) -> Option<f64> {
    let (mantissa, exponent) = cell.split_once(['d', 'D'])?;
    let is_marked = mantissa.contains('.') || exponent.starts_with(['+', '-']);
    format!("{mantissa}e{exponent}").parse().ok().filter(|_| is_marked)
}

/// Reads a file's numbers, and checks that together they leave no doubt about the decimal mark.
pub(super) struct Numbers<'a> {
    file: &'a TextFile,
    comma_is_decimal: bool,
    /// The line and text of the first number with each mark.
    point: Option<(usize, &'a str)>,
    comma: Option<(usize, &'a str)>,
}

impl<'a> Numbers<'a> {
    pub(super) fn new(file: &'a TextFile, separator: u8) -> Self {
        Self { file, comma_is_decimal: separator == b';', point: None, comma: None }
    }

    /// A finite number. `what` names it in messages.
    pub(super) fn read(&mut self, cell: &'a str, line: usize, what: &str) -> Result<f64> {
        let Some(value) = parse(cell).filter(|value| value.is_finite()) else {
            let message = match cell {
                "" => format!("the {what} is empty; fill it in, or remove the row"),
                _ => format!(
                    "the {what} {} is not a finite number; \
                     write one like -1234.5, without units or thousands separators",
                    quote(cell)
                ),
            };
            return Err(self.file.error(line, message));
        };
        if cell.contains(',') {
            self.comma.get_or_insert((line, cell));
            self.comma_is_decimal |= !could_group_thousands(cell);
        } else if self.point.is_none() && cell.contains('.') {
            self.point = Some((line, cell));
        }
        Ok(value)
    }

    /// A finite number, unless its decimal mark is not surely that of the numbers read so far.
    pub(super) fn read_if_alike(&self, cell: &str) -> Option<f64> {
        let has_commas = self.comma.is_some() || (self.comma_is_decimal && self.point.is_none());
        let other_mark = if has_commas { '.' } else { ',' };
        parse(cell).filter(|value| value.is_finite() && !cell.contains(other_mark))
    }

    /// A weight or a length, as `what` says.
    pub(super) fn read_size(&mut self, cell: &'a str, line: usize, what: &str) -> Result<f64> {
        let size = self.read(cell, line, what)?;
        if size < 0.0 {
            let message =
                format!("negative {what} {}; a link's {what} is zero or more", quote(cell));
            return Err(self.file.error(line, message));
        }
        // Adding zero turns −0 into 0.
        Ok(size + 0.0)
    }

    pub(super) fn finish(&self) -> Result<()> {
        let Some((line, comma)) = self.comma else { return Ok(()) };
        let doubt = match self.point {
            Some((other, point)) => {
                format!("a comma, but {} on line {other} a point", quote(point))
            }
            None if self.comma_is_decimal => return Ok(()),
            None => "a comma that could mark decimals or thousands".to_owned(),
        };
        let advice = "use decimal points throughout, and no thousands separators";
        Err(self.file.error(line, format!("{} has {doubt}; {advice}", quote(comma))))
    }
}

fn could_group_thousands(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '−']).split_once(',').is_some_and(|(whole, rest)| {
        let three_digits = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
        three_digits && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}
