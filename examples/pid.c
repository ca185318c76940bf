/* One step of a PID controller with gains in Q8. A structure is one port, and statics live from call to call. */
#include <stdint.h>

typedef struct {
  int16_t proportional, integral, derivative;
} Gains;

static int16_t saturate(int64_t value) {
  return value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value;
}

int16_t pid(Gains gains, int16_t target, int16_t measured) {
  static int16_t total, previous;
  int16_t error = saturate(target - measured);
  int16_t change = saturate(error - previous);
  total = saturate(total + error);
  previous = error;
  int64_t drive = (int64_t)(gains.proportional * error) + gains.integral * total + gains.derivative * change;
  return saturate(drive >> 8);
}
