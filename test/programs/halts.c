/* exit and assert end a call; what it stored before that stays. */
#include <assert.h>
#include <stdlib.h>

static int calls;

static void check(int code) {
  assert(code != 3 && "three is not allowed");
  if (code == 2) exit(-7);
}

int halts(unsigned char code, int trace[2]) {
  trace[0] = ++calls;
  check(code & 7);
  trace[0] = -calls;
  trace[1] = code;
  return calls;
}
