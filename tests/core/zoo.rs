//! Quantizers that a researcher might bring.

use std::ops::RangeInclusive;

use graphquant::Quantizer;
use graphquant::quantizer::{Noise, Slot};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Brought {
    MuLaw,
    /// A level at zero, whose cell is half as wide again as the others.
    DeadZone,
    Sign,
}

const MU: f64 = 255.0;

impl Quantizer for Brought {
    fn name(&self) -> &str {
        "brought"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        assert!(self.widths().contains(&slot.bits));
        let (share, half) = (value / slot.range, f64::from(1u32 << (slot.bits - 1)));
        match self {
            Self::MuLaw => {
                let compressed = ((MU * share.abs()).ln_1p() / MU.ln_1p()).copysign(share);
                (((compressed + 1.0) * half) as u32).min(slot.max_code())
            }
            Self::DeadZone => {
                let level = (share.abs() * (half - 0.25) + 0.25).floor().min(half - 1.0);
                (half + level.copysign(share)) as u32
            }
            Self::Sign => u32::from(value >= 0.0),
        }
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        let half = f64::from(1u32 << (slot.bits - 1));
        let centred = f64::from(code) - half;
        slot.range
            * match self {
                Self::MuLaw => {
                    let compressed = (centred + 0.5) / half;
                    ((compressed.abs() * MU.ln_1p()).exp_m1() / MU).copysign(compressed)
                }
                Self::DeadZone if centred == 0.0 => 0.0,
                Self::DeadZone => (centred + 0.25f64.copysign(centred)) / (half - 0.25),
                Self::Sign => centred + 0.5,
            }
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        Noise::measure(self, round, bits)
    }

    fn widths(&self) -> RangeInclusive<u8> {
        match self {
            Self::MuLaw => 1..=12,
            Self::DeadZone => 2..=12,
            Self::Sign => 1..=1,
        }
    }
}
