import type { Builder } from '../../ir/builder.js';
import { constant, type Value } from '../../ir/program.js';
import { ceilLog2 } from '../../support/bits.js';
import { anyOf, bitsBelow, formatOf, highBits, isAllOnes, isNonZero, unpack } from './format.js';
import { round } from './rounding.js';
import { normalise } from './shifters.js';

/**
 * Multiplies the significands as they come, and has one shifter for subnormal operands and results alike:
 * a product that must move right first jumps a whole span to the right, then comes back as far as it may.
 */
export function multiply(b: Builder, operands: Value[]): Value {
  const format = formatOf(operands[0].width);
  const { precision, exponentBits, bias } = format;
  const [x, y] = operands.map((operand) => unpack(b, operand));
  const product = b.binary(
    'mul',
    b.resize(x.significand, 2 * precision),
    b.resize(y.significand, 2 * precision),
  );

  const wide = exponentBits + 2;
  const exponentSum = b.add(b.resize(x.exponent, exponentBits + 1), b.resize(y.exponent, exponentBits + 1));
  // How far the product may move left before its exponent is the least one.
  const room = b.sub(b.resize(exponentSum, wide), constant(wide, bias));
  const isTiny = b.signBit(room);
  const stages = ceilLog2(precision + 1);
  const span = 2 ** stages;
  const vanishes = b.and(isTiny, b.not(isAllOnes(b, highBits(b, room, wide - stages))));
  const spareRoom = b.and(b.not(isTiny), isNonZero(b, highBits(b, room, wide - stages)));

  const jumped = b.concat(constant(span, 0), highBits(b, product, precision));
  const lostInJump = b.and(isTiny, isNonZero(b, bitsBelow(b, product, precision)));
  const start = b.select(isTiny, jumped, b.concat(product, constant(span - precision, 0)));
  const limit = b.concat(spareRoom, b.slice(room, 0, stages));
  const normal = normalise(b, start, { keep: precision + 1, stages, limit });

  const special = b.or(x.isSpecial, y.isSpecial);
  const topExponent = b.sub(exponentSum, constant(exponentBits + 1, bias - 1));
  return round(b, format, {
    sign: b.xor(x.sign, y.sign),
    exponent: b.sub(topExponent, b.resize(normal.count, exponentBits + 1)),
    significand: { bits: normal.bits, sticky: b.or(normal.sticky, lostInJump) },
    nan: anyOf(b, x.isNaN, y.isNaN, b.and(special, b.or(x.isZero, y.isZero))),
    infinite: special,
    zero: vanishes,
  });
}
