// The data that the tests generate for network.c and misuse.c.

#include <stdio.h>
#include <stdlib.h>

#include "graphquant.h"

#define CHECK(holds) ((holds) ? (void)0 : (printf("%s:%d: %s\n", __FILE__, __LINE__, #holds), exit(1)))
#define COUNT(array) (sizeof(array) / sizeof *(array))

typedef struct {
    const uint8_t *bytes;  // Null if there is none.
    size_t size;
} slice;

typedef struct {
    // Its slice of the first plan, and of the one that the network changes to.
    slice first, second;
    // Those of all epochs, and the outputs that the host computed for them.
    const float *readings, *outputs;
} site;

typedef struct {
    const char *name;
    bool is_stream;
    uint64_t period, epochs;
    // No output may be marked or missing from this epoch on. The change is set in it.
    uint64_t settled;
    // One packet in so many is lost, or none if it is 0.
    unsigned lose_one_in;
    size_t site_count;
    const site *sites;
} network;

static inline gq_status open_node(bool is_stream, slice own, void *memory, size_t size, gq_node **node) {
    return (is_stream ? gq_open_stream : gq_open_plan)(own.bytes, own.size, memory, size, node);
}
