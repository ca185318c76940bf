/* A switch that falls through, a loop with two entries, a computed goto, and Duff's device. */
unsigned control_flow(unsigned char op, unsigned x) {
  static const void *const steps[] = {&&twice, &&plus, &&done};
  switch (op & 7) {
    case 0: x += 3; /* falls through */
    case 1:
    case 5: x ^= x >> 3; break;
    case 2: return x;
    case 3: x = ~x; break;
    default: x -= op;
  }

  unsigned n = op >> 5;
  if (x & 1) goto middle;
  while (n < 9) {
    x += n;
  middle:
    x ^= x << 2;
    n += 2;
  }

  n = (op >> 3) + 1;
  unsigned rounds = (n + 2) / 3;
  switch (n % 3) {
    case 0: do { x += 5;
    case 2:      x ^= 9;
    case 1:      x += x << 1;
            } while (--rounds);
  }

  goto *steps[op % 3];
twice:
  x *= 2;
plus:
  x += 11;
done:
  return x;
}
