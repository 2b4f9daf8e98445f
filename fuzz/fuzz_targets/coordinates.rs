//! The first bytes choose the settings.
#![no_main]

use graphquant_fuzz::settings::Settings;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((settings, text)) = Settings::split_off(bytes) else { return };
    graphquant_fuzz::check_points(text, |file| settings.apply(file));
});
