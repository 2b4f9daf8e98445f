/* The slices and frames of version 2, following docs/formats.md and sharing no code with the crate.
 * It assumes a little-endian machine, and stops if a coded payload does not decode to its codes.
 *
 *   cc -std=c99 -ffp-contract=off -DREAL=float  v2.c -lm && ./a.out > v2-f32.txt
 *   cc -std=c99 -ffp-contract=off -DREAL=double v2.c -lm && ./a.out > v2-f64.txt
 */
#include <stdlib.h>

enum { SIGNALS = 13, MODEL = 8 };
#include "common.h"
#include "predictive.h"

struct setting {
    const char *name;
    int has_link, has_code;
    uint64_t epoch;
};

struct buffer {
    uint8_t bytes[1024];
    int length;
};

/* Two nodes drift, and one jumps between its bounds. */
static real reading(int node, int i) {
    return node == 1 ? (i % 3 ? 10 : 30) : 14.5 + 4 * node + (i - 5) * (i - 5) / 32.0;
}

/* Node 2 ignores the dither in round 1, and has numbers beyond their limits in round 2. */
static void model_of(int node, int round, int32_t *model) {
    int32_t top = (1 << BITS[node][round]) - 1;
    int32_t usual[MODEL] = {1, 9 * top * (node - 1), 40 * top, 3 * top + 40, 300, -70, 20, -9};
    memcpy(model, usual, sizeof usual);
    if (node == 2 && round == 1) model[0] = 0;
    if (node == 2 && round == 2) model[2] = -5, model[7] = -5000;
}

static void add(struct buffer *b, const void *bytes, int length) {
    memcpy(b->bytes + b->length, bytes, length);
    b->length += length;
}

static void add_fixed(struct buffer *b, uint64_t value, int length) { add(b, &value, length); }
static void add_real(struct buffer *b, real value) { add(b, &value, sizeof value); }

static void add_uint(struct buffer *b, uint64_t value) {
    for (; value > 127; value >>= 7) add_fixed(b, value | 128, 1);
    add_fixed(b, value, 1);
}

static void add_string(struct buffer *b, const char *text) {
    add_uint(b, strlen(text));
    add(b, text, strlen(text));
}

static void add_doubles(struct buffer *b, const real *values, int count) {
    add_uint(b, count);
    for (int i = 0; i < count; i++) add(b, &(double){values[i]}, 8);
}

static uint32_t crc32(const struct buffer *b) {
    uint32_t crc = 0xFFFFFFFF;
    for (int i = 0; i < b->length; i++) {
        crc ^= b->bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    }
    return ~crc;
}

static void print_bytes(const struct buffer *b) {
    for (int i = 0; i < b->length; i++) printf("%02x", b->bytes[i]);
    printf("\n");
}

static void add_term(struct buffer *b, int node, int sender) {
    add_uint(b, sender);
    add_real(b, S[node][sender]);
    add_uint(b, ORDER);
    for (int k = 0; k < ORDER; k++) add_fixed(b, BITS[sender][k], 1);
    add_uint(b, ORDER);
    for (int k = 0; k < ORDER; k++) add_real(b, RANGE[sender][k]);
}

/* `senders` lists the node and then its neighbours. */
static void add_version_2(struct buffer *b, struct setting s, const int *senders, int count) {
    add_uint(b, 0); /* further outputs */
    add_uint(b, 0); /* B */
    add_fixed(b, s.has_code, 1);
    if (s.has_code) {
        add_string(b, "graphquant/predictive");
        add_uint(b, 0);
        add_uint(b, MODEL);
    }
    add_fixed(b, s.has_link, 1);
    if (s.has_link) {
        add_uint(b, 13);
        add_uint(b, 222);
    }
    add_uint(b, 0); /* further bounds */
    add_uint(b, 0); /* further offsets */
    add_uint(b, s.has_code * count * ORDER * MODEL);
    for (int i = 0; i < s.has_code * count * ORDER; i++) {
        int32_t model[MODEL];
        model_of(senders[i / ORDER], i % ORDER, model);
        for (int j = 0; j < MODEL; j++) add_uint(b, model[j] < 0 ? -2 * model[j] - 1 : 2 * model[j]);
    }
}

static void print_slice(struct setting s, int node) {
    int senders[NODES] = {node}, count = 1, version = s.has_link || s.has_code ? 2 : 1;
    for (int other = 0; other < NODES; other++)
        if (other != node && S[node][other] != 0) senders[count++] = other;

    struct buffer salted = {.length = 8}, *b = &salted, file = {.length = 0};
    add_uint(b, PLAN_ID);
    add_uint(b, SEED);
    add_string(b, "dithered");
    add_uint(b, 0);
    add_doubles(b, A, ORDER + 1);
    for (int table = 0; table < 2; table++) {
        add_uint(b, ORDER + 1);
        for (int k = 0; k <= ORDER; k++) add_doubles(b, table == 0 ? P[k] : G[k], k);
    }
    add_doubles(b, C, ORDER + 1);
    add(b, (real[]){10, 30, MIDPOINT, OFFSET}, 4 * sizeof(real));
    add_term(b, node, node);
    add_uint(b, count - 1);
    for (int i = 1; i < count; i++) add_term(b, node, senders[i]);
    if (version == 2) add_version_2(b, s, senders, count);

    add(&file, "GQNODE\r\n", 8);
    add_fixed(&file, version, 4);
    add_fixed(&file, 8 * sizeof(real), 1);
    add_fixed(&file, salted.length - 8, 8);
    add_fixed(&file, crc32(&salted), 4);
    add(&file, salted.bytes + 8, salted.length - 8);
    printf("slice ");
    print_bytes(&file);
}

static struct buffer payload_of(struct setting s, int node, int round, uint32_t *codes) {
    struct buffer payload = {.length = -1};
    int bits = BITS[node][round];
    int32_t model[MODEL];
    uint32_t words[SIGNALS], decoded[SIGNALS] = {0};
    model_of(node, round, model);
    for (int i = 0; i < SIGNALS; i++) words[i] = dither_word(node, round, s.epoch * SIGNALS + i);
    if (s.has_code) payload.length = encode(model, bits, words, codes, payload.bytes);
    if (payload.length >= 0) {
        decode(model, bits, words, decoded, payload.bytes, payload.length);
        if (memcmp(decoded, codes, sizeof decoded) != 0) exit(1);
    } else {
        for (int i = 0; i < SIGNALS; i++) put(payload.bytes, i * bits, bits, codes[i]);
        payload.length = (SIGNALS * bits + 7) / 8;
    }
    return payload;
}

static void print_frame(struct setting s, int node, int round, uint32_t *codes) {
    struct buffer payload = payload_of(s, node, round, codes);
    struct buffer frame = {.length = 0}, checked = {.length = 0};
    if (s.has_link) {
        add_fixed(&checked, PLAN_ID, 4);
        add_fixed(&checked, node, 4);
        add_fixed(&checked, SIGNALS, 2);
        add_fixed(&checked, s.epoch, 8);
        add_fixed(&checked, round, 1);
        add(&checked, payload.bytes, payload.length);
        add_fixed(&frame, round | s.epoch % 16 << 8 | crc32(&checked) << 12, 4);
        add(&frame, payload.bytes, payload.length);
    } else {
        add_fixed(&frame, 2, 1);
        add_fixed(&frame, PLAN_ID, 4);
        add_fixed(&frame, s.epoch, 4);
        add_fixed(&frame, node, 4);
        add_fixed(&frame, round, 2);
        add_fixed(&frame, SIGNALS, 2);
        add(&frame, payload.bytes, payload.length);
        checked = frame;
        add_fixed(&checked, s.epoch >> 32, 4);
        add_fixed(&frame, crc16(checked.bytes, checked.length), 2);
    }
    printf("round %d node %d ", round, node);
    print_bytes(&frame);
}

static void run(struct setting s) {
    real y[NODES][SIGNALS] = {{0}};
    printf("case %s\nepoch %llu\n", s.name, (unsigned long long)s.epoch);
    for (int n = 0; n < NODES; n++) {
        print_slice(s, n);
        printf("readings");
        for (int i = 0; i < SIGNALS; i++) printf(" %.17g", (double)reading(n, i));
        printf("\n");
    }
    for (int k = 0; k < ORDER; k++)
        for (int n = 0; n < NODES; n++) {
            uint32_t codes[SIGNALS];
            for (int i = 0; i < SIGNALS; i++) {
                real m = k == 0 ? reading(n, i) - MIDPOINT : message(k, n, i);
                real u = dither(n, k, s.epoch * SIGNALS + i);
                codes[i] = quantize(DITHERED, m, BITS[n][k], RANGE[n][k], u, &q[k][n][i]);
                e[k][n][i] = q[k][n][i] - m;
                y[n][i] = y[n][i] + C[k] * q[k][n][i] + G[ORDER][k] * e[k][n][i];
            }
            print_frame(s, n, k, codes);
        }
    for (int n = 0; n < NODES; n++) {
        printf("outputs");
        for (int i = 0; i < SIGNALS; i++)
            printf(" %.17g", (double)(y[n][i] + C[ORDER] * message(ORDER, n, i) + OFFSET));
        printf("\n");
    }
}

int main(void) {
    run((struct setting){"compact, packed", 1, 0, 27});
    run((struct setting){"compact, coded", 1, 1, 0x300000015});
    run((struct setting){"full, coded", 0, 1, 5});
    run((struct setting){"full, packed, in a late epoch", 0, 0, 0x700000005});
    return 0;
}
