/* Words at addresses that their types do not promise: packed members behind plain pointers, and a cast buffer. */
#include <stdint.h>

struct __attribute__((packed)) item {
  uint16_t tag;
  uint32_t value;
  uint8_t flags;
};

static struct item items[6] = {{1, 0x11223344, 5}, {2, 0x55667788, 6}, {3, 0x99aabbcc, 7}};
static uint32_t *volatile chosen;

uint32_t packed(uint32_t seed) {
  static uint32_t buffer[8] = {0x03020100, 0x07060504, 0x0b0a0908, 0x0f0e0d0c, 0x13121110};
  chosen = (uint32_t *)((char *)&items[seed % 3] + 2);
  *chosen += seed;
  *(uint32_t *)((char *)buffer + (seed >> 4 & 15)) ^= *chosen;
  return *chosen ^ items[seed >> 8 & 3].value ^ buffer[seed >> 12 & 3];
}
