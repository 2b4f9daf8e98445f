// A node of a graphquant plan or stream. docs/c.md shows its loop.
//
// A pointer must be null, or point to as much memory as its type and size say. Results must not be
// placed within a node's memory. Calls on different nodes may run at once.
//
// cbindgen generates this file from the Rust source; do not edit it.

#ifndef GRAPHQUANT_H
#define GRAPHQUANT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The deadline of a node that only waits for readings or packets.
#define GQ_NEVER 18446744073709551615ull

// What became of a call. Errors are negative, and later releases may add more.
enum gq_status
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // It is done.
  GQ_OK = 0,
  // A poll has nothing to give.
  GQ_NOTHING = 1,
  // A pointer is null or misaligned, a size is negative, or the slice lies within the memory.
  GQ_ERROR_POINTER = -1,
  // This is no open node. Or its memory has been moved or reused, or the node has been replaced.
  GQ_ERROR_NODE = -2,
  // Another call is at work on this node, or another node is being opened.
  GQ_ERROR_BUSY = -3,
  // The memory is smaller than `gq_memory_size` says.
  GQ_ERROR_MEMORY = -4,
  // The slice is cut short or damaged.
  GQ_ERROR_DAMAGED = -5,
  // The bytes are no slice from `graphquant slices`, or not of the kind that this function opens.
  GQ_ERROR_KIND = -6,
  // The slice was not planned with `--float f32`.
  GQ_ERROR_FLOAT = -7,
  // The slice is from a later release, or needs a quantizer or code that is not built in.
  GQ_ERROR_UNSUPPORTED = -8,
  // The number of readings is wrong.
  GQ_ERROR_COUNT = -9,
  // The node takes no readings now, or none for this epoch.
  GQ_ERROR_EPOCH = -10,
  // A reading is out of bounds or not finite. The epoch runs all the same, and is marked.
  GQ_ERROR_READING = -11,
  // The packet is damaged, or from a stranger, another plan or another epoch. It is safe to go on.
  GQ_ERROR_PACKET = -12,
  // A time that is not the network's has gone back, as that of a 32-bit timer does when it wraps.
  GQ_ERROR_TIME = -13,
  // The new slice cannot follow the running one, or has been polled; or a change is under way.
  GQ_ERROR_CHANGE = -14,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum gq_status gq_status;
#else
typedef int32_t gq_status;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// A running node. It lives in the memory that it was opened in.
typedef struct gq_node gq_node;

// What a node is, and what it waits for.
typedef struct gq_state {
  // The link address that its neighbours expect its packets from.
  uint64_t address;
  // When to poll again if nothing arrives before, in microseconds. It may be past, or `GQ_NEVER`.
  uint64_t deadline;
  // The epoch that it would take readings for, if it wants any.
  uint64_t next_epoch;
  // The number of readings in an epoch: 1 for a stream.
  size_t reading_count;
  // Whether `gq_start` may be called.
  bool wants_readings;
  // Whether the receiver has to be on, until the next packet or the deadline.
  bool is_listening;
  // Whether it has to be polled with the network's time, in which epoch 0 begins at 0.
  bool needs_network_time;
  // Whether it still uses the memory of the node that it took over from.
  bool is_changing;
} gq_state;

// A node's filtered readings of one epoch.
typedef struct gq_output {
  // The epoch of the readings.
  uint64_t epoch;
  // One for each reading; in a bank, those of one filter after another. They last until the node's
  // next call.
  const float *values;
  // The number of values.
  size_t count;
  // How much of them rests on stand-ins at this node, from 0 to 1.
  float stood_in;
  // Whether they rest on something lost or doubtful. If not, they have the host's bits.
  bool degraded;
} gq_output;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Gives the bytes of memory that the node of this slice needs, on this target.
gq_status gq_memory_size(const uint8_t *slice, size_t slice_size, size_t *memory_size);

// Makes the node of a plan's slice, in `memory` of any alignment. Do so afresh after every restart.
//
// The slice is not needed afterwards. The memory is, and must not move. There is nothing to close: it
// is free again once the node is no longer called. After an error, `*node` is null.
gq_status gq_open_plan(const uint8_t *slice,
                       size_t slice_size,
                       void *memory,
                       size_t memory_size,
                       struct gq_node **node);

// The same for a stream's slice. A program that calls only one of the two links only that kind of node.
gq_status gq_open_stream(const uint8_t *slice,
                         size_t slice_size,
                         void *memory,
                         size_t memory_size,
                         struct gq_node **node);

// Tells what the node waits for. Ask again after any other call.
gq_status gq_get_state(const struct gq_node *node, struct gq_state *state);

// Takes the readings of the next epoch. Without the network's time, that may also be another epoch that a
// shared clock names.
gq_status gq_start(struct gq_node *node, uint64_t epoch, const float *readings, size_t count);

// Takes a packet, which the link layer says is from `address`.
gq_status gq_receive(struct gq_node *node, uint64_t address, const uint8_t *packet, size_t size);

// Gives the next packet to broadcast, which lasts until the node's next call. Call it until it returns
// `GQ_NOTHING`: after opening, after readings and packets, and at the deadline.
//
// `now` is in microseconds. The network's time may be corrected, but any other must never go back.
gq_status gq_poll_packet(struct gq_node *node, uint64_t now, const uint8_t **packet, size_t *size);

// Gives the next output, once. Call it until it returns `GQ_NOTHING`, after polling for packets.
gq_status gq_poll_output(struct gq_node *node, struct gq_output *output);

// Has the running `*node` change to `next` at that one's first epoch, and sets `*node` to `next`.
//
// `next` is freshly opened, in memory of its own. The old memory stays in use while the state says
// `is_changing`. After an error `*node` runs on as before, and `next` has to be opened again.
gq_status gq_change(struct gq_node **node, struct gq_node *next);

// Has a node that a change adds to the network keep silent until its neighbours begin to change. Call it
// before the first poll.
gq_status gq_stand_by(struct gq_node *node);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* GRAPHQUANT_H */
