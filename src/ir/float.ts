import { bitLength } from '../support/bits.js';
import type { Shape } from './operations.js';

/**
 * IEEE 754 operations on 32 or 64 bits, rounding to nearest even. Every NaN result is the positive quiet NaN.
 *
 * `fcmp` gives the three bits of `FloatRelation` (none set means greater). `fconvert` changes the format.
 * `itof` takes a signed integer of any width. `ftoi` truncates and wraps to any width, with 0 for NaN
 * and infinities. `fintegral` rounds to a whole number in the way that `immediate` picks from `Rounding`.
 */
export const floatOps = [
  'fadd',
  'fmul',
  'fdiv',
  'fsqrt',
  'fcmp',
  'fconvert',
  'itof',
  'ftoi',
  'fintegral',
] as const;
export type FloatOp = (typeof floatOps)[number];

/** Bit positions in the result of `fcmp`. */
export const FloatRelation = { equal: 0, less: 1, unordered: 2 } as const;

export const Rounding = { down: 0, up: 1, towardZero: 2, tiesToEven: 3, tiesAway: 4, tiesUp: 5 } as const;

const scratch = new DataView(new ArrayBuffer(8));

export function floatFromBits(bits: bigint, width: number): number {
  if (width === 32) {
    scratch.setUint32(0, Number(bits));
    return scratch.getFloat32(0);
  }
  scratch.setBigUint64(0, bits);
  return scratch.getFloat64(0);
}

export function floatToBits(value: number, width: number): bigint {
  if (Number.isNaN(value)) return width === 32 ? 0x7fc00000n : 0x7ff8000000000000n;
  if (width === 32) {
    scratch.setFloat32(0, value);
    return BigInt(scratch.getUint32(0));
  }
  scratch.setFloat64(0, value);
  return scratch.getBigUint64(0);
}

/** Cuts to 50 bits and a sticky one, so that going through a double does not round twice. */
function roundToOdd(value: bigint): bigint {
  if (value < 0n) return -roundToOdd(-value);
  const dropped = BigInt(Math.max(0, bitLength(value) - 50));
  const kept = (value >> dropped) << dropped;
  return kept === value ? value : kept | (1n << dropped);
}

function roundToWhole(x: number, rounding: number): number {
  switch (rounding) {
    case Rounding.down:
      return Math.floor(x);
    case Rounding.up:
      return Math.ceil(x);
    case Rounding.towardZero:
      return Math.trunc(x);
    case Rounding.tiesUp:
      return Math.round(x);
    default: {
      let size = Math.round(Math.abs(x));
      if (rounding === Rounding.tiesToEven && Math.abs(x) % 2 === 0.5) size--;
      return Math.sign(x) * size;
    }
  }
}

/** A double holds over twice a single's digits, so single arithmetic done in doubles rounds correctly. */
export function evaluateFloat(
  op: FloatOp,
  { width, immediate, args }: Shape,
  operands: readonly bigint[],
): bigint {
  if (op === 'itof') {
    const whole = BigInt.asIntN(args[0].width, operands[0]);
    return floatToBits(Number(width === 32 ? roundToOdd(whole) : whole), width);
  }
  const [a, b] = operands.map((bits) => floatFromBits(bits, args[0].width));
  switch (op) {
    case 'fadd':
      return floatToBits(a + b, width);
    case 'fmul':
      return floatToBits(a * b, width);
    case 'fdiv':
      return floatToBits(a / b, width);
    case 'fsqrt':
      return floatToBits(Math.sqrt(a), width);
    case 'fcmp':
      if (a > b) return 0n;
      return (
        1n << BigInt(a === b ? FloatRelation.equal : a < b ? FloatRelation.less : FloatRelation.unordered)
      );
    case 'fconvert':
      return floatToBits(a, width);
    case 'ftoi':
      return Number.isFinite(a) ? BigInt.asUintN(width, BigInt(Math.trunc(a))) : 0n;
    case 'fintegral':
      return floatToBits(roundToWhole(a, immediate), width);
  }
}
