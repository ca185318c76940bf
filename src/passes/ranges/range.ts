import { bitLength, mask, signedBitLength, trailingZeros } from '../../support/bits.js';

/** What is known of a value: its bounds when read as unsigned and as signed, and its low zero bits. */
export interface Range {
  width: number;
  umin: bigint;
  umax: bigint;
  smin: bigint;
  smax: bigint;
  zeros: number;
}

export const least = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const most = (a: bigint, b: bigint): bigint => (a > b ? a : b);

const unknowns: Range[] = [];

export function anything(width: number): Range {
  const smax = mask(Math.max(0, width - 1));
  return (unknowns[width] ??= { width, umin: 0n, umax: mask(width), smin: ~smax, smax, zeros: 0 });
}

export function exactly(width: number, bits: bigint): Range {
  const signed = BigInt.asIntN(width, bits);
  return { width, umin: bits, umax: bits, smin: signed, smax: signed, zeros: trailingZeros(bits, width) };
}

/** The values that the integers from `low` to `high` wrap to. */
export function wrapped(width: number, low: bigint, high: bigint, zeros = 0): Range {
  const open = anything(width);
  if (high - low > open.umax) return zeros > 0 ? { ...open, zeros: Math.min(zeros, width) } : open;
  const range = {
    width,
    umin: 0n,
    umax: open.umax,
    smin: open.smin,
    smax: open.smax,
    zeros: Math.min(zeros, width),
  };
  const [umin, umax] = [low & range.umax, high & range.umax];
  const [smin, smax] = [BigInt.asIntN(width, low), BigInt.asIntN(width, high)];
  if (umin <= umax) Object.assign(range, { umin, umax });
  if (smin <= smax) Object.assign(range, { smin, smax });
  return range;
}

function intersect(a: Range, b: Range): Range | undefined {
  const zeros = Math.max(a.zeros, b.zeros);
  let [umin, umax, smin, smax] = [
    most(a.umin, b.umin),
    least(a.umax, b.umax),
    most(a.smin, b.smin),
    least(a.smax, b.smax),
  ];
  if (zeros > 0) {
    const low = mask(Math.min(zeros, a.width));
    [umin, umax, smin, smax] = [(umin + low) & ~low, umax & ~low, (smin + low) & ~low, smax & ~low];
  }
  return umin > umax || smin > smax ? undefined : { width: a.width, umin, umax, smin, smax, zeros };
}

/** The values in both; none if that is impossible. Each reading's bounds sharpen the other's. */
export function meet(a: Range, b: Range): Range | undefined {
  if (a === b) return a;
  let both = intersect(a, b);
  if (both && areEqual(both, anything(a.width))) return anything(a.width);
  both &&= intersect(both, wrapped(a.width, both.umin, both.umax));
  return both && intersect(both, wrapped(a.width, both.smin, both.smax));
}

export function join(a: Range | undefined, b: Range | undefined): Range | undefined {
  if (!a || !b) return a ?? b;
  return {
    width: a.width,
    umin: least(a.umin, b.umin),
    umax: most(a.umax, b.umax),
    smin: least(a.smin, b.smin),
    smax: most(a.smax, b.smax),
    zeros: Math.min(a.zeros, b.zeros),
  };
}

export function areEqual(a: Range, b: Range): boolean {
  return (
    a.umin === b.umin && a.umax === b.umax && a.smin === b.smin && a.smax === b.smax && a.zeros === b.zeros
  );
}

/** Moves each bound that grew on to the next threshold, so that loops are analysed in few rounds. */
export function widen(old: Range, grown: Range, thresholds: bigint[]): Range {
  const limits = anything(old.width);
  const up = (was: bigint, now: bigint, limit: bigint): bigint =>
    now <= was ? was : thresholds.reduce((best, one) => (one >= now ? least(best, one) : best), limit);
  const down = (was: bigint, now: bigint, limit: bigint): bigint =>
    now >= was ? was : thresholds.reduce((best, one) => (one <= now ? most(best, one) : best), limit);
  return {
    width: old.width,
    umin: down(old.umin, grown.umin, 0n),
    umax: up(old.umax, grown.umax, limits.umax),
    smin: down(old.smin, grown.smin, limits.smin),
    smax: up(old.smax, grown.smax, limits.smax),
    zeros: grown.zeros,
  };
}

/** How many low bits vary. Those above are a constant, or else copies of the highest of them. */
export function varyingBits(range: Range): { width: number; signed: boolean } {
  const unsigned = bitLength(range.umin ^ range.umax);
  const signed = Math.max(signedBitLength(range.smin), signedBitLength(range.smax));
  return signed < unsigned ? { width: signed, signed: true } : { width: unsigned, signed: false };
}
