//! A node of a plan or a stream, for firmware in C. `include/graphquant.h` is generated from this crate.
//!
//! Every function checks its pointers for null and alignment. That they point to what they should is
//! the caller's promise, which the header states once and each `unsafe` block here rests on.
#![no_std]
#![allow(clippy::missing_safety_doc, reason = "the header has one promise for all functions")]

mod arena;
mod lock;
mod node;
mod pointers;
mod status;

use core::ffi::c_void;
use core::time::Duration;

use graphquant::protocol::Device;

pub use crate::node::Node;
use crate::pointers::{items, place};
pub use crate::status::Status;

/// The deadline of a node that only waits for readings or packets.
pub const GQ_NEVER: u64 = 0xffff_ffff_ffff_ffff;

/// What a node is, and what it waits for.
#[repr(C)]
pub struct State {
    /// The link address that its neighbours expect its packets from.
    pub address: u64,
    /// When to poll again if nothing arrives before, in microseconds. It may be past, or `GQ_NEVER`.
    pub deadline: u64,
    /// The epoch that it would take readings for, if it wants any.
    pub next_epoch: u64,
    /// The number of readings in an epoch: 1 for a stream.
    pub reading_count: usize,
    /// Whether `gq_start` may be called.
    pub wants_readings: bool,
    /// Whether the receiver has to be on, until the next packet or the deadline.
    pub is_listening: bool,
    /// Whether it has to be polled with the network's time, in which epoch 0 begins at 0.
    pub needs_network_time: bool,
    /// Whether it still uses the memory of the node that it took over from.
    pub is_changing: bool,
}

/// A node's filtered readings of one epoch.
#[repr(C)]
pub struct Output {
    /// The epoch of the readings.
    pub epoch: u64,
    /// One for each reading; in a bank, those of one filter after another. They last until the node's
    /// next call.
    pub values: *const f32,
    /// The number of values.
    pub count: usize,
    /// How much of them rests on stand-ins at this node, from 0 to 1.
    pub stood_in: f32,
    /// Whether they rest on something lost or doubtful. If not, they have the host's bits.
    pub degraded: bool,
}

/// Gives the bytes of memory that the node of this slice needs, on this target.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_memory_size(
    slice: *const u8,
    slice_size: usize,
    memory_size: *mut usize,
) -> Status {
    Status::of(|| {
        // SAFETY: the caller's promise.
        let (slice, memory_size) = unsafe { (items(slice, slice_size)?, place(memory_size)?) };
        let heap = Device::<f32>::memory_needed(slice).map_err(Status::of_loading)?;
        memory_size.write(heap.saturating_add(node::HANDLE_BYTES));
        Ok(Status::GqOk)
    })
}

/// Makes the node of a plan's slice, in `memory` of any alignment. Do so afresh after every restart.
///
/// The slice is not needed afterwards. The memory is, and must not move. There is nothing to close: it
/// is free again once the node is no longer called. After an error, `*node` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_open_plan(
    slice: *const u8,
    slice_size: usize,
    memory: *mut c_void,
    memory_size: usize,
    node: *mut *mut Node,
) -> Status {
    // SAFETY: the caller's promise.
    unsafe { open(slice, slice_size, memory, memory_size, node, Device::for_plan) }
}

/// The same for a stream's slice. A program that calls only one of the two links only that kind of node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_open_stream(
    slice: *const u8,
    slice_size: usize,
    memory: *mut c_void,
    memory_size: usize,
    node: *mut *mut Node,
) -> Status {
    // SAFETY: the caller's promise.
    unsafe { open(slice, slice_size, memory, memory_size, node, Device::for_stream) }
}

unsafe fn open(
    slice: *const u8,
    slice_size: usize,
    memory: *mut c_void,
    memory_size: usize,
    node: *mut *mut Node,
    load: fn(&[u8]) -> graphquant::Result<Device<f32>>,
) -> Status {
    Status::of(|| {
        // SAFETY: the caller's promise.
        unsafe {
            let node = place(node)?.write(core::ptr::null_mut());
            *node = Node::open(items(slice, slice_size)?, memory.cast(), memory_size, load)?;
        }
        Ok(Status::GqOk)
    })
}

/// Tells what the node waits for. Ask again after any other call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_get_state(node: *const Node, state: *mut State) -> Status {
    let work = |inner: &mut node::Inner| {
        let device = &inner.device;
        let next_epoch = device.next_epoch();
        // SAFETY: the caller's promise.
        unsafe { place(state) }?.write(State {
            address: device.address(),
            deadline: device.deadline().map_or(GQ_NEVER, microseconds_rounded_up),
            next_epoch: next_epoch.unwrap_or(0),
            reading_count: device.reading_count(),
            wants_readings: next_epoch.is_some(),
            is_listening: device.is_listening(),
            needs_network_time: device.needs_network_time(),
            is_changing: device.is_changing(),
        });
        Ok(Status::GqOk)
    };
    // SAFETY: the caller's promise.
    unsafe { Node::with(node, work) }
}

/// Takes the readings of the next epoch. Without the network's time, that may also be another epoch that a
/// shared clock names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_start(
    node: *mut Node,
    epoch: u64,
    readings: *const f32,
    count: usize,
) -> Status {
    let work = |inner: &mut node::Inner| {
        // SAFETY: the caller's promise.
        let readings = unsafe { items(readings, count) }?;
        inner.device.start(epoch, readings).map_err(Status::of_starting)?;
        Ok(Status::GqOk)
    };
    // SAFETY: the caller's promise.
    unsafe { Node::with(node, work) }
}

/// Takes a packet, which the link layer says is from `address`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_receive(
    node: *mut Node,
    address: u64,
    packet: *const u8,
    size: usize,
) -> Status {
    let work = |inner: &mut node::Inner| {
        // SAFETY: the caller's promise.
        let packet = unsafe { items(packet, size) }?;
        inner.device.receive(address, packet).map_err(|_| Status::GqErrorPacket)?;
        Ok(Status::GqOk)
    };
    // SAFETY: the caller's promise.
    unsafe { Node::with(node, work) }
}

/// Gives the next packet to broadcast, which lasts until the node's next call. Call it until it returns
/// `GQ_NOTHING`: after opening, after readings and packets, and at the deadline.
///
/// `now` is in microseconds. The network's time may be corrected, but any other must never go back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_poll_packet(
    node: *mut Node,
    now: u64,
    packet: *mut *const u8,
    size: *mut usize,
) -> Status {
    let work = |inner: &mut node::Inner| {
        // SAFETY: the caller's promise.
        let (packet, size) = unsafe { (place(packet)?, place(size)?) };
        if inner.last_poll > Some(now) && !inner.device.needs_network_time() {
            return Err(Status::GqErrorTime);
        }
        inner.last_poll = Some(now);
        let bytes =
            inner.device.poll_packet(Duration::from_micros(now)).ok_or(Status::GqNothing)?;
        packet.write(bytes.as_ptr());
        size.write(bytes.len());
        Ok(Status::GqOk)
    };
    // SAFETY: the caller's promise.
    unsafe { Node::with(node, work) }
}

/// Gives the next output, once. Call it until it returns `GQ_NOTHING`, after polling for packets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_poll_output(node: *mut Node, output: *mut Output) -> Status {
    let work = |inner: &mut node::Inner| {
        // SAFETY: the caller's promise.
        let place = unsafe { place(output) }?;
        let (epoch, output) = inner.device.poll_output().ok_or(Status::GqNothing)?;
        place.write(Output {
            epoch,
            values: output.values.as_ptr(),
            count: output.values.len(),
            stood_in: output.stood_in,
            degraded: output.degraded,
        });
        Ok(Status::GqOk)
    };
    // SAFETY: the caller's promise.
    unsafe { Node::with(node, work) }
}

/// Has the running `*node` change to `next` at that one's first epoch, and sets `*node` to `next`.
///
/// `next` is freshly opened, in memory of its own. The old memory stays in use while the state says
/// `is_changing`. After an error `*node` runs on as before, and `next` has to be opened again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_change(node: *mut *mut Node, next: *mut Node) -> Status {
    Status::of(|| {
        pointers::check(node)?;
        // SAFETY: the caller's promise.
        unsafe {
            Node::change(node.read(), next)?;
            node.write(next);
        }
        Ok(Status::GqOk)
    })
}

/// Has a node that a change adds to the network keep silent until its neighbours begin to change. Call it
/// before the first poll.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gq_stand_by(node: *mut Node) -> Status {
    let work = |inner: &mut node::Inner| {
        if inner.last_poll.is_some() {
            return Err(Status::GqErrorChange);
        }
        inner.device.stand_by();
        Ok(Status::GqOk)
    };
    // SAFETY: the caller's promise.
    unsafe { Node::with(node, work) }
}

/// A poll at the deadline must not come too early.
fn microseconds_rounded_up(time: Duration) -> u64 {
    let within_a_second = time.subsec_nanos().div_ceil(1000);
    time.as_secs().saturating_mul(1_000_000).saturating_add(within_a_second.into())
}

/// Only a fault in this library leads here.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    // SAFETY: every C library has it, with this signature.
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
