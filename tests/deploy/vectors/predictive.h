/* The predictive code, as docs/formats.md describes it. */

/* It encodes into `bytes`, or decodes the first `length` of them. */
struct coder {
    int decodes, length, position;
    uint32_t low, offset, width;
    uint8_t *bytes;
};

static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }
static int64_t size(int64_t a) { return a < 0 ? -a : a; }
/* C leaves the shift of a negative number to the compiler. */
static int64_t shift_down(int64_t a, int by) { return a < 0 ? ~(~a >> by) : a >> by; }

static int64_t root(int64_t square) {
    int64_t found = 0;
    for (int64_t bit = 1ll << 30; bit > 0; bit >>= 1)
        if ((found + bit) * (found + bit) <= square) found += bit;
    return found;
}

static void raise_low(struct coder *c, uint32_t by) {
    c->low += by;
    if (c->low < by)
        for (int i = c->position - 1; i >= 0 && ++c->bytes[i] == 0; i--) {}
}

static void move_byte(struct coder *c) {
    if (c->decodes) {
        c->offset = c->offset << 8 | (c->position < c->length ? c->bytes[c->position] : 0);
    } else {
        c->bytes[c->position] = c->low >> 24;
        c->low <<= 8;
    }
    c->position++;
}

/* Puts the decision `one`, or takes one. Either way it returns the decision. */
static int decide(struct coder *c, int one, int64_t zero) {
    uint32_t part = (uint32_t)(c->width * zero >> 16);
    if (c->decodes) one = c->offset >= part;
    if (one && c->decodes) c->offset -= part;
    if (one && !c->decodes) raise_low(c, part);
    c->width = one ? c->width - part : part;
    for (; c->width < 1 << 24; c->width <<= 8) move_byte(c);
    return one;
}

static int64_t below(int64_t d, int64_t scale) {
    int64_t x = least(least(size(d), 1ll << 44) * 4096 / scale, 1 << 22), square = x * x >> 12;
    int64_t tail = (1ll << 51) / (4096 + x + square + (square >> 6) * (square >> 6));
    return d < 0 ? tail : (1ll << 40) - tail;
}

/* Reads `codes` or fills them. `words` has each signal's dither word. */
static void walk(struct coder *c, const int32_t *model, int bits, const uint32_t *words,
                 uint32_t *codes) {
    int64_t spread = most(model[3], 0), recent = spread, past[4] = {0};
    for (int i = 0; i < SIGNALS; i++) {
        int64_t origin = -128 * ((1ll << bits) - 1) - model[1], sum = 0, code = 0;
        if (model[0]) origin -= (int64_t)(words[i] >> 24) - 128;
        for (int j = 0; j < 4; j++) sum += most(-4096, least(model[4 + j], 4096)) * past[j];
        int64_t guess = shift_down(sum, 8);
        int64_t s = i == 0 ? most(model[2], 0) : (3 * recent + spread) >> 2;
        int64_t scale = most(1, root(most(s * s - 3276, s * s / 4)) * 11 / 8);
        for (int bit = bits - 1; bit >= 0; bit--) {
            int64_t d = origin + 256 * code - 128 - guess, half = 256ll << bit;
            int64_t lower = below(d, scale), middle = below(d + half, scale);
            int64_t zero = (middle - lower + 1) * 65536 / (below(d + 2 * half, scale) - lower + 2);
            if (decide(c, codes[i] >> bit & 1, most(1, least(zero, 65535)))) code += 1ll << bit;
        }
        codes[i] = (uint32_t)code;
        int64_t level = origin + 256 * code;
        for (int j = 3; j >= 0; j--) past[j] = i == 0 || j == 0 ? level : past[j - 1];
        if (i > 0) recent += shift_down(least(size(level - guess), 1ll << 31) - recent, 4);
    }
}

/* Returns the payload's length, or -1 if the codes go packed. */
static int encode(const int32_t *model, int bits, const uint32_t *words, uint32_t *codes,
                  uint8_t *payload) {
    /* No decision takes more than two bytes. */
    uint8_t bytes[2 * 32 * SIGNALS + 1];
    struct coder c = {.width = UINT32_MAX, .bytes = bytes};
    walk(&c, model, bits, words, codes);
    uint32_t rest = -c.low;
    raise_low(&c, rest < c.width ? rest : rest % (1 << 24));
    if (rest >= c.width) move_byte(&c);
    if (c.position >= (SIGNALS * bits + 7) / 8) return -1;
    while (c.position > 0 && bytes[c.position - 1] == 0) c.position--;
    memcpy(payload, bytes, c.position);
    return c.position;
}

static void decode(const int32_t *model, int bits, const uint32_t *words, uint32_t *codes,
                   uint8_t *payload, int length) {
    struct coder c = {.decodes = 1, .length = length, .width = UINT32_MAX, .bytes = payload};
    for (int i = 0; i < 4; i++) move_byte(&c);
    walk(&c, model, bits, words, codes);
}
