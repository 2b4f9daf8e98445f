// Each misuse gives its code, and leaves the node running.

#define _XOPEN_SOURCE 700

#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/time.h>

#include "cases.h"
#include "slices.inc"

static uint8_t first[16384], second[sizeof first], third[sizeof first];

static gq_node *open_in(uint8_t *memory, bool is_stream, slice own) {
    gq_node *node;
    CHECK(open_node(is_stream, own, memory, sizeof first, &node) == GQ_OK);
    return node;
}

static gq_status opening(bool is_stream, slice own) {
    gq_node *node = (gq_node *)first;
    gq_status status = open_node(is_stream, own, first, sizeof first, &node);
    CHECK((node == NULL) == (status != GQ_OK));
    return status;
}

static gq_status poll(gq_node *node, uint64_t now) {
    const uint8_t *packet;
    size_t size;
    return gq_poll_packet(node, now, &packet, &size);
}

static void wrong_slices(void) {
    CHECK(opening(true, plan) == GQ_ERROR_KIND);
    CHECK(opening(false, stream) == GQ_ERROR_KIND);
    CHECK(opening(false, bare) == GQ_ERROR_KIND);
    CHECK(opening(false, in_f64) == GQ_ERROR_FLOAT);
    for (int is_stream = 0; is_stream < 2; is_stream++) {
        slice own = is_stream ? stream : plan;
        for (size_t bit = 0; bit < 8 * own.size; bit++) {
            memcpy(second, own.bytes, own.size);
            second[bit / 8] ^= (uint8_t)(1 << bit % 8);
            CHECK(opening(is_stream, (slice){second, own.size}) < 0);
            CHECK(opening(is_stream, (slice){own.bytes, bit / 8}) < 0);
        }
        CHECK(opening(is_stream, (slice){own.bytes, own.size - 1}) == GQ_ERROR_DAMAGED);
        memcpy(second, own.bytes, own.size);
        second[8] = 200;
        CHECK(opening(is_stream, (slice){second, own.size}) == GQ_ERROR_UNSUPPORTED);
    }
}

static void wrong_pointers(void) {
    gq_node *node;
    gq_state state;
    size_t size;
    float readings[3] = {0};
    CHECK(gq_memory_size(NULL, 0, &size) == GQ_ERROR_POINTER);
    CHECK(gq_memory_size(plan.bytes, (size_t)-1, &size) == GQ_ERROR_POINTER);
    CHECK(gq_memory_size(plan.bytes, plan.size, NULL) == GQ_ERROR_POINTER);
    CHECK(open_node(false, plan, NULL, sizeof first, &node) == GQ_ERROR_POINTER);
    CHECK(open_node(false, plan, first, sizeof first, NULL) == GQ_ERROR_POINTER);
    CHECK(open_node(false, plan, first, 0, &node) == GQ_ERROR_MEMORY);
    CHECK(open_node(false, plan, first, (size_t)-1, &node) == GQ_ERROR_POINTER);
    memcpy(first + 9000, plan.bytes, plan.size);
    CHECK(opening(false, (slice){first + 9000, plan.size}) == GQ_ERROR_POINTER);

    node = open_in(first, false, plan);
    CHECK(gq_get_state(NULL, &state) == GQ_ERROR_POINTER);
    CHECK(gq_get_state(node, NULL) == GQ_ERROR_POINTER);
    CHECK(gq_start(node, 0, NULL, 2) == GQ_ERROR_POINTER);
    CHECK(gq_start(node, 0, (const float *)((uintptr_t)readings + 1), 2) == GQ_ERROR_POINTER);
    CHECK(gq_receive(node, 1, NULL, 5) == GQ_ERROR_POINTER);
    CHECK(gq_poll_packet(node, 0, NULL, &size) == GQ_ERROR_POINTER);
    CHECK(gq_poll_output(node, NULL) == GQ_ERROR_POINTER);
    CHECK(gq_change(NULL, node) == GQ_ERROR_POINTER);
    CHECK(gq_stand_by(NULL) == GQ_ERROR_POINTER);

    size_t offset = (size_t)((uint8_t *)node - first);
    memcpy(second, first, sizeof first);
    CHECK(gq_get_state((gq_node *)(second + offset), &state) < 0);
    CHECK(gq_get_state(node, &state) == GQ_OK);
    memset(first, 0, sizeof first);
    CHECK(gq_get_state(node, &state) == GQ_ERROR_NODE);
}

static void wrong_calls(void) {
    float readings[2] = {0, 0};
    gq_output output;
    gq_node *node = open_in(first, false, plan);
    CHECK(poll(node, 4000000000) == GQ_NOTHING);
    CHECK(poll(node, 5) == GQ_ERROR_TIME);
    CHECK(gq_start(node, 0, readings, 1) == GQ_ERROR_COUNT);
    CHECK(gq_start(node, 0, readings, 2) == GQ_ERROR_EPOCH);
    CHECK(gq_receive(node, 1, plan.bytes, 9) == GQ_ERROR_PACKET);
    CHECK(gq_receive(node, 77, plan.bytes, 0) == GQ_ERROR_PACKET);
    CHECK(gq_stand_by(node) == GQ_ERROR_CHANGE);
    CHECK(gq_poll_output(node, &output) == GQ_NOTHING);
    CHECK(poll(node, UINT64_MAX) >= GQ_OK);

    node = open_in(first, true, stream);
    CHECK(poll(node, UINT64_MAX) == GQ_NOTHING && poll(node, 0) == GQ_NOTHING);
    CHECK(gq_start(node, 1, readings, 1) == GQ_ERROR_EPOCH);
    readings[0] = NAN;
    CHECK(gq_start(node, 0, readings, 1) == GQ_ERROR_READING);
    CHECK(gq_start(node, 0, readings, 1) == GQ_ERROR_EPOCH);
    while (poll(node, 59000000) == GQ_OK) {
    }
    CHECK(gq_poll_output(node, &output) == GQ_OK && output.degraded && isfinite(output.values[0]));
}

static void wrong_changes(void) {
    gq_node *old = open_in(first, false, plan), *node = old;
    CHECK(gq_change(&node, node) == GQ_ERROR_CHANGE);
    CHECK(gq_change(&node, open_in(second, true, stream)) == GQ_ERROR_CHANGE);
    CHECK(gq_change(&node, open_in(second, false, plan)) == GQ_ERROR_CHANGE);
    gq_node *next = open_in(second, false, later);
    CHECK(poll(next, 0) == GQ_NOTHING && gq_change(&node, next) == GQ_ERROR_CHANGE);
    CHECK(node == old && poll(node, 0) == GQ_NOTHING);

    next = open_in(second, false, later);
    CHECK(gq_change(&node, next) == GQ_OK && node == next);
    CHECK(poll(old, 1) == GQ_ERROR_NODE);
    CHECK(gq_change(&node, open_in(third, false, later)) == GQ_ERROR_CHANGE);
    CHECK(poll(node, 1) == GQ_NOTHING);
    // The old memory is still in use.
    open_in(first, false, plan);
    CHECK(poll(node, 2) == GQ_ERROR_NODE);
}

#ifndef __arm__
static gq_node *shared;
static volatile sig_atomic_t node_was_busy, opening_was_busy;

static void interrupt(int number) {
    gq_state state;
    gq_node *other;
    (void)number;
    node_was_busy |= gq_get_state(shared, &state) == GQ_ERROR_BUSY;
    opening_was_busy |= open_node(false, plan, third, sizeof third, &other) == GQ_ERROR_BUSY;
}

// A signal stands for an interrupt. It comes until it has met each kind of call at work.
static void interrupted_calls(void) {
    shared = open_in(first, false, plan);
    CHECK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = interrupt}, NULL) == 0);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL) == 0);
    while (!node_was_busy) {
        CHECK(poll(shared, 0) == GQ_NOTHING);
    }
    while (!opening_was_busy) {
        open_in(second, false, plan);
    }
    CHECK(signal(SIGALRM, SIG_IGN) != SIG_ERR);
}
#endif

int main(void) {
    wrong_slices();
    wrong_pointers();
    wrong_calls();
    wrong_changes();
#ifndef __arm__
    interrupted_calls();
#endif
    puts("refused");
    return 0;
}
