//! Logs with times in every spelling, which are resampled more often than not.
#![no_main]

use std::time::Duration;

use graphquant::io::TextFile;
use graphquant_fuzz::settings::Settings;
use graphquant_fuzz::{check_signals, table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((settings, [step, cells @ ..])) = Settings::split_off(bytes) else { return };
    let seconds = [1, 7, 300, 3600, 86_400, u64::MAX].get(usize::from(step % 8)).copied();
    let configure = |file: TextFile| match seconds {
        Some(seconds) => settings.apply(file.with_resampling(Duration::from_secs(seconds))),
        None => settings.apply(file),
    };
    check_signals(table::log_from_bytes(cells).as_bytes(), ["1", "2", "3"], configure);
});
