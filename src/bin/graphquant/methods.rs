//! The methods that the demo and the report compare.

use graphquant::Planner;
use graphquant::allocator::{Kkt, UniformBits};
use graphquant::scheme::{Shaped, Unbounded};

pub struct Method {
    pub name: &'static str,
    pub is_default: bool,
    pub configure: fn(Planner<'_>) -> Planner<'_>,
}

pub const METHODS: [Method; 4] = [
    Method {
        name: "unbounded, uniform bits",
        is_default: false,
        configure: |planner| planner.paper_method().scheme(Unbounded).allocator(UniformBits),
    },
    Method {
        name: "bounded, uniform bits",
        is_default: false,
        configure: |planner| planner.paper_method().allocator(UniformBits),
    },
    Method {
        name: "bounded, KKT bits",
        is_default: false,
        configure: |planner| planner.paper_method().allocator(Kkt),
    },
    Method {
        name: "shaped, dithered",
        is_default: true,
        configure: |planner| planner.scheme(Shaped),
    },
];
