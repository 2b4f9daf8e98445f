//! Keeping spreadsheets from evaluating the text that we write. The command line compiles this file too.

use std::borrow::Cow;

/// What starts a formula. East Asian spreadsheets take the full-width signs too.
const SIGNS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// A spreadsheet that does not split at commas starts a cell after each of these, whatever our quotes.
const SEPARATORS: [char; 3] = [';', '\t', '\n'];

/// The cell, with an apostrophe before each part that a spreadsheet would evaluate.
pub(crate) fn guarded(cell: &str) -> String {
    with_guards(cell, "'")
}

/// A cell without those apostrophes.
pub(crate) fn unguarded(cell: &str) -> Cow<'_, str> {
    if cell.contains('\'') { with_guards(cell, "").into() } else { cell.into() }
}

fn with_guards(cell: &str, guard: &str) -> String {
    let mut text = String::with_capacity(cell.len());
    for part in cell.split_inclusive(SEPARATORS) {
        let bare = part.trim_start_matches('\'');
        text.extend(if is_formula(bare) { [guard, bare] } else { ["", part] });
    }
    text
}

fn is_formula(part: &str) -> bool {
    let is_number = || {
        let plain = part.replace(',', ".").replace('−', "-");
        plain.ends_with(|last: char| last.is_ascii_digit()) && plain.parse::<f64>().is_ok()
    };
    part.trim_start_matches([' ', '"']).starts_with(SIGNS) && !is_number()
}
