/* IEEE 754 double addition and subtraction in integers, rounding to nearest even. Significands carry ten extra
   low bits, so that the leading one of a normal number is bit 62. */
#include <stdbool.h>
#include <stdint.h>

#define SIGN (1ull << 63)
#define INFINITE 0x7ff0000000000000ull
#define NOT_A_NUMBER 0x7ff8000000000000ull
#define EXTRA 10

/* Subnormal numbers have the scale of exponent 1. */
static int exponent_of(uint64_t x) {
  int field = x >> 52 & 0x7ff;
  return field ? field : 1;
}

static uint64_t significand_of(uint64_t x) {
  return ((x & ((1ull << 52) - 1)) | (uint64_t)((x & INFINITE) != 0) << 52) << EXTRA;
}

/* The smaller operand at the scale of the larger. Bit 0 tells whether any ones were shifted out. */
static uint64_t align(uint64_t larger, uint64_t smaller) {
  int distance = exponent_of(larger) - exponent_of(smaller);
  uint64_t significand = significand_of(smaller);
  if (distance > 62) return significand != 0;
  return significand >> distance | ((significand & ((1ull << distance) - 1)) != 0);
}

/* The leading one adds to the exponent field, and so does a carry out of the rounding. */
static uint64_t round_and_pack(int exponent, uint64_t significand) {
  uint64_t kept = (significand + (1 << (EXTRA - 1)) - 1 + (significand >> EXTRA & 1)) >> EXTRA;
  uint64_t packed = ((uint64_t)(exponent - 1) << 52) + kept;
  return packed < INFINITE ? packed : INFINITE;
}

static uint64_t add_magnitudes(uint64_t larger, uint64_t smaller) {
  if (larger == INFINITE) return INFINITE;
  uint64_t sum = significand_of(larger) + align(larger, smaller);
  bool carry = sum >> 63;
  return round_and_pack(exponent_of(larger) + carry, carry ? sum >> 1 | (sum & 1) : sum);
}

static uint64_t subtract_magnitudes(uint64_t larger, uint64_t smaller) {
  if (larger == INFINITE) return INFINITE;
  uint64_t difference = significand_of(larger) - align(larger, smaller);
  int exponent = exponent_of(larger);
  int shift = __builtin_clzll(difference) - 1;
  if (shift >= exponent) shift = exponent - 1;
  return round_and_pack(exponent - shift, difference << shift);
}

static uint64_t add(uint64_t a, uint64_t b) {
  bool is_swapped = (a & ~SIGN) < (b & ~SIGN);
  uint64_t sign = (is_swapped ? b : a) & SIGN;
  uint64_t larger = (is_swapped ? b : a) & ~SIGN, smaller = (is_swapped ? a : b) & ~SIGN;
  if (larger > INFINITE) return NOT_A_NUMBER;
  if (!((a ^ b) & SIGN)) return sign | add_magnitudes(larger, smaller);
  if (larger == smaller) return larger == INFINITE ? NOT_A_NUMBER : 0;
  return sign | subtract_magnitudes(larger, smaller);
}

static uint64_t subtract(uint64_t a, uint64_t b) {
  bool is_swapped = (a & ~SIGN) < (b & ~SIGN);
  uint64_t sign = (is_swapped ? ~b : a) & SIGN;
  uint64_t larger = (is_swapped ? b : a) & ~SIGN, smaller = (is_swapped ? a : b) & ~SIGN;
  if (larger > INFINITE) return NOT_A_NUMBER;
  if ((a ^ b) & SIGN) return sign | add_magnitudes(larger, smaller);
  if (larger == smaller) return larger == INFINITE ? NOT_A_NUMBER : 0;
  return sign | subtract_magnitudes(larger, smaller);
}

uint64_t double_adder(uint64_t a, uint64_t b, bool subtracts) { return subtracts ? subtract(a, b) : add(a, b); }
