//! Telling counters and times from readings.

use super::ids::is_whole;
use super::numbers;

fn steps<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> impl Iterator<Item = f64> + Clone {
    let values = cells.map(|cell| numbers::parse(cell).unwrap_or(f64::NAN));
    values.clone().skip(1).zip(values).map(|(next, value)| next - value)
}

/// As years or the numbers of steps do.
pub(super) fn counts_up<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    cells.clone().nth(1).is_some()
        && cells.clone().all(is_whole)
        && steps(cells).all(|step| step == 1.0)
}

/// As pandas and R number rows and columns: from 0 or from 1.
pub(super) fn is_numbering<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    matches!(cells.clone().next(), Some("0" | "1")) && counts_up(cells)
}

/// As times do.
pub(super) fn rises<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    steps(cells).all(|step| step > 0.0)
}
