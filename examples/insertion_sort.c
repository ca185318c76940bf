/* Sorts an array in place, and tells through a pointer how many elements it had to move. */
#include <stdint.h>

#define N 12

void insertion_sort(int16_t values[N], uint8_t *moves) {
  *moves = 0;
  for (int i = 1; i < N; i++) {
    int16_t value = values[i];
    int j = i;
    for (; j > 0 && values[j - 1] > value; j--, ++*moves) values[j] = values[j - 1];
    values[j] = value;
  }
}
