// Starts a program on QEMU's MPS2 board with a Cortex-M4. Newlib does the rest, by semihosting.

#include <stdint.h>
#include <stdlib.h>

void _start(void);

static void reset(void) {
    // Full access to coprocessors 10 and 11 switches the floating-point unit on.
    *(volatile uint32_t *)0xe000ed88 |= 0xfu << 20;
    __asm__ volatile("dsb\n isb");
    _start();
}

// The first stack, and the handlers for reset, NMI and hard faults.
__attribute__((section(".vectors"), used)) static const struct {
    uintptr_t stack;
    void (*handlers[3])(void);
} vectors = {0x20010000, {reset, abort, abort}};
