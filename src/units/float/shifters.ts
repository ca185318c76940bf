import type { Builder } from '../../ir/builder.js';
import { constant, FALSE, type Value } from '../../ir/program.js';
import { ceilLog2 } from '../../support/bits.js';
import { bitsBelow, highBits, isNonZero } from './format.js';

// Each shifter is a chain of two-way selects, so that a pipeline can be cut between any two of them.

/** The high bits of a number, and whether any bit below them is set. */
export interface Truncated {
  bits: Value;
  sticky: Value;
}

/** Keeps `width` high bits, padding with zeros if there are fewer. */
export function truncate(b: Builder, { bits, sticky }: Truncated, width: number): Truncated {
  if (bits.width <= width) return { bits: b.concat(bits, constant(width - bits.width, 0)), sticky };
  return { bits: highBits(b, bits, width), sticky: b.or(sticky, isNonZero(b, bitsBelow(b, bits, width))) };
}

/** `amount` is unsigned, and may be far more than the width. */
export function shiftRight(b: Builder, { bits, sticky }: Truncated, amount: Value): Truncated {
  const stages = ceilLog2(bits.width + 1);
  const tooFar = isNonZero(b, highBits(b, amount, amount.width - stages));
  for (let stage = 0; stage < stages; stage++) {
    const shifts = b.or(b.bit(amount, stage), tooFar);
    sticky = b.or(sticky, b.and(shifts, isNonZero(b, b.slice(bits, 0, 2 ** stage))));
    bits = b.select(shifts, b.shift('lshr', bits, 2 ** stage), bits);
  }
  return { bits, sticky };
}

export interface Normalised extends Truncated {
  /** How far it was shifted. */
  count: Value;
}

export interface NormaliseOptions {
  /** The bits of the result. Those that can no longer reach them join the sticky bit at once. */
  keep?: number;
  /** The shift is less than 2 to this power; by default, enough for the whole width. */
  stages?: number;
  /** An unsigned limit on the shift, which leaves a subnormal number with its leading zeros. */
  limit?: Value;
}

/** Shifts left until the highest bit is set, and counts on the way. */
export function normalise(b: Builder, value: Value, options: NormaliseOptions = {}): Normalised {
  const { keep = value.width, stages = ceilLog2(value.width), limit } = options;
  let number: Truncated = { bits: value, sticky: FALSE };
  let count = constant(0, 0);
  // The limit binds for as long as the count's bits equal its own, so that no stage needs a subtractor.
  let bound = limit ? b.not(isNonZero(b, highBits(b, limit, limit.width - stages))) : FALSE;
  for (let stage = stages - 1; stage >= 0; stage--) {
    const { bits, sticky } = number;
    const distance = 2 ** stage;
    const limitBit = limit ? b.bit(limit, stage) : FALSE;
    const shifts = b.and(b.isZero(highBits(b, bits, distance)), b.or(b.not(bound), limitBit));
    bound = b.and(bound, b.or(shifts, b.not(limitBit)));
    count = b.concat(count, shifts);
    const shifted = b.select(shifts, b.shift('shl', bits, distance), bits);
    number = truncate(b, { bits: shifted, sticky }, Math.min(bits.width, keep + distance - 1));
  }
  return { ...truncate(b, number, keep), count };
}
