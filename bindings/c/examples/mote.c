// The loop of a mote, which is the same for a plan and a stream. Your board supplies the functions in board.h.

#include "board.h"
#include "graphquant.h"

// For a plan, compile with -DOPEN=gq_open_plan.
#ifndef OPEN
#define OPEN gq_open_stream
#endif

// gq_memory_size says how much memory a slice needs.
enum { MEMORY_BYTES = 24 * 1024, MOST_READINGS = 32 };

// Returns only if something is wrong.
gq_status run(const uint8_t *slice, size_t slice_size) {
    static uint8_t memory[MEMORY_BYTES];
    gq_node *node;
    gq_status status = OPEN(slice, slice_size, memory, sizeof memory, &node);
    while (status >= GQ_OK) {
        const uint8_t *packet;
        size_t size;
        while ((status = gq_poll_packet(node, board_now(), &packet, &size)) == GQ_OK) {
            board_broadcast(packet, size);
        }
        gq_output output;
        while (gq_poll_output(node, &output) == GQ_OK) {
            board_publish(output.epoch, output.values, output.count, output.degraded);
        }

        gq_state state;
        if (gq_get_state(node, &state) != GQ_OK || state.reading_count > MOST_READINGS) {
            return GQ_ERROR_COUNT;
        }
        float readings[MOST_READINGS];
        uint64_t epoch = state.next_epoch;
        if (state.wants_readings && board_readings(&epoch, readings, state.reading_count)) {
            gq_start(node, epoch, readings, state.reading_count);  // A refusal costs only this epoch.
            continue;
        }
        board_switch_receiver(state.is_listening);
        uint64_t sender;
        if (board_sleep_until(state.deadline, &sender, &packet, &size)) {
            gq_receive(node, sender, packet, size);
        }
    }
    return status;
}
