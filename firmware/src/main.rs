//! The link protocol on a Cortex-M, with a lossless code and compact frames: first without a
//! schedule, and then with one. A stream follows.
//!
//! `cargo run --release` in this folder runs it under QEMU. It fails unless every output equals the
//! host's bit for bit, and prints the memory that it took.
#![no_std]
#![no_main]

extern crate alloc;

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use cortex_m_rt::{STACK_PAINT_VALUE, entry};
use cortex_m_semihosting::{debug, hprintln};
use embedded_alloc::LlffHeap;
use graphquant_firmware::{Access, DEVICES, Mote, Result, run, stream};
use panic_semihosting as _;

/// For all five devices.
const HEAP_BYTES: usize = 32 * 1024;

#[global_allocator]
static HEAP: LlffHeap = LlffHeap::empty();

#[entry]
fn main() -> ! {
    // `entry` turns this into a reference that nothing else can take.
    static mut MEMORY: [MaybeUninit<u8>; HEAP_BYTES] = [MaybeUninit::uninit(); HEAP_BYTES];
    // SAFETY: it is called once, before any allocation, with memory that has no other use.
    unsafe { HEAP.init(MEMORY.as_mut_ptr() as usize, HEAP_BYTES) };

    let outcome = [Access::Asking, Access::Slots].into_iter().try_for_each(boot_and_run);
    let outcome = outcome.and_then(|()| boot_and_stream());
    let outcome = outcome.inspect_err(|error| hprintln!("error: {}", error));
    hprintln!("deepest stack {} B", deepest_stack());
    debug::exit(if outcome.is_ok() { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    loop {
        cortex_m::asm::wfi();
    }
}

fn boot_and_run(access: Access) -> Result<()> {
    let mut motes = Vec::with_capacity(DEVICES);
    for node in 0..DEVICES {
        let before = HEAP.used();
        let mote = Mote::boot(node, access)?;
        let ram = HEAP.used() - before + size_of::<Mote>();
        hprintln!("node {}: slice {} B, RAM {} B", node, mote.stored_len, ram);
        motes.push(mote);
    }
    let tally = run(&mut motes)?;
    hprintln!(
        "{} outputs match the host bit for bit, after {} losses; a receiver was on for {} of {} ms",
        tally.outputs,
        tally.losses,
        tally.listening.as_millis() as usize / DEVICES,
        tally.elapsed.as_millis() as usize,
    );
    Ok(())
}

fn boot_and_stream() -> Result<()> {
    let mut nodes = Vec::with_capacity(DEVICES);
    for index in 0..DEVICES {
        let before = HEAP.used();
        let node = stream::boot(index)?;
        let ram = HEAP.used() - before + size_of_val(&node);
        hprintln!("stream's node {}: slice {} B, RAM {} B", index, stream::stored_len(index), ram);
        nodes.push(node);
    }
    let tally = stream::run(&mut nodes)?;
    hprintln!(
        "{} outputs match the host bit for bit, and {} are marked",
        tally.exact,
        tally.marked
    );
    Ok(())
}

/// How much of the paint that the stack got at reset has been overwritten.
fn deepest_stack() -> usize {
    unsafe extern "C" {
        static _stack_start: u32;
        static _stack_end: u32;
    }
    let (top, bottom) = (&raw const _stack_start as usize, &raw const _stack_end as usize);
    // SAFETY: the linker script puts the stack between these addresses, which are aligned.
    let is_touched =
        |&at: &usize| unsafe { (at as *const u32).read_volatile() } != STACK_PAINT_VALUE;
    top - (bottom..top).step_by(4).find(is_touched).unwrap_or(top)
}
