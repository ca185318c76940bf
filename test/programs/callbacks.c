/* Calls through pointers, variable arguments, and recursion that becomes a loop. */
#include <stdarg.h>
#include <stdlib.h>

static int add(int a, int b) { return a + b; }
static int subtract(int a, int b) { return a - b; }
static int greater(int a, int b) { return a > b ? a : b; }
static int (*const operations[])(int, int) = {add, subtract, greater, add};

static unsigned gcd(unsigned a, unsigned b) { return b ? gcd(b, a % b) : a; }

static long long total(int count, ...) {
  va_list list;
  va_start(list, count);
  long long sum = 0;
  for (int i = 0; i < count; i++) sum += i & 1 ? va_arg(list, long long) : va_arg(list, int);
  va_end(list);
  return sum;
}

static int ascending(const void *a, const void *b) { return *(const short *)a - *(const short *)b; }

long long callbacks(int a, int b, short values[6]) {
  static int (*previous)(int, int) = subtract;
  int (*operation)(int, int) = operations[a & 3];
  int first = operation(a, b), second = previous(b, 5);
  previous = operation;
  qsort(values, 6, sizeof values[0], ascending);
  return total(3, first, (long long)second << 20, (int)gcd(a & 255, b & 255)) + total(1, values[0]);
}
