/* Bounds tests with pointers that step far outside their array, as parsers write them. */
#include <stdint.h>

static const uint8_t message[12] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8};

__attribute__((noinline)) static int field(const uint8_t *p, const uint8_t *end, unsigned length) {
  return p + length >= end ? -1 : p[length];
}

__attribute__((noinline)) static int downwards(const uint8_t *p, const uint8_t *first, unsigned step) {
  int sum = 0;
  for (; p >= first; p -= step) sum += *p;
  return sum;
}

int bounds(uint32_t seed) {
  unsigned far = 1u << (seed & 15);
  return field(message + (seed >> 4 & 3), message + 12, far) + field(message, message + 6, seed >> 8 & 7) +
         256 * (downwards(message + 11, message, far) + downwards(message + 7, message + 2, 2));
}
