/* Three nodes that follow docs/formats.md, sharing no code with the crate. It prints the vectors:
 *
 *   cc -std=c99 -ffp-contract=off -DREAL=float  vectors.c -lm && ./a.out > f32.txt
 *   cc -std=c99 -ffp-contract=off -DREAL=double vectors.c -lm && ./a.out > f64.txt
 */
enum { SIGNALS = 3, EPOCH = 5 };
#include "common.h"

static const real READING[NODES][SIGNALS] = {{10, 21.5, 17.25}, {30, 22, 12}, {14.5, 20, 29}};

static void print_frame(int node, int round, const uint32_t *codes) {
    uint8_t frame[HEADER + 4 * SIGNALS + 2] = {1};
    int bits = BITS[node][round], length = HEADER + (bits * SIGNALS + 7) / 8;
    put(frame + 1, 0, 32, PLAN_ID);
    put(frame + 5, 0, 32, (uint32_t)EPOCH);
    put(frame + 9, 0, 32, node);
    put(frame + 13, 0, 16, round);
    put(frame + 15, 0, 16, SIGNALS);
    for (int i = 0; i < SIGNALS; i++) put(frame + HEADER, i * bits, bits, codes[i]);
    put(frame + length, 0, 16, crc16(frame, length));
    printf("round %d node %d ", round, node);
    for (int i = 0; i < length + 2; i++) printf("%02x", frame[i]);
    printf("\n");
}

static void run(enum quantizer kind) {
    real y[NODES][SIGNALS] = {{0}};
    for (int k = 0; k < ORDER; k++)
        for (int n = 0; n < NODES; n++) {
            uint32_t codes[SIGNALS];
            for (int i = 0; i < SIGNALS; i++) {
                real m = k == 0 ? READING[n][i] - MIDPOINT : message(k, n, i);
                real u = dither(n, k, EPOCH * SIGNALS + i);
                codes[i] = quantize(kind, m, BITS[n][k], RANGE[n][k], u, &q[k][n][i]);
                e[k][n][i] = q[k][n][i] - m;
                y[n][i] = y[n][i] + C[k] * q[k][n][i] + G[ORDER][k] * e[k][n][i];
            }
            print_frame(n, k, codes);
        }
    for (int n = 0; n < NODES; n++) {
        printf("output node %d", n);
        for (int i = 0; i < SIGNALS; i++)
            printf(" %.17f", (double)(y[n][i] + C[ORDER] * message(ORDER, n, i) + OFFSET));
        printf("\n");
    }
}

int main(void) {
    const char *names[] = {"dithered", "stochastic", "uniform"};
    for (enum quantizer kind = DITHERED; kind <= UNIFORM; kind++) {
        printf("%s\n", names[kind]);
        run(kind);
    }
    return 0;
}
