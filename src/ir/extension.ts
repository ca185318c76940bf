import { bitLength, signedBitLength, trailingZeros } from '../support/bits.js';
import type { Value } from './program.js';

// What a value's own wiring shows about its bits. Narrowing writes what it learns as such wiring.

/** The bits above this many are zeros. */
export function unsignedWidth(value: Value): number {
  if (value.op === 'const') return bitLength(value.bits);
  if (value.op !== 'concat') return value.width;
  const [top] = value.args;
  return value.width - top.width + unsignedWidth(top);
}

/** The bits above this many are copies of the sign. */
export function signedWidth(value: Value): number {
  if (value.op === 'const') return signedBitLength(BigInt.asIntN(value.width, value.bits));
  if (value.op === 'sext') return value.args[0].width;
  if (value.op !== 'concat') return value.width;
  const [top] = value.args;
  return value.width - top.width + signedWidth(top);
}

/** This many low bits are zeros. */
export function lowZeros(value: Value): number {
  if (value.op === 'const') return trailingZeros(value.bits, value.width);
  if (value.op === 'sext') return lowZeros(value.args[0]);
  return value.op === 'concat' ? lowZeros(value.args[value.args.length - 1]) : 0;
}

/** The shortest way to write a value: so many low bits, extended with the sign or with zeros. */
export function significantBits(value: Value): { width: number; signed: boolean } {
  const [unsigned, signed] = [Math.max(1, unsignedWidth(value)), signedWidth(value)];
  return signed < unsigned ? { width: signed, signed: true } : { width: unsigned, signed: false };
}
