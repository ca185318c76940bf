/* Code from which clang makes its integer intrinsics. */
#include <stdint.h>
#include <stdlib.h>

static uint32_t mix(uint32_t h, uint64_t v) { return (h << 5 | h >> 27) ^ (uint32_t)v ^ (uint32_t)(v >> 32); }

uint32_t bit_tricks(uint32_t a, uint32_t b, uint8_t n) {
  int32_t x = (int32_t)a, y = (int32_t)b, signed_result;
  uint64_t wide = (uint64_t)a << 32 | b;
  uint32_t h = 0, result;
  int16_t narrow;

  h = mix(h, a ? __builtin_clz(a) : 32);
  h = mix(h, b ? __builtin_ctz(b) : 32);
  h = mix(h, wide ? __builtin_clzll(wide) : 64);
  h = mix(h, __builtin_popcountll(wide) + __builtin_parity(a) + __builtin_ffs(y));
  h = mix(h, __builtin_bswap32(a) + __builtin_bswap16((uint16_t)b) + __builtin_bitreverse32(b));
  h = mix(h, a << (n & 31) | a >> (-n & 31));
  h = mix(h, wide >> (n & 63) | wide << (-n & 63));
  h = mix(h, (x < y ? x : y) + (a > b ? a : b) + abs(x >> 1));
  h = mix(h, (x > y) - (x < y));
  h = mix(h, (a > b) - (a < b));
  h = mix(h, (a + b < a ? UINT32_MAX : a + b) ^ (a > b ? a - b : 0));
  h = mix(h, __builtin_elementwise_add_sat(x, y) ^ __builtin_elementwise_sub_sat(y, x));
  h = mix(h, __builtin_add_overflow(a, b, &result) + 2 * __builtin_sub_overflow(x, y, &signed_result));
  h = mix(h, result ^ signed_result);
  h = mix(h, __builtin_mul_overflow((int16_t)a, (int16_t)b, &narrow));
  h = mix(h, narrow);
  return mix(h, __builtin_mul_overflow((uint16_t)a, n, (uint16_t *)&narrow));
}
