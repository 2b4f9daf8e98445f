// What mote.c needs of a board.

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// In microseconds. For a stream or for slots, it is the network's time.
uint64_t board_now(void);

// Gives new readings once, if there are any. `*epoch` holds the epoch that the node expects. If the node
// does not keep the network's time itself, set it to the one that your clock names.
bool board_readings(uint64_t *epoch, float *readings, size_t count);

void board_publish(uint64_t epoch, const float *values, size_t count, bool degraded);

// Copies the packet. In slots it has to leave at once, without CSMA.
void board_broadcast(const uint8_t *packet, size_t size);

void board_switch_receiver(bool is_on);

// Wakes at the deadline, when readings are ready, or with a packet and its source address. Returns whether
// it has a packet.
bool board_sleep_until(uint64_t deadline, uint64_t *sender, const uint8_t **packet, size_t *size);
