//! The first bytes choose the settings.
#![no_main]

use graphquant_fuzz::settings::Settings;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((settings, text)) = Settings::split_off(bytes) else { return };
    graphquant_fuzz::check_signals(text, ["1", "2", "a"], |file| settings.apply(file));
});
