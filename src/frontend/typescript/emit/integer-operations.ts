// Operations on integers, with NaN and -0 as JavaScript gives them.
import type { Builder } from '../../../ir/builder.js';
import { constant, FALSE, isConstant, type Value } from '../../../ir/program.js';
import { bitLength, isPowerOfTwo } from '../../../support/bits.js';
import { EXACT, magnitude, type Fact } from '../ranges/fact.js';
import { aligned, hasMinus, integer, lowBits, type Format, type Num } from './numbers.js';

export function less(b: Builder, x: Num, y: Num): Value {
  const { signed, bits } = aligned(b, [x, y]);
  return b.binary(signed ? 'slt' : 'ult', bits[0], bits[1]);
}

/** One past 2^53 is the only inexact result that an integer operation can have, and it rounds back to 2^53. */
function rounded(b: Builder, bits: Value, fact: Fact): Value {
  const isPast = (sign: bigint): Value => b.eq(bits, constant(bits.width, sign * (BigInt(EXACT) + 1n)));
  const [above, below] = [fact.hi == EXACT ? isPast(1n) : FALSE, fact.lo == -EXACT ? isPast(-1n) : FALSE];
  return b.select(
    below,
    constant(bits.width, -EXACT),
    b.concat(b.slice(bits, 1, bits.width - 1), b.and(b.bit(bits, 0), b.not(above))),
  );
}

export function arithmetic(
  b: Builder,
  op: 'add' | 'sub' | 'mul',
  x: Num,
  y: Num,
  fact: Fact,
  format: Format,
): Num {
  const mayRound = !fact.big && magnitude(fact) == EXACT;
  const width = mayRound && format.signed ? 55 : format.width;
  const exact = b.binary(op, lowBits(b, x, width), lowBits(b, y, width));
  const bits = mayRound ? rounded(b, exact, fact) : exact;
  let negativeZero = FALSE;
  if (format.negativeZero) {
    if (op === 'mul')
      negativeZero = b.and(b.or(b.isZero(x.bits), b.isZero(y.bits)), b.xor(hasMinus(b, x), hasMinus(b, y)));
    else
      negativeZero = b.and(
        x.negativeZero,
        op === 'add' ? y.negativeZero : b.and(b.isZero(y.bits), b.not(y.negativeZero)),
      );
  }
  return integer(bits, format.signed, b.or(x.nan, y.nan), negativeZero);
}

/** A divisor of 0 gives NaN. That is right for `%`, and as good as an infinity for a quotient that is then wrapped. */
export function divide(
  b: Builder,
  op: 'trunc' | 'floor' | 'ceil' | 'rem',
  x: Num,
  y: Num,
  divisor: Fact,
): Num {
  const mayOverflow = op !== 'rem' && x.signed && divisor.lo < 0;
  const {
    signed,
    bits: [top, bottom],
  } = aligned(b, [x, y], Number(mayOverflow));
  const nan = b.or(b.or(x.nan, y.nan), divisor.zero && !divisor.big ? b.isZero(bottom) : FALSE);
  const remainder = (): Value => b.binary(signed ? 'srem' : 'urem', top, bottom);
  if (op === 'rem') {
    const bits = remainder();
    return integer(bits, signed, nan, b.and(b.isZero(bits), hasMinus(b, x)));
  }
  const signsDiffer = b.xor(hasMinus(b, x), hasMinus(b, y));
  let bits: Value;
  if (op === 'floor' && divisor.lo > 0 && isConstant(bottom) && isPowerOfTwo(bottom.bits)) {
    bits = b.shift(signed ? 'ashr' : 'lshr', top, bitLength(bottom.bits) - 1);
  } else {
    bits = b.binary(signed ? 'sdiv' : 'udiv', top, bottom);
    const movesOn = op === 'trunc' ? FALSE : op === 'floor' ? signsDiffer : b.not(signsDiffer);
    if (movesOn !== FALSE)
      bits = b.binary(
        op === 'floor' ? 'sub' : 'add',
        bits,
        b.resize(b.and(movesOn, b.not(b.isZero(remainder()))), bits.width),
      );
  }
  return integer(bits, signed, nan, b.and(b.isZero(bits), signsDiffer));
}

export function extreme(b: Builder, op: 'min' | 'max', x: Num, y: Num): Num {
  const { signed, bits } = aligned(b, [x, y]);
  const isFirst = b.or(less(b, x, y), b.and(x.negativeZero, b.isZero(y.bits)));
  const pick = (first: Value, second: Value): Value =>
    op === 'min' ? b.select(isFirst, first, second) : b.select(isFirst, second, first);
  return integer(pick(bits[0], bits[1]), signed, b.or(x.nan, y.nan), pick(x.negativeZero, y.negativeZero));
}

/** By halving, on a width that is a power of two. */
export function leadingZeros(b: Builder, word: Value): Value {
  const digits: Value[] = [];
  let rest = word;
  for (let half = word.width / 2; half >= 1; half /= 2) {
    const high = b.slice(rest, half, half);
    digits.push(b.isZero(high));
    rest = b.select(digits.at(-1)!, b.slice(rest, 0, half), high);
  }
  return b.select(rest, b.concat(FALSE, ...digits), constant(digits.length + 1, word.width));
}
