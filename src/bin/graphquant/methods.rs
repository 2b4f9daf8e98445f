//! The methods that the demo and the report compare.

use graphquant::Planner;
use graphquant::allocator::{Kkt, UniformBits};
use graphquant::plan::Ranges;
use graphquant::quantizer::Uniform;
use graphquant::scheme::{Bounded, Shaped, Unbounded};

pub struct Method {
    pub name: &'static str,
    pub is_default: bool,
    pub configure: fn(Planner<'_>) -> Planner<'_>,
}

pub const METHODS: [Method; 4] = [
    Method {
        name: "unbounded, uniform bits",
        is_default: false,
        configure: |planner| as_published(planner).scheme(Unbounded).allocator(UniformBits),
    },
    Method {
        name: "bounded, uniform bits",
        is_default: false,
        configure: |planner| as_published(planner).scheme(Bounded).allocator(UniformBits),
    },
    Method {
        name: "bounded, KKT bits",
        is_default: false,
        configure: |planner| as_published(planner).scheme(Bounded).allocator(Kkt),
    },
    Method {
        name: "shaped, dithered",
        is_default: true,
        configure: |planner| planner.scheme(Shaped),
    },
];

fn as_published(planner: Planner<'_>) -> Planner<'_> {
    planner.ranges(Ranges::Paper).quantizer(Uniform)
}
