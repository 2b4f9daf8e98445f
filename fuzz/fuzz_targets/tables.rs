//! Rectangles of telling cells, which reach matrices and long tables far sooner than raw bytes do.
#![no_main]

use graphquant_fuzz::settings::Settings;
use graphquant_fuzz::{check_graph, check_points, check_signals, read, table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((settings, cells)) = Settings::split_off(bytes) else { return };
    let text = table::from_bytes(cells);
    let (text, configure) = (text.as_bytes(), |file| settings.apply(file));
    check_graph(text, configure);
    check_points(text, configure);
    check_signals(text, ["1", "2", "3"], configure);
    read(text, |file| file.node_list());
});
