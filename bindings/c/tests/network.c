// Runs whole networks in one program, and holds every output to the host's bits.

#include <string.h>

#include "cases.h"
#include "networks.inc"

enum { MOST_SITES = 26, GUARD_BYTES = 16, PAINT = 0xa5, STACK_BYTES = 8192 };

typedef struct {
    const site *site;
    gq_node *node;
    // The memory of its first slice, and its size.
    uint8_t *memory;
    size_t size;
    uint64_t unread_epoch, exact;
} mote;

static uint8_t pool[1 << 20];
static size_t pool_used;
static mote motes[MOST_SITES];
static unsigned deliveries;

// Opens a node in just the memory that it asks for, at any alignment, and with a guard behind it.
static gq_node *boot(const network *net, slice own, uint8_t **memory, size_t *size) {
    gq_node *node;
    CHECK(gq_memory_size(own.bytes, own.size, size) == GQ_OK);
    *memory = pool + pool_used;
    pool_used += *size + GUARD_BYTES + 1;
    CHECK(pool_used <= sizeof pool);
    CHECK(open_node(net->is_stream, own, *memory, *size - 1, &node) == GQ_ERROR_MEMORY);
    CHECK(open_node(net->is_stream, own, *memory, *size, &node) == GQ_OK);
    return node;
}

static gq_state state_of(const mote *own) {
    gq_state state;
    CHECK(gq_get_state(own->node, &state) == GQ_OK);
    return state;
}

// Everyone hears everyone, so most packets are from strangers.
static void broadcast(const network *net, const mote *sender, const uint8_t *packet, size_t size) {
    uint8_t air[127];
    CHECK(size <= sizeof air);
    memcpy(air, packet, size);
    uint64_t address = state_of(sender).address;
    for (mote *own = motes; own < motes + net->site_count; own++) {
        bool is_lost = net->lose_one_in > 0 && ++deliveries % net->lose_one_in == 0;
        if (own != sender && own->node && state_of(own).is_listening && !is_lost) {
            gq_status status = gq_receive(own->node, address, air, size);
            CHECK(status == GQ_OK || status == GQ_ERROR_PACKET);
        }
    }
}

// Returns whether it did anything.
static bool serve(const network *net, mote *own, uint64_t now) {
    bool is_busy = false;
    const uint8_t *packet;
    size_t size;
    for (; gq_poll_packet(own->node, now, &packet, &size) == GQ_OK; is_busy = true) {
        broadcast(net, own, packet, size);
    }
    gq_output output;
    for (; gq_poll_output(own->node, &output) == GQ_OK; is_busy = true) {
        const float *expected = own->site->outputs + output.epoch * output.count;
        CHECK(output.epoch < net->epochs);
        CHECK(output.degraded || memcmp(output.values, expected, output.count * sizeof *expected) == 0);
        own->exact += !output.degraded && output.epoch >= net->settled && output.epoch < net->epochs - 2;
    }
    gq_state state = state_of(own);
    uint64_t epoch = now / net->period;
    if (state.wants_readings && epoch >= own->unread_epoch && epoch < net->epochs) {
        gq_start(own->node, epoch, own->site->readings + epoch * state.reading_count, state.reading_count);
        own->unread_epoch = epoch + 1;
        return true;
    }
    return is_busy || state.deadline <= now;
}

static void set_change(const network *net, mote *own) {
    uint8_t *memory;
    size_t size;
    gq_node *next = boot(net, own->site->second, &memory, &size);
    if (own->node) {
        CHECK(gq_change(&own->node, next) == GQ_OK && state_of(own).is_changing);
    } else {
        CHECK(gq_stand_by(next) == GQ_OK);
        own->node = next;
    }
}

static void run(const network *net) {
    const mote *end = motes + net->site_count;
    for (uint64_t now = 0, next; now < net->epochs * net->period; now = next) {
        for (mote *own = motes; own < end; own++) {
            if (now == net->settled * net->period && own->site->second.bytes) {
                set_change(net, own);
            }
            // Each sets its clock before any other sends.
            const uint8_t *packet;
            size_t size;
            if (own->node && gq_poll_packet(own->node, now, &packet, &size) == GQ_OK) {
                broadcast(net, own, packet, size);
            }
        }
        for (bool is_busy = true; is_busy;) {
            is_busy = false;
            for (mote *own = motes; own < end; own++) {
                is_busy |= own->node && serve(net, own, now);
            }
        }
        next = (now / net->period + 1) * net->period;
        for (mote *own = motes; own < end; own++) {
            gq_state state = own->node ? state_of(own) : (gq_state){.deadline = GQ_NEVER};
            next = state.deadline < next ? state.deadline : next;
            // Once a change is over, the old memory may be put to any use.
            if (now > net->settled * net->period && own->site->second.bytes && !state.is_changing) {
                memset(own->memory, PAINT, own->size);
            }
        }
    }
}

// The stack below the caller's, which only a bare board lets a program look at.
#ifdef __arm__
static volatile uint8_t *stack_bottom(void) {
    volatile uint8_t *pointer;
    __asm__ volatile("mov %0, sp" : "=r"(pointer));
    return pointer - STACK_BYTES;
}
#else
static volatile uint8_t *stack_bottom(void) {
    static uint8_t stand_in[STACK_BYTES];
    return stand_in;
}
#endif

int main(void) {
    for (const network *net = networks; net < networks + COUNT(networks); net++) {
        volatile uint8_t *stack = stack_bottom();
        for (size_t index = 0; index < STACK_BYTES - 64; index++) {
            stack[index] = PAINT;
        }
        CHECK(net->site_count <= MOST_SITES);
        memset(pool, PAINT, sizeof pool);
        pool_used = 0;
        for (size_t index = 0; index < net->site_count; index++) {
            mote *own = &motes[index];
            *own = (mote){.site = &net->sites[index], .memory = pool};
            own->node = own->site->first.bytes ? boot(net, own->site->first, &own->memory, &own->size) : NULL;
        }
        run(net);

        size_t untouched = 0;
        while (untouched < STACK_BYTES && stack[untouched] == PAINT) {
            untouched++;
        }
        unsigned long exact = 0;
        for (mote *own = motes; own < motes + net->site_count; own++) {
            for (size_t index = 0; own->site->first.bytes && index < GUARD_BYTES; index++) {
                CHECK(own->memory[own->size + index] == PAINT);
            }
            CHECK(!state_of(own).is_changing);
            exact += (unsigned long)own->exact;
        }
        printf("%s %lu %lu %lu\n", net->name, exact, (unsigned long)motes[0].size,
               (unsigned long)(STACK_BYTES - untouched));
    }
    return 0;
}
