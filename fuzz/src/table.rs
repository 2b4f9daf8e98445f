//! Tables made of the cells that the readers look for.

const CELLS: &str = "0|1|2|3|0|1|2|3|4|7|8|0.5|-9999|1e308|inf|NA||a|b|c|id|mote_id|index|epoch|\
                     time|t|08:00|temp|x|y|z|lon|lat|source|target|u|v|weight|cost|V1|V2|\"1\"|\
                     \"2\"|\"a\"|Total|=1";

/// The first byte chooses the separator and the width, and each further byte a cell. The largest
/// byte is a cell that is left out.
pub fn from_bytes(bytes: &[u8]) -> String {
    let Some((&shape, choices)) = bytes.split_first() else { return String::new() };
    let cells: Vec<&str> = CELLS.split('|').collect();
    let (separator, width) = ([",", " ", "\t"][usize::from(shape % 3)], 1 + shape / 3 % 7);
    let rows = choices.chunks(width.into()).map(|row| {
        let present = row.iter().filter(|&&choice| choice < u8::MAX);
        let row: Vec<&str> =
            present.map(|&choice| cells[usize::from(choice) % cells.len()]).collect();
        row.join(separator) + "\n"
    });
    rows.collect()
}
