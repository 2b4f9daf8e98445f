//! Keeping spreadsheets from evaluating the text that we write. The command line compiles this file too.

/// The cell, behind an apostrophe if a spreadsheet would evaluate it.
pub(crate) fn guarded(cell: &str) -> String {
    if is_formula(cell) { format!("'{}", unguarded(cell)) } else { cell.to_owned() }
}

/// A cell without that apostrophe.
pub(crate) fn unguarded(cell: &str) -> &str {
    if is_formula(cell) { cell.trim_start_matches('\'') } else { cell }
}

/// Whether a spreadsheet would evaluate this cell, once any guarding apostrophes are gone.
fn is_formula(cell: &str) -> bool {
    let cell = cell.trim_start_matches('\'');
    let is_number = || {
        let plain = cell.replace(',', ".").replace('−', "-");
        plain.ends_with(|last: char| last.is_ascii_digit()) && plain.parse::<f64>().is_ok()
    };
    cell.starts_with(['=', '+', '-', '@']) && !is_number()
}
