/* Array arguments become memory ports, and the loop takes one pair of elements a cycle. */
#include <stdint.h>

#define N 32

int32_t dot_product(const int16_t a[N], const int16_t b[N]) {
  int32_t sum = 0;
  for (int i = 0; i < N; i++) {
#pragma HLS pipeline II=1
    sum += a[i] * b[i];
  }
  return sum;
}
