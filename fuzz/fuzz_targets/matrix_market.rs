//! The first byte chooses the banner.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, body)) = bytes.split_first() else { return };
    let format =
        ["coordinate real", "coordinate pattern", "array real", ""][usize::from(choice % 4)];
    let symmetry = if choice < 128 { "general" } else { "symmetric" };
    let banner = format!("%%MatrixMarket matrix {format} {symmetry}\n");
    graphquant_fuzz::check_graph(&[banner.as_bytes(), body].concat(), |file| file);
});
