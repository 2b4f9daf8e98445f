//! The file that `--addresses` names: a table with the columns `id` and `address`.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use crate::failure::{Failure, Result};
use crate::format::counted;
use crate::formulas::unguarded;
use crate::input;

const FORM: &str = "write a header with id and address, and then a row for each node";
const ADDRESS_FORM: &str =
    "write one of up to 64 bits, as 0x1234, 12:34, or 4660 without leading zeros";

/// The address of each of `ids`. Rows for other ids, and other columns, are passed over.
pub fn read(path: &Path, ids: &[String]) -> Result<Vec<u64>> {
    let refuse = |rest: String| Failure::Input(format!("{}{rest}", input::name(path)));
    let mut bytes = Vec::new();
    (input::stream(path)?.read_to_end(&mut bytes))
        .map_err(|error| refuse(format!(": {error}; check the path")))?;
    // A byte-order mark overrides the encoding.
    let (text, _, has_errors) = encoding_rs::UTF_8.decode(&bytes);
    if has_errors {
        return Err(refuse(": the file is not UTF-8; save it as that".into()));
    }
    let by_id = table(&text.replace("\r\n", "\n").replace('\r', "\n")).map_err(refuse)?;
    let address = |id: &String| by_id.get(&key(id)).copied();
    let lacking = Vec::from_iter(ids.iter().filter(|id| address(id).is_none()));
    match lacking.first() {
        None => Ok(ids.iter().filter_map(address).collect()),
        Some(id) => {
            let count = counted(lacking.len(), "node");
            Err(refuse(format!(": there is no address for {count}, such as {id:?}; {FORM}")))
        }
    }
}

/// An error follows the file's name.
fn table(text: &str) -> std::result::Result<HashMap<String, u64>, String> {
    let with_separator = |separator: u8| {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(separator).trim(csv::Trim::All).flexible(true);
        let mut reader = builder.from_reader(text.as_bytes());
        let header = reader.headers().ok()?.clone();
        let column = |name| {
            let mut found = (0..header.len()).filter(|&at| header[at].eq_ignore_ascii_case(name));
            found.next().filter(|_| found.next().is_none())
        };
        Some((column("id")?, column("address")?, header.len(), reader))
    };
    let found = [b',', b';', b'\t'].into_iter().find_map(with_separator);
    let (id_column, address_column, columns, mut reader) = found
        .ok_or_else(|| format!(": the columns id and address must each stand once; {FORM}"))?;

    let mut by_id = HashMap::new();
    let mut lines = HashMap::new();
    for row in reader.records() {
        let row = row.map_err(|error| format!(": {error}"))?;
        let line = row.position().map_or(0, csv::Position::line);
        if row.iter().all(str::is_empty) {
            continue;
        }
        if row.len() != columns {
            let cells = counted(row.len(), "cell");
            return Err(format!(", line {line}: the row has {cells}, and the header {columns}"));
        }
        let (id, cell) = (&row[id_column], &row[address_column]);
        if id.is_empty() {
            return Err(format!(", line {line}: the row has no id"));
        }
        let address = parse(cell)
            .ok_or_else(|| format!(", line {line}: {cell:?} is no address; {ADDRESS_FORM}"))?;
        if by_id.insert(key(id), address).is_some() {
            return Err(format!(", line {line}: {id:?} has an address already"));
        }
        if let Some(first) = lines.insert(address, line) {
            return Err(format!(", line {line}: the address {cell} is on line {first} too"));
        }
    }
    Ok(by_id)
}

/// An id as the other readers match it: without a guard, and however its accents are composed.
fn key(id: &str) -> String {
    unguarded(id).nfc().collect()
}

fn parse(cell: &str) -> Option<u64> {
    let number = |digits: &str, radix| {
        let is_plain = digits.chars().all(|digit| digit.is_digit(radix));
        u64::from_str_radix(digits, radix).ok().filter(|_| is_plain)
    };
    let bytes = Vec::from_iter(cell.split([':', '-']));
    match (cell.strip_prefix("0x").or(cell.strip_prefix("0X")), &bytes[..]) {
        (Some(digits), _) => number(digits, 16),
        // With leading zeros it is as likely to be hexadecimal.
        (None, [digits]) => number(digits, 10).filter(|value| value.to_string() == *digits),
        _ if bytes.iter().all(|byte| byte.len() == 2) => number(&bytes.concat(), 16),
        _ => None,
    }
}
