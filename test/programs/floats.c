/* Floating-point arithmetic, comparisons, classes, and conversions in and out of range. */
#include <math.h>
#include <stdint.h>

void floats(float a, float b, int32_t n, float results[6], int32_t integers[6]) {
  results[0] = a * b - a;
  results[1] = sqrtf(fabsf(a)) / b;
  results[2] = (float)n + (float)(uint32_t)n;
  results[3] = floorf(a) + roundf(b);
  results[4] = fminf(a, b);
  results[5] = copysignf(fmaxf(a, 1.0f), b);
  integers[0] = (int32_t)a;
  integers[1] = (int32_t)(uint32_t)b;
  integers[2] = (uint8_t)a + (int16_t)b;
  integers[3] = (int32_t)((int64_t)(double)a >> 20);
  integers[4] = (a < b) | (a >= b) << 1 | (a != b) << 2 | !(a > b) << 3 | islessgreater(a, b) << 4;
  integers[5] = !!isnan(a) | !!isinf(b) << 1 | !!isnormal(a) << 2 | !!signbit(b) << 3 | (fpclassify(b) == FP_SUBNORMAL) << 4;
}
