/*
 * The functions of math.h that are not single hardware operations. docs/floating-point.md gives their accuracy.
 *
 * They are written for small hardware: every polynomial is one loop over a table, so that it needs one multiplier
 * and one adder, and whatever is exact is done on integers. Coefficients are those of Taylor series. A function
 * of floats computes in doubles and rounds once. None sets errno.
 */
#include <stdint.h>

/* ---- Bits ---- */

#define SIGN_BIT 0x8000000000000000u
#define HIDDEN_BIT 0x0010000000000000u
#define INFINITY_BITS 0x7ff0000000000000u
#define INFINITE __builtin_inf()
#define NOT_A_NUMBER __builtin_nan("")
#define COUNT(table) ((int)(sizeof table / sizeof table[0]))

static uint64_t bits_of(double x) {
  union { double number; uint64_t bits; } both = {.number = x};
  return both.bits;
}

static double from_bits(uint64_t bits) {
  union { double number; uint64_t bits; } both = {.bits = bits};
  return both.number;
}

static uint64_t magnitude_bits(double x) { return bits_of(x) & ~SIGN_BIT; }
static int is_negative(double x) { return (int)(bits_of(x) >> 63); }
static int is_zero(double x) { return magnitude_bits(x) == 0; }
static int is_finite(double x) { return magnitude_bits(x) < INFINITY_BITS; }
static int is_nan(double x) { return magnitude_bits(x) > INFINITY_BITS; }
/* |x| < limit, without a floating-point comparator. */
static int is_within(double x, double limit) { return magnitude_bits(x) < bits_of(limit); }
static double power_of_two(int n) { return from_bits((uint64_t)(n + 1023) << 52); }

/* The 53 bits of a finite x other than 0, with |x| = 1.bits * 2^exponent. */
static uint64_t significand_of(double x, int *exponent) {
  uint64_t bits = magnitude_bits(x);
  int lost = 0;
  for (; bits < HIDDEN_BIT; bits <<= 1) lost++;
  *exponent = (int)(bits >> 52) - 1023 - lost;
  return (bits & (HIDDEN_BIT - 1)) | HIDDEN_BIT;
}

/* 1.bits * 2^exponent, for the exponent of a normal number. */
static double compose(uint64_t significand, int exponent) {
  return from_bits((significand & (HIDDEN_BIT - 1)) | (uint64_t)(exponent + 1023) << 52);
}

/* 1.bits * 2^exponent, rounded once if it is subnormal. */
static double compose_any(uint64_t significand, int exponent) {
  if (exponent > 1023) return INFINITE;
  if (exponent >= -1022) return compose(significand, exponent);
  return exponent < -1080 ? 0 : compose(significand, exponent + 64) * 0x1p-64;
}

static double scale(double x, int n) {
  if (is_zero(x) || !is_finite(x)) return x;
  int exponent;
  uint64_t significand = significand_of(x, &exponent);
  n = n > 4096 ? 4096 : n < -4096 ? -4096 : n;
  return __builtin_copysign(compose_any(significand, exponent + n), x);
}

double ldexp(double x, int n) { return scale(x, n); }
double scalbn(double x, int n) { return scale(x, n); }

double frexp(double x, int *exponent) {
  *exponent = 0;
  if (is_zero(x) || !is_finite(x)) return x;
  uint64_t significand = significand_of(x, exponent);
  ++*exponent;
  return __builtin_copysign(compose(significand, -1), x);
}

double modf(double x, double *whole) {
  *whole = __builtin_trunc(x);
  return __builtin_copysign(is_finite(x) || is_nan(x) ? x - *whole : 0, x);
}

double fdim(double x, double y) { return x <= y ? 0 : x - y; }
long lround(double x) { return (long)__builtin_round(x); }
long long llround(double x) { return (long long)__builtin_round(x); }
long lrint(double x) { return (long)__builtin_rint(x); }
long long llrint(double x) { return (long long)__builtin_rint(x); }

/* ---- Remainders, by long division of the significands ---- */

/* For a finite x and a y that is neither 0 nor NaN. */
static double divide_magnitudes(double x, double y, int *quotient_is_odd) {
  *quotient_is_odd = 0;
  if (magnitude_bits(x) < magnitude_bits(y)) return __builtin_fabs(x);
  int exponent, divisor_exponent;
  uint64_t rest = significand_of(x, &exponent), divisor = significand_of(y, &divisor_exponent);
  for (;; exponent--, rest <<= 1) {
    *quotient_is_odd = rest >= divisor;
    if (rest >= divisor) rest -= divisor;
    if (exponent == divisor_exponent) break;
  }
  if (rest == 0) return 0;
  for (; rest < HIDDEN_BIT; rest <<= 1) exponent--;
  return compose_any(rest, exponent);
}

double fmod(double x, double y) {
  if (!is_finite(x) || is_zero(y) || is_nan(y)) return NOT_A_NUMBER;
  int odd;
  return __builtin_copysign(divide_magnitudes(x, y, &odd), x);
}

double remainder(double x, double y) {
  if (!is_finite(x) || is_zero(y) || is_nan(y)) return NOT_A_NUMBER;
  int odd;
  double over = divide_magnitudes(x, y, &odd), under = __builtin_fabs(y) - over;
  double nearest = bits_of(under) < bits_of(over) + (uint64_t)odd ? -under : over;
  return is_negative(x) ? -nearest : nearest;
}

/* ---- Polynomials and extra precision ---- */

/* Highest power first. */
static double polynomial(double x, const double *coefficients, int count) {
  double sum = coefficients[0];
#pragma clang loop unroll(disable)
  for (int i = 1; i < count; i++) sum = sum * x + coefficients[i];
  return sum;
}
#define POLYNOMIAL(x, table) polynomial(x, table, COUNT(table))

/* A number held as a sum, for about twice the digits. */
typedef struct { double high, low; } Pair;

/* Exact if a is 0 or no smaller than b. */
static Pair exact_sum(double a, double b) {
  double high = a + b;
  return (Pair){high, (a - high) + b};
}

/* The leading 26 bits: the product of two such numbers is exact. */
static double head_of(double x) { return from_bits(bits_of(x) & 0xfffffffff8000000u); }

/* a * b to some 78 bits. */
static Pair wide_product(double a, double b) {
  double a_head = head_of(a), b_head = head_of(b);
  return exact_sum(a_head * b_head, a_head * (b - b_head) + (a - a_head) * b);
}

/* ---- Exponentials ---- */

#define LN2 0x1.62e42fefa39efp-1
/* The head has 26 bits, so its small multiples are exact. */
#define LN2_HEAD 0x1.62e43p-1
#define LN2_TAIL -0x1.05c610ca86c39p-29
#define LOG2_E 0x1.71547652b82fep+0

/* (e^r - 1 - r) / r^2 */
static const double exp_series[] = {
    1.0 / 87178291200, 1.0 / 6227020800, 1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880,
    1.0 / 40320,       1.0 / 5040,       1.0 / 720,       1.0 / 120,      1.0 / 24,      1.0 / 6,      1.0 / 2};

/* For |x| < 2^31. The adder does the rounding, which saves two units for conversions. */
static double nearest_whole(double x, int *as_integer) {
  double shifted = x + 0x1.8p52;
  *as_integer = (int)bits_of(shifted);
  return shifted - 0x1.8p52;
}

/* Gives q with e^(x + tail) = 2^k (1 + q), for |x| < 800 and a tail that is tiny beside it. */
static Pair reduced_exp(double x, double tail, int *k) {
  double whole = nearest_whole(x * LOG2_E, k);
  Pair r = exact_sum(x - whole * LN2_HEAD, tail - whole * LN2_TAIL);
  return (Pair){r.high, r.low + r.high * (r.low + r.high * POLYNOMIAL(r.high, exp_series))};
}

/* e^(x + tail) * 2^shift */
static double scaled_exp(double x, double tail, int shift) {
  if (!is_within(x, 800)) return is_nan(x) ? x : is_negative(x) ? 0 : INFINITE;
  int k;
  Pair q = reduced_exp(x, tail, &k), sum = exact_sum(1, q.high);
  uint64_t bits = bits_of(sum.high + (sum.low + q.low));
  return compose_any(bits, (int)(bits >> 52) - 1023 + k + shift);
}

double exp(double x) { return scaled_exp(x, 0, 0); }

double exp2(double x) {
  if (!is_within(x, 1100)) return is_nan(x) ? x : is_negative(x) ? 0 : INFINITE;
  int whole;
  double rest = x - nearest_whole(x, &whole), head = head_of(rest);
  Pair r = exact_sum(head * LN2_HEAD, head * LN2_TAIL + (rest - head) * LN2);
  return scaled_exp(r.high, r.low, whole);
}

/* e^x - 1, for |x| < 64. */
static double moderate_expm1(double x) {
  int k;
  Pair q = reduced_exp(x, 0, &k), base = k > 0 ? exact_sum(1, -power_of_two(-k)) : exact_sum(-power_of_two(-k), 1);
  Pair sum = exact_sum(base.high, q.high);
  return (sum.high + (sum.low + (q.low + base.low))) * power_of_two(k);
}

double expm1(double x) {
  if (is_within(x, 64)) return __builtin_copysign(moderate_expm1(x), x);
  return is_negative(x) && !is_nan(x) ? -1 : scaled_exp(x, 0, 0);
}

double sinh(double x) {
  double size = __builtin_fabs(x);
  if (!is_within(x, 20)) return __builtin_copysign(scaled_exp(size, 0, -1), x);
  double t = moderate_expm1(size);
  return __builtin_copysign(0.5 * (t + t / (t + 1)), x);
}

double cosh(double x) {
  double half = scaled_exp(__builtin_fabs(x), 0, -1);
  return half + 0.25 / half;
}

double tanh(double x) {
  if (!is_within(x, 20)) return is_nan(x) ? x : __builtin_copysign(1, x);
  double t = moderate_expm1(2 * __builtin_fabs(x));
  return __builtin_copysign(t / (t + 2), x);
}

/* ---- Logarithms ---- */

/* For j from 24 to 48: a number of 10 bits near 32 / j, and minus its logarithm, whose head ends at 2^-26. */
static const struct { double inverse, log_head, log_tail; } log_table[] = {
    {683 / 512.0, -0x1.271619p-2, -0x1.3f853d3c7d856p-30},
    {655 / 512.0, -0x1.f871b2p-3, -0x1.12aa08a0295aep-28},
    {630 / 512.0, -0x1.a8bedp-3, 0x1.bbe8739e8c379p-30},
    {607 / 512.0, -0x1.5c94p-3, -0x1.d65cae4d6e65cp-29},
    {585 / 512.0, -0x1.10f8e4p-3, -0x1.129cd898f798dp-30},
    {565 / 512.0, -0x1.9375e4p-4, -0x1.5595eddc37381p-28},
    {546 / 512.0, -0x1.075984p-4, 0x1.4ce371d9fc96bp-29},
    {529 / 512.0, -0x1.0b94f8p-5, 0x1.f34f44c4b7811p-32},
    {512 / 512.0, 0, 0},
    {496 / 512.0, 0x1.0415d8p-5, 0x1.3ce8888e02e79p-30},
    {482 / 512.0, 0x1.eea32p-5, -0x1.ffca3c227c9f9p-28},
    {468 / 512.0, 0x1.700d3p-4, 0x1.5d581c1e8da9ap-29},
    {455 / 512.0, 0x1.e3708p-4, -0x1.1cfb784bd8cc5p-28},
    {443 / 512.0, 0x1.28753cp-3, -0x1.f72a2dac729b4p-30},
    {431 / 512.0, 0x1.60b31p-3, 0x1.6128eba93677p-32},
    {420 / 512.0, 0x1.95a5aep-3, -0x1.847f406ebd3bp-30},
    {410 / 512.0, 0x1.c6ffbcp-3, 0x1.bc03dc271a74dp-29},
    {400 / 512.0, 0x1.f991c6p-3, 0x1.96766f2fb3283p-28},
    {390 / 512.0, 0x1.16b5cdp-2, -0x1.14c123299042dp-28},
    {381 / 512.0, 0x1.2e9e2cp-2, -0x1.8f6ebcff3ed73p-29},
    {372 / 512.0, 0x1.4718dcp-2, 0x1.38e20d831f698p-29},
    {364 / 512.0, 0x1.5d5bdep-2, -0x1.4d41a0b2a08a4p-31},
    {356 / 512.0, 0x1.741d87p-2, 0x1.b19eec584a4eep-28},
    {349 / 512.0, 0x1.887366p-2, -0x1.f360cc4710fcp-28},
    {341 / 512.0, 0x1.a0325fp-2, -0x1.75812dc20b0d6p-29},
};

/* (ln(1 + r) - r + r^2 / 2) / r^3 */
static const double log_series[] = {-1.0 / 12, 1.0 / 11, -1.0 / 10, 1.0 / 9,  -1.0 / 8,
                                    1.0 / 7,   -1.0 / 6, 1.0 / 5,   -1.0 / 4, 1.0 / 3};

/* ln x to some 64 bits, for a finite x > 0. With x = 2^k m, the table brings m within 1/46 of 1, exactly. */
static Pair wide_log(double x) {
  int k;
  uint64_t significand = significand_of(x, &k);
  int halved = (int)(significand >> 51) & 1;
  int j = ((int)(significand >> (46 + halved)) + 1) / 2 - 24;
  double m = compose(significand, -halved), m_head = head_of(m), whole = k + halved;
  Pair r = exact_sum(m_head * log_table[j].inverse - 1, (m - m_head) * log_table[j].inverse);

  double r_head = head_of(r.high), square = r.high * r.high;
  double small = square * r.high * POLYNOMIAL(r.high, log_series) + r.low * (1 - r.high) -
                 0.5 * (r.high - r_head) * (r.high + r_head);
  Pair first = exact_sum(whole * LN2_HEAD + log_table[j].log_head, r.high);
  Pair second = exact_sum(first.high, -0.5 * r_head * r_head);
  return exact_sum(second.high, first.low + second.low + small + (whole * LN2_TAIL + log_table[j].log_tail));
}

static int has_finite_log(double x) { return bits_of(x) - 1 < INFINITY_BITS - 1; }
static double special_log(double x) { return is_zero(x) ? -INFINITE : is_negative(x) ? NOT_A_NUMBER : x; }

/* ln x times a factor whose head has 26 bits. */
static double scaled_log(double x, double factor_head, double factor_tail) {
  if (!has_finite_log(x)) return special_log(x);
  Pair ln = wide_log(x);
  double head = head_of(ln.high);
  return head * factor_head + (((ln.high - head) + ln.low) * factor_head + ln.high * factor_tail);
}

double log(double x) { return has_finite_log(x) ? wide_log(x).high : special_log(x); }
double log2(double x) { return scaled_log(x, 0x1.7154768p+0, -0x1.6a3e80f444178p-27); }
double log10(double x) { return scaled_log(x, 0x1.bcb7b18p-2, -0x1.6c8d78e6acaa4p-29); }

double log1p(double x) {
  if (is_within(x, 0x1p-54)) return x;
  Pair sum = is_within(x, 1) ? exact_sum(1, x) : exact_sum(x, 1);
  if (!has_finite_log(sum.high)) return special_log(sum.high);
  Pair ln = wide_log(sum.high);
  return ln.high + (ln.low + sum.low / sum.high);
}

double pow(double x, double y) {
  if (is_zero(y) || bits_of(x) == bits_of(1)) return 1;
  if (is_nan(x) || is_nan(y)) return NOT_A_NUMBER;
  double size = __builtin_fabs(x), result;
  int is_whole = __builtin_trunc(y) == y, is_odd = is_whole && __builtin_trunc(0.5 * y) != 0.5 * y;
  if (bits_of(size) == bits_of(1) && is_whole) result = 1;
  else if (!has_finite_log(size) || (is_whole && !is_within(y, 0x1p64)))
    result = is_within(x, 1) == is_negative(y) ? INFINITE : 0;
  else if (is_negative(x) && !is_whole) return NOT_A_NUMBER;
  else {
    Pair ln = wide_log(size), product = wide_product(y, ln.high);
    result = scaled_exp(product.high, product.low + y * ln.low, 0);
  }
  return is_negative(x) && is_odd ? -result : result;
}

/* ---- Sine, cosine and tangent ---- */

#define HALF_PI 0x1.921fb54442d18p+0
#define HALF_PI_LOW 0x1.1a62633145c07p-54

/* The bits of 2 / pi after the point, 16 a word, behind 64 zeros. */
static const uint16_t two_over_pi[] = {
    0x0000, 0x0000, 0x0000, 0x0000, 0xa2f9, 0x836e, 0x4e44, 0x1529, 0xfc27, 0x57d1, 0xf534, 0xddc0, 0xdb62,
    0x9599, 0x3c43, 0x9041, 0xfe51, 0x63ab, 0xdebb, 0xc561, 0xb724, 0x6e3a, 0x424d, 0xd2e0, 0x0649, 0x2eea,
    0x09d1, 0x921c, 0xfe1d, 0xeb1c, 0xb129, 0xa73e, 0xe882, 0x35f5, 0x2ebb, 0x4484, 0xe99c, 0x7026, 0xb45f,
    0x7e41, 0x3991, 0xd639, 0x8353, 0x39f4, 0x9c84, 0x5f8b, 0xbdf9, 0x283b, 0x1ff8, 0x97ff, 0xde05, 0x980f,
    0xef2f, 0x118b, 0x5a0a, 0x6d1f, 0x6d36, 0x7ecf, 0x27cb, 0x09b7, 0x4f46, 0x3f66, 0x9e5f, 0xea2d, 0x7527,
    0xbac7, 0xebe5, 0xf17b, 0x3d07, 0x39f7, 0x8a52, 0x92ea, 0x6bfb, 0x5fb1, 0x1f8d, 0x5d08, 0x5603,
};

/*
 * Gives r in [-pi/4, pi/4] with |x| = r + quadrant * pi/2 (mod 2 pi), for any finite x. It multiplies x by just
 * the 192 bits of 2 / pi that decide the quadrant and the fraction, a word at a time from the least significant.
 */
static Pair reduce_angle(double x, int *quadrant) {
  *quadrant = 0;
  if (is_within(x, HALF_PI / 2)) return (Pair){__builtin_fabs(x), 0};
  uint64_t significand = (bits_of(x) & (HIDDEN_BIT - 1)) | HIDDEN_BIT, carry = 0, high = 0, low = 0;
  int first_bit = (int)(magnitude_bits(x) >> 52) - 1023 + 10, first_word = first_bit / 16;
  uint32_t later = two_over_pi[first_word + 12];
#pragma clang loop unroll(disable)
  for (int i = 11; i >= 0; i--) {
    uint32_t word = two_over_pi[first_word + i], digit = ((word << 16 | later) << first_bit % 16) >> 16;
    uint64_t bottom = (significand & 0xffff) * digit + carry;
    carry = (significand >> 16) * digit + (bottom >> 16);
    low = low >> 16 | high << 48;
    high = high >> 16 | bottom << 48;
    later = word;
  }
  /* The top two bits count quadrants; a fraction of a half or more is taken from the next one. */
  int is_past_half = (int)(high >> 61) & 1, exponent = -3;
  *quadrant = (int)(high >> 62) + is_past_half;
  if (is_past_half) high = ~high, low = ~low;
  for (; !(high >> 60 & 1) && exponent > -100; exponent--) high = high << 1 | low >> 63, low <<= 1;

  double fraction = compose(high >> 8, exponent + 1);
  double beyond = compose(high << 44 | low >> 20, exponent - 51) - power_of_two(exponent - 51);
  Pair r = wide_product(fraction, HALF_PI);
  r = exact_sum(r.high, r.low + (fraction * HALF_PI_LOW + beyond * HALF_PI));
  return is_past_half ? (Pair){-r.high, -r.low} : r;
}

/* (sin r - r) / r^3 and (cos r - 1 + r^2 / 2) / r^4, in powers of r^2. */
static const double circle_series[2][8] = {
    {1.0 / 355687428096000, -1.0 / 1307674368000, 1.0 / 6227020800, -1.0 / 39916800, 1.0 / 362880, -1.0 / 5040,
     1.0 / 120, -1.0 / 6},
    {-1.0 / 6402373705728000, 1.0 / 20922789888000, -1.0 / 87178291200, 1.0 / 479001600, -1.0 / 3628800,
     1.0 / 40320, -1.0 / 720, 1.0 / 24}};

/* sin(r + quadrant * pi/2) */
static double quadrant_sine(Pair r, int quadrant) {
  int is_cosine = quadrant & 1;
  double square = r.high * r.high, rest = square * POLYNOMIAL(square, circle_series[is_cosine]);
  Pair near_one = exact_sum(1, -0.5 * square);
  double result = is_cosine ? near_one.high + (near_one.low + (square * rest - r.high * r.low))
                            : r.high + (r.high * rest + r.low * near_one.high);
  return quadrant & 2 ? -result : result;
}

/* sin(|x| + quarters * pi/2) */
static double turned_sine(double x, int quarters) {
  if (!is_finite(x)) return NOT_A_NUMBER;
  int quadrant;
  Pair r = reduce_angle(x, &quadrant);
  return quadrant_sine(r, quadrant + quarters);
}

double sin(double x) { return turned_sine(x, 2 * is_negative(x)); }
double cos(double x) { return turned_sine(x, 1); }

static void sine_and_cosine(double x, double *sine, double *cosine) {
  *sine = *cosine = NOT_A_NUMBER;
  if (!is_finite(x)) return;
  int quadrant;
  Pair r = reduce_angle(x, &quadrant);
  *sine = quadrant_sine(r, quadrant + 2 * is_negative(x));
  *cosine = quadrant_sine(r, quadrant + 1);
}

void sincos(double x, double *sine, double *cosine) { sine_and_cosine(x, sine, cosine); }

double tan(double x) {
  double sine, cosine;
  sine_and_cosine(x, &sine, &cosine);
  return sine / cosine;
}

/* ---- Their inverses ---- */

/* (atan t - t) / t^3, in powers of t^2. */
static const double atan_series[] = {1.0 / 29,  -1.0 / 27, 1.0 / 25,  -1.0 / 23, 1.0 / 21, -1.0 / 19, 1.0 / 17,
                                     -1.0 / 15, 1.0 / 13,  -1.0 / 11, 1.0 / 9,   -1.0 / 7, 1.0 / 5,   -1.0 / 3};

/* The centres 0, 1/4, 1/2 and 1, and their arc tangents. */
static const struct { double centre, angle_high, angle_low; } atan_table[] = {
    {0, 0, 0},
    {0.25, 0x1.f5b75f92c80ddp-3, 0x1.8ab6e3cf7afbdp-57},
    {0.5, 0x1.dac670561bb4fp-2, 0x1.a2b7f222f65e2p-56},
    {1, 0x1.921fb54442d18p-1, 0x1.1a62633145c07p-55},
};

static double angle_of(double y, double x) {
  if (is_nan(x) || is_nan(y)) return NOT_A_NUMBER;
  int is_steep = magnitude_bits(y) > magnitude_bits(x);
  double rise = __builtin_fabs(is_steep ? x : y), run = __builtin_fabs(is_steep ? y : x);
  double slope = is_zero(rise) ? 0 : is_finite(rise) ? rise / run : 1;
  int j = is_within(slope, 0.25) ? 0 : is_within(slope, 0.45) ? 1 : is_within(slope, 0.8) ? 2 : 3;
  double t = (slope - atan_table[j].centre) / (1 + slope * atan_table[j].centre), square = t * t;
  Pair angle = exact_sum(atan_table[j].angle_high, t);
  angle.low += t * square * POLYNOMIAL(square, atan_series) + atan_table[j].angle_low;

  /* From the first octant to the one in which the point lies. */
  double quarters = is_steep ? 1 : is_negative(x) ? 2 : 0;
  if (is_steep != is_negative(x)) angle = (Pair){-angle.high, -angle.low};
  Pair sum = exact_sum(quarters * HALF_PI, angle.high);
  return __builtin_copysign(sum.high + (sum.low + (angle.low + quarters * HALF_PI_LOW)), y);
}

/* The other leg of a right triangle whose hypotenuse is 1. */
static double other_leg(double x) { return __builtin_sqrt(is_within(x, 0.5) ? 1 - x * x : (1 - x) * (1 + x)); }

double atan2(double y, double x) { return angle_of(y, x); }
double atan(double x) { return angle_of(x, 1); }
double asin(double x) { return angle_of(x, other_leg(x)); }
double acos(double x) { return angle_of(other_leg(x), x); }

double asinh(double x) {
  double size = __builtin_fabs(x), square = x * x;
  if (!is_within(x, 0x1p28)) return __builtin_copysign(log(size) + LN2, x);
  return __builtin_copysign(log1p(size + square / (1 + __builtin_sqrt(1 + square))), x);
}

double acosh(double x) {
  if (is_negative(x) || is_within(x, 1)) return NOT_A_NUMBER;
  double excess = x - 1;
  return is_within(x, 0x1p28) ? log1p(excess + __builtin_sqrt(excess * (x + 1))) : log(x) + LN2;
}

double atanh(double x) {
  double size = __builtin_fabs(x);
  return is_within(x, 2) ? __builtin_copysign(0.5 * log1p(2 * size / (1 - size)), x) : NOT_A_NUMBER;
}

/* ---- Roots ---- */

double cbrt(double x) {
  if (is_zero(x) || !is_finite(x)) return x;
  int exponent;
  uint64_t significand = significand_of(x, &exponent);
  int third = (exponent + 1200) * 21846 / 65536 - 400;
  double m = compose(significand, exponent - 3 * third), root = 0.95 + 0.14 * m;
  /* Halley's steps triple the digits. The last is taken from a root so short that its cube is exact. */
#pragma clang loop unroll(disable)
  for (int step = 0; step < 3; step++) {
    root = from_bits((bits_of(root) + 0x800000000u) & 0xfffffff000000000u);
    double cube = root * root * root, error = (m - cube) / cube;
    root += root * error * (step < 2 ? 1 / (3 + error) : 1.0 / 3 + error * (-1.0 / 9 + error * (5.0 / 81)));
  }
  return __builtin_copysign(root * power_of_two(third), x);
}

double hypot(double x, double y) {
  if (magnitude_bits(x) == INFINITY_BITS || magnitude_bits(y) == INFINITY_BITS) return INFINITE;
  double larger = magnitude_bits(x) > magnitude_bits(y) ? x : y;
  int n = is_within(larger, 0x1p-400) ? 600 : is_within(larger, 0x1p400) ? 0 : -600;
  x *= power_of_two(n);
  y *= power_of_two(n);
  return __builtin_sqrt(x * x + y * y) * power_of_two(-n);
}

/* ---- The error function ---- */

#define TWO_OVER_ROOT_PI 0x1.20dd750429b6dp+0

/* The Taylor series, summed from its far end, for |x| < 1. */
static double near_erf(double x) {
  double square = x * x, rest = 0;
#pragma clang loop unroll(disable)
  for (int n = 19; n > 0; n--) rest = (1 + rest) * square * (1 - 2 * n) / (n * (2 * n + 1));
  return x + x * (0x1.06eba8214db69p-3 + TWO_OVER_ROOT_PI * rest);
}

/* 1 - erf x by its continued fraction, for x >= 1/2. It needs more terms as x gets smaller. */
static double far_erfc(double x) {
  if (!is_within(x, 28)) return is_nan(x) ? x : 0;
  Pair square = wide_product(x, x);
  double rest = 0;
#pragma clang loop unroll(disable)
  for (int n = 8 + (int)(110 / square.high); n > 0; n--) rest = n * (n - 0.5) / (square.high + (2 * n + 0.5) - rest);
  return scaled_exp(-square.high, -square.low, 0) * (0.5 * TWO_OVER_ROOT_PI * x / (square.high + (0.5 - rest)));
}

double erf(double x) { return is_within(x, 1) ? near_erf(x) : __builtin_copysign(1 - far_erfc(__builtin_fabs(x)), x); }

double erfc(double x) {
  if (is_within(x, 0.5)) return 1 - near_erf(x);
  double tail = far_erfc(__builtin_fabs(x));
  return is_negative(x) ? 2 - tail : tail;
}

/* ---- Floats ---- */

#define OF_ONE_FLOAT(name) float name##f(float x) { return (float)name(x); }
#define OF_TWO_FLOATS(name) float name##f(float x, float y) { return (float)name(x, y); }

OF_ONE_FLOAT(exp) OF_ONE_FLOAT(exp2) OF_ONE_FLOAT(expm1) OF_ONE_FLOAT(sinh) OF_ONE_FLOAT(cosh)
OF_ONE_FLOAT(tanh) OF_ONE_FLOAT(log) OF_ONE_FLOAT(log2) OF_ONE_FLOAT(log10) OF_ONE_FLOAT(log1p)
OF_ONE_FLOAT(sin) OF_ONE_FLOAT(cos) OF_ONE_FLOAT(tan) OF_ONE_FLOAT(asin) OF_ONE_FLOAT(acos)
OF_ONE_FLOAT(atan) OF_ONE_FLOAT(asinh) OF_ONE_FLOAT(acosh) OF_ONE_FLOAT(atanh) OF_ONE_FLOAT(cbrt)
OF_ONE_FLOAT(erf) OF_ONE_FLOAT(erfc)
OF_TWO_FLOATS(pow) OF_TWO_FLOATS(atan2) OF_TWO_FLOATS(hypot) OF_TWO_FLOATS(fmod) OF_TWO_FLOATS(remainder)

float ldexpf(float x, int n) { return (float)scale(x, n); }
float scalbnf(float x, int n) { return (float)scale(x, n); }
float frexpf(float x, int *exponent) { return (float)frexp(x, exponent); }
float fdimf(float x, float y) { return x <= y ? 0 : x - y; }
long lroundf(float x) { return (long)__builtin_roundf(x); }
long long llroundf(float x) { return (long long)__builtin_roundf(x); }
long lrintf(float x) { return (long)__builtin_rintf(x); }
long long llrintf(float x) { return (long long)__builtin_rintf(x); }

float modff(float x, float *whole) {
  *whole = __builtin_truncf(x);
  return __builtin_copysignf(__builtin_isinf(x) ? 0 : x - *whole, x);
}

void sincosf(float x, float *sine, float *cosine) {
  double wide_sine, wide_cosine;
  sine_and_cosine(x, &wide_sine, &wide_cosine);
  *sine = (float)wide_sine;
  *cosine = (float)wide_cosine;
}
