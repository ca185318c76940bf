// Counts the pixels of each of 16 brightness levels, and returns the commonest level.
import type { Sized, Uint } from 'takt-hls/types';

export function histogram(pixels: Sized<Uint8Array, 256>, counts: Sized<Uint16Array, 16>): Uint<4> {
  counts.fill(0);
  for (const pixel of pixels) {
    // #pragma HLS pipeline
    counts[pixel >> 4]++;
  }
  let commonest = 0;
  for (let level = 1; level < counts.length; level++)
    if (counts[level] > counts[commonest]) commonest = level;
  return commonest;
}
