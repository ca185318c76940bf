/* A fixed-point phase tracker: functions of different sizes, called from several places and three deep. */
#include <stdint.h>

static int16_t scale(int16_t value, int16_t gain) {
  int32_t product = (value * gain + 0x2000) >> 14;
  return product > INT16_MAX ? INT16_MAX : product < -INT16_MAX ? -INT16_MAX : product;
}

/* Of an angle in Q14 quarter turns, by an odd polynomial. */
static int16_t sine(int16_t angle) {
  if (angle > 0x4000 || angle < -0x4000) angle = 0x8000 - angle;
  int16_t square = scale(angle, angle);
  return scale(angle, 25728 + scale(square, scale(square, 1177) - 10521));
}

static uint16_t square_root(uint32_t value) {
  uint32_t root = 0;
  for (uint32_t bit = 1u << 30; bit; bit >>= 2) {
    uint32_t trial = root + bit;
    root >>= 1;
    if (value >= trial) value -= trial, root += bit;
  }
  return root;
}

static int16_t magnitude(int16_t x, int16_t y) {
  return square_root((uint32_t)(x * x) + (uint32_t)(y * y)) >> 1;
}

/* The part of (x, y) that lies along an angle. */
static int16_t project(int16_t x, int16_t y, int16_t angle) {
  return (scale(x, sine(angle + 0x4000)) + scale(y, sine(angle))) >> 1;
}

static int16_t smooth(int16_t average, int16_t sample, int16_t rate) {
  int16_t step = scale((sample - average) >> 1, rate);
  return average + (step ? step : sample > average);
}

static int16_t phase, frequency, level;

static void follow(int16_t x, int16_t y, int16_t rate) {
  int16_t along = project(x, y, phase);
  int16_t across = project(x, y, phase + 0x4000);
  frequency = smooth(frequency, across, rate);
  phase += frequency;
  level = smooth(level, magnitude(along, across), rate >> 2);
}

/* Takes three complex samples, each more gently than the one before. */
uint32_t tracker(const int16_t samples[3][2], int16_t rate) {
  follow(samples[0][0], samples[0][1], rate);
  follow(samples[1][0], samples[1][1], rate >> 1);
  follow(samples[2][0], samples[2][1], rate >> 2);
  return (uint32_t)(uint16_t)phase << 16 | (uint16_t)magnitude(level, frequency);
}
