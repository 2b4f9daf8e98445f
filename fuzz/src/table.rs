//! Tables made of the cells that the readers look for.

const CELLS: &str = "0|1|2|3|0|1|2|3|4|7|8|0.5|-9999|1e308|inf|NA||a|b|c|id|mote_id|index|epoch|\
                     time|t|08:00|temp|x|y|z|lon|lat|source|target|u|v|weight|cost|V1|V2|\"1\"|\
                     \"2\"|\"a\"|Total|=1|x;=1|＝1|EOF|#";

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

const HEADERS: [&str; 6] = [
    "time,id,v",
    "time,1,2,3,x",
    "time,id,field,v",
    "date,time,id,v,qc",
    "year,month,day,hour,1,2,3",
    "# id,YYYYMMDD,HH,T\n#",
];
const TIMES: [&str; 5] = [
    "2024-01-01T08:00:01|2024-01-01 08:00:04|2024-01-01T08:05|2024-01-01|2024-01-01T08:10Z|\
     2024-01-01T09:10+01:00|9999-12-31T23:59:59-25:00|-009999-01-01T00:00+25:00",
    "08:00|8:00:01|08:05|24:00|00:00|8:00 PM|08:00:00.000000001|",
    "1700000000|1700000000.5|1700000300|1700000300000|8e18|-1|0|1e-9",
    "01/02/2024|13/02/2024|02/13/24|1.2.2024 8:00|31-Jan-2024|20240101|2024010108|2024-02-30",
    "2024|1|2|12|24|31|-9999|9999",
];

/// A log under one of the usual headers. The first byte chooses that, and how its times are spelt.
pub fn log_from_bytes(bytes: &[u8]) -> String {
    let Some((&shape, choices)) = bytes.split_first() else { return String::new() };
    let header = HEADERS[usize::from(shape) % HEADERS.len()];
    let names: Vec<&str> = header.trim_matches(['#', ' ', '\n']).split(',').collect();
    let spelling = usize::from(shape) / HEADERS.len();
    let cell = |(&choice, name): (&u8, &&str)| {
        let cells = match *name {
            _ if choice > 250 => CELLS,
            "id" => "1|2|3|1|2|3|x|01",
            "field" => "temp|rain",
            "time" => TIMES[spelling % TIMES.len()],
            "date" | "YYYYMMDD" => TIMES[3],
            "year" | "month" | "day" | "hour" | "HH" => TIMES[4],
            _ => "1|2|3.5|7||NA|-9999|1e308|-1e308|mq",
        };
        let cells: Vec<&str> = cells.split('|').collect();
        cells[usize::from(choice) % cells.len()]
    };
    let rows = choices.chunks(names.len()).map(|row| match row {
        [250, ..] => header.to_owned(),
        _ => row.iter().zip(&names).map(cell).collect::<Vec<_>>().join(","),
    });
    [header.to_owned()].into_iter().chain(rows).collect::<Vec<_>>().join("\n")
}
