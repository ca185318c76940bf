/* _BitInt as arguments, results and array elements. */
typedef unsigned _BitInt(70) u70;

_BitInt(37) odd_widths(_BitInt(5) small, u70 large, _BitInt(12) samples[4], _Bool negate) {
  _BitInt(37) total = small;
  for (int i = 0; i < 4; i++) {
    total += samples[i];
    samples[i] = (_BitInt(12))(large >> (19 * i)) + small;
  }
  total ^= (_BitInt(37))((large + large) >> 33);
  return negate ? -total : total;
}
