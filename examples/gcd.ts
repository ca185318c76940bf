// Euclid's algorithm. The loop's test shows that `%` never divides by zero.
import type { u32 } from 'takt-hls/types';

export function gcd(a: u32, b: u32): u32 {
  while (b !== 0) [a, b] = [b, a % b];
  return a;
}
