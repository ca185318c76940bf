// The fifth-order elliptic wave filter benchmark: 26 additions and 8 multiplications a sample, with seven delays
// that live between calls. The coefficients are samples in Q8, and the delays wrap at 16 bits.
import type { i16 } from 'takt-hls/types';

let [d1, d2, d3, d4, d5, d6, d7] = [0, 0, 0, 0, 0, 0, 0];

const scale = (value: number, coefficient: number): number => (value * coefficient) >> 8;
const wrap = (value: number): i16 => (value << 16) >> 16;

export function elliptic(sample: i16): i16 {
  const a1 = sample + d1;
  const a2 = d5 + d7;
  const a3 = a1 + d2;
  const a4 = a3 + d4;
  const a5 = a4 + a2;
  const a8 = a3 + scale(a5, -109);
  const a9 = a2 + scale(a5, -99);
  const a10 = a3 + a8;
  const a11 = a5 + a8;
  const a12 = a2 + a9;
  const a14 = a9 + a11;
  const a16 = a1 + scale(a10, -75);
  const a17 = d7 + scale(a12, -83);
  const a18 = a1 + a16;
  const a19 = a8 + a16;
  const a20 = a9 + a17;
  const a21 = a17 + d7;
  const a23 = a19 + d3;
  const a24 = a20 + d6;
  const a26 = sample + scale(a18, -117);
  const output = scale(a21, -91);
  const a29 = a17 + output;
  const a30 = a16 + a26;
  const a31 = d3 + scale(a23, -151);
  const a32 = d6 + scale(a24, -179);
  const a33 = a23 + a31;
  const a34 = a24 + a32;
  [d1, d2, d3, d4, d5, d6, d7] = [
    wrap(a30),
    wrap(a33),
    wrap(a31),
    wrap(a14),
    wrap(a34),
    wrap(a32),
    wrap(a29),
  ];
  return wrap(output);
}
