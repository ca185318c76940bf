/* Signed shifts and divisions inside unsigned expressions, guarded division, and shifts by too much. */
#include <stdint.h>

uint32_t signed_mix(int32_t a, int32_t b, uint32_t c, uint8_t n) {
  uint32_t h = c + (a >> (n & 31));
  if (b != 0) h ^= c - (uint32_t)(a / b);
  h += (int8_t)b ? (int16_t)a % (int8_t)b : 7;
  h += (uint32_t)a < c ? a / 8 : a % 16;
  return h ^ (c << n) ^ (uint32_t)(((int64_t)a * 4096) >> n);
}
