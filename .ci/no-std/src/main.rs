//! Firmware in miniature: it loads stored slices and runs their nodes without `std`.
//!
//! `cargo run --release --manifest-path .ci/no-std/Cargo.toml`
//!
//! If anything pulled `std` in, its panic handler would clash with the one here. The program fails
//! unless it computes the outputs that are stored with the slices.
#![no_std]
#![no_main]

extern crate alloc;

use alloc::{boxed::Box, vec::Vec};
use core::error::Error;
use core::ffi::{c_char, c_int};

use graphquant::node::{Node, NodePlan};

macro_rules! fixture {
    ($include:ident, $name:literal) => {
        $include!(concat!("../../../tests/deploy/fixtures/v1/", $name))
    };
}

const SLICES: [&[u8]; 3] = [
    fixture!(include_bytes, "path-0.slice"),
    fixture!(include_bytes, "path-1.slice"),
    fixture!(include_bytes, "path-2.slice"),
];
/// A line per node: its readings, then as many outputs.
const RUN: &str = fixture!(include_str, "path.txt");

fn outputs_match() -> Result<bool, Box<dyn Error>> {
    let (mut nodes, mut expected) = (Vec::new(), Vec::new());
    for (slice, line) in SLICES.into_iter().zip(RUN.lines()) {
        let mut readings = line.split(' ').map(str::parse).collect::<Result<Vec<f32>, _>>()?;
        expected.push(readings.split_off(readings.len() / 2));
        let mut node = Node::new(NodePlan::from_bytes(slice)?, readings.len())?;
        node.start(&readings)?;
        nodes.push(node);
    }
    for round in 0..nodes[0].plan().order() {
        for (sender, receiver) in [(0, 1), (1, 0), (1, 2), (2, 1)] {
            let frame = nodes[sender].frame(round).ok_or("a frame is late")?.bytes().to_vec();
            nodes[receiver].receive(&frame)?;
        }
    }
    Ok(nodes.iter().flat_map(Node::output).map(|output| output.values).eq(&expected))
}

// What a board's support crate would provide, here from the C library.

#[global_allocator]
static HEAP: libc_alloc::LibcAlloc = libc_alloc::LibcAlloc;

#[link(name = "c")]
unsafe extern "C" {
    safe fn abort() -> !;
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    abort()
}

#[unsafe(no_mangle)]
extern "C" fn main(_: c_int, _: *const *const c_char) -> c_int {
    c_int::from(!matches!(outputs_match(), Ok(true)))
}
