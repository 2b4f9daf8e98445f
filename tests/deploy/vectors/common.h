/* The plan and the arithmetic that both programs share. Define SIGNALS before including it. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

typedef REAL real;
enum { NODES = 3, ORDER = 3, HEADER = 17 };
enum quantizer { DITHERED, STOCHASTIC, UNIFORM };

static const uint32_t PLAN_ID = 0xC0FFEE01;
static const uint64_t SEED = 0x0123456789ABCDEF;
static const real MIDPOINT = 20, OFFSET = 19.5;
static const real S[NODES][NODES] = {{0.25, -0.75, 0}, {-0.4, 0, -0.6}, {0, -0.9, 0.1}};
static const real A[ORDER + 1] = {1, 1, 2, 2}, C[ORDER + 1] = {0.5, -0.3, 0.1, -0.02};
static const real P[ORDER + 1][ORDER] = {{0}, {0}, {1, 0}, {0, 1, 0}};
static const real G[ORDER + 1][ORDER] = {{0}, {-0.3}, {0.1, 0.2}, {-0.5, 0.05, -0.1}};
static const int BITS[NODES][ORDER] = {{3, 5, 2}, {4, 11, 1}, {16, 7, 3}};
static const real RANGE[NODES][ORDER] = {{10, 12.5, 30}, {10, 13, 31}, {10, 11.5, 29}};

static uint32_t dither_word(uint32_t node, uint32_t round, uint64_t signal) {
    uint32_t x[4] = {node, round, (uint32_t)(signal / 4), (uint32_t)(signal / 4 >> 32)};
    uint32_t key[2] = {(uint32_t)SEED, (uint32_t)(SEED >> 32)};
    for (int i = 0; i < 10; i++) {
        uint64_t p = 0xD2511F53ull * x[0], q = 0xCD9E8D57ull * x[2];
        uint32_t next[4] = {(q >> 32) ^ x[1] ^ key[0], q, (p >> 32) ^ x[3] ^ key[1], p};
        memcpy(x, next, sizeof x);
        key[0] += 0x9E3779B9;
        key[1] += 0xBB67AE85;
    }
    return x[signal % 4];
}

static real dither(uint32_t node, uint32_t round, uint64_t signal) {
    int kept = sizeof(real) == 4 ? 23 : 32;
    return ldexp((dither_word(node, round, signal) >> (32 - kept)) + 0.5, -kept) - 0.5;
}

/* Returns the code of `m`, and its value in `q`. */
static uint32_t quantize(enum quantizer kind, real m, int bits, real r, real u, real *q) {
    real top = (real)((1ull << bits) - 1);
    real step = (r + r) / (kind == UNIFORM ? top + 1 : top);
    real x = (m + r) / step;
    real code = fmin(fmax(kind == UNIFORM ? floor(x) : rint(x + u), 0), top);
    *q = (kind == DITHERED ? code - u : kind == UNIFORM ? code + (real)0.5 : code) * step - r;
    return (uint32_t)code;
}

static void put(uint8_t *frame, int first_bit, int bits, uint32_t value) {
    for (int i = 0; i < bits; i++, first_bit++)
        frame[first_bit / 8] |= (value >> i & 1) << first_bit % 8;
}

static uint16_t crc16(const uint8_t *bytes, int length) {
    uint16_t crc = 0xFFFF;
    for (int i = 0; i < length; i++) {
        crc ^= bytes[i] << 8;
        for (int bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
    }
    return crc;
}

static real q[ORDER][NODES][SIGNALS], e[ORDER][NODES][SIGNALS];

/* For k from 1. */
static real message(int k, int n, int i) {
    real m = 0;
    for (int other = 0; other < NODES; other++)
        if (S[n][other] != 0) m += S[n][other] * q[k - 1][other][i];
    m *= A[k];
    for (int j = 0; j < k; j++)
        if (P[k][j] != 0) m += -P[k][j] * q[j][n][i];
    for (int j = 0; j < k && k < ORDER; j++)
        if (G[k][j] != 0) m += G[k][j] * e[j][n][i];
    return m;
}
