/*
 * The greatest error of each function of runtime/math.c, in units of the last place, against the host's long
 * double functions. A wrong NaN, infinity or sign of zero counts as an infinite error. It prints a Markdown table:
 *
 *   gcc -O2 -ffp-contract=off -fno-builtin bench/math-accuracy.c -lm -o /tmp/math-accuracy && /tmp/math-accuracy
 */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "../runtime/math.c"

_Static_assert(LDBL_MANT_DIG >= 64, "the reference needs a long double that is wider than a double");

static uint64_t state = 1;

static uint64_t random_bits(void) {
  state ^= state << 13;
  state ^= state >> 7;
  return state ^= state << 17;
}

static double uniform(void) { return (double)(int64_t)random_bits() * 0x1p-63; }

static const double edges[] = {
    0,       0.25,    0.5,          1,        2,   3,   10,   709.78, 710.4, 745.1, 1024, 1074, 0x1p53, 0x1p64,
    DBL_MIN, DBL_MAX, DBL_TRUE_MIN, INFINITY, NAN, M_PI, M_PI_2, 1 + DBL_EPSILON, 1 - DBL_EPSILON / 2,
    0x1.6ac5b262ca1ffp+849 /* the double nearest to a multiple of pi/2 */};

static double edge(int index) { return index % 2 ? -edges[index / 2 % COUNT(edges)] : edges[index / 2 % COUNT(edges)]; }

static double draw(void) {
  switch (random_bits() % 8) {
  case 0: return from_bits(random_bits());
  case 1: return uniform() * 1100;
  case 2: return 1 + uniform() * power_of_two(-(int)(random_bits() % 53));
  case 3: return (int)(uniform() * 1000) * M_PI_2;
  case 4: return uniform();
  case 5: return (int)(uniform() * 40);
  default: return uniform() * power_of_two((int)(random_bits() % 16) - 9);
  }
}

static double error_in_ulps(long double found, long double exact, int is_float) {
  long double rounded = is_float ? (float)exact : (double)exact;
  if (isnan(found) || isnan(exact)) return isnan(found) && isnan(exact) ? 0 : INFINITY;
  if (!signbit(found) != !signbit(exact)) return INFINITY;
  if (isinf(found) || isinf(rounded)) return found == rounded ? 0 : INFINITY;
  int exponent, least = is_float ? FLT_MIN_EXP : DBL_MIN_EXP;
  frexpl(exact, &exponent);
  if (exact == 0 || exponent < least) exponent = least;
  return (double)ldexpl(fabsl(found - exact), (is_float ? FLT_MANT_DIG : DBL_MANT_DIG) - exponent);
}

typedef struct { double ulps, x, y; } Worst;

static void note(Worst *worst, double ulps, double x, double y) {
  if (ulps > worst->ulps) *worst = (Worst){ulps, x, y};
}

/* The exponent of pow is hardest where the result is near overflow or underflow. */
static double second_operand(double x) { return random_bits() % 4 ? draw() : uniform() * 745 / (double)logl(fabs(x)); }

#define ONE(f, x, y) f(x)
#define TWO(f, x, y) f(x, y)
#define WITH_INT(f, x, y) f(x, fabs(y) < 1e9 ? (int)(y) : 0)
#define MEASURE(name, CALL) do { \
    Worst wide = {0}, narrow = {0}; \
    for (int i = 0, edge_count = 2 * COUNT(edges); i < count; i++) { \
      double x = i < edge_count * edge_count ? edge(i) : draw(); \
      double y = i < edge_count * edge_count ? edge(i / edge_count) : second_operand(x); \
      float xf = (float)x, yf = (float)y; \
      note(&wide, error_in_ulps(CALL(name, x, y), CALL(name##l, x, y), 0), x, y); \
      note(&narrow, error_in_ulps(CALL(name##f, xf, yf), CALL(name##l, xf, yf), 1), xf, yf); \
    } \
    printf("| `%s` | %.2f | %.2f | %a, %a |\n", #name, wide.ulps, narrow.ulps, wide.x, wide.y); \
  } while (0)

int main(int argument_count, char **arguments) {
  int count = argument_count > 1 ? atoi(arguments[1]) : 1000000;
  puts("| function | double | float | worst double operands |\n|---|---|---|---|");
  MEASURE(exp, ONE); MEASURE(exp2, ONE); MEASURE(expm1, ONE);
  MEASURE(log, ONE); MEASURE(log2, ONE); MEASURE(log10, ONE); MEASURE(log1p, ONE); MEASURE(pow, TWO);
  MEASURE(sin, ONE); MEASURE(cos, ONE); MEASURE(tan, ONE);
  MEASURE(asin, ONE); MEASURE(acos, ONE); MEASURE(atan, ONE); MEASURE(atan2, TWO);
  MEASURE(sinh, ONE); MEASURE(cosh, ONE); MEASURE(tanh, ONE);
  MEASURE(asinh, ONE); MEASURE(acosh, ONE); MEASURE(atanh, ONE);
  MEASURE(cbrt, ONE); MEASURE(hypot, TWO); MEASURE(erf, ONE); MEASURE(erfc, ONE);
  MEASURE(fmod, TWO); MEASURE(remainder, TWO); MEASURE(fdim, TWO);
  MEASURE(ldexp, WITH_INT); MEASURE(scalbn, WITH_INT);
}
