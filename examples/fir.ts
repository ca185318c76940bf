// An 8-tap low-pass filter over a block of samples, in Q15 fixed point.
import type { Sized } from 'takt-hls/types';

const TAPS = Int16Array.of(-512, 1024, 5632, 10240, 10240, 5632, 1024, -512);
const OUTPUTS = 32;

export function fir(samples: Sized<Int16Array, 39>, filtered: Sized<Int16Array, typeof OUTPUTS>): void {
  for (let n = 0; n < OUTPUTS; n++) {
    let sum = 0;
    for (let k = 0; k < TAPS.length; k++) sum += TAPS[k] * samples[n + k];
    filtered[n] = Math.max(-32768, Math.min(32767, sum >> 15));
  }
}
