import { Rounding, type FloatOp } from '../src/ir/float.js';
import type { Shape } from '../src/ir/operations.js';
import { mask } from '../src/support/bits.js';
import { Random } from '../src/support/random.js';
import { formatOf, type Format } from '../src/units/float/format.js';

export interface FloatCase {
  /** Such as `itof 33 to 64`. */
  name: string;
  op: FloatOp;
  shape: Shape;
}

/** Every floating-point operation in both formats, with conversions from and to these integer widths. */
export function floatCases(integerWidths = [32, 64]): FloatCase[] {
  const make = (op: FloatOp, from: number[], width: number, immediate = 0, detail = ''): FloatCase => ({
    name: `${op} ${from[0]} ${detail || `to ${width}`}`,
    op,
    shape: { width, immediate, args: from.map((bits) => ({ width: bits })) },
  });
  return [32, 64].flatMap((width) => [
    ...(['fadd', 'fmul', 'fdiv'] as const).map((op) => make(op, [width, width], width)),
    make('fsqrt', [width], width),
    make('fcmp', [width, width], 3),
    make('fconvert', [width], 96 - width),
    ...integerWidths.flatMap((bits) => [make('itof', [bits], width), make('ftoi', [width], bits)]),
    ...Object.entries(Rounding).map(([name, rounding]) => make('fintegral', [width], width, rounding, name)),
  ]);
}

function compose(format: Format, negative: boolean, exponent: number, fraction: bigint): bigint {
  const field = BigInt(Math.max(0, Math.min(exponent, 2 * format.bias + 1)));
  return (BigInt(negative) << BigInt(format.width - 1)) | (field << BigInt(format.fractionBits)) | fraction;
}

function edgeFloats(format: Format, isBinary: boolean): bigint[] {
  const { bias, fractionBits } = format;
  const offsets = isBinary
    ? [-1, 0]
    : [-150, -149, -127, -126, -2, -1, 0, 1, 22, 23, 31, 32, 51, 52, 63, 64, 127];
  const exponents = [0, 1, ...offsets.map((offset) => bias + offset), 2 * bias, 2 * bias + 1];
  const fractions = [0n, 1n, 1n << BigInt(fractionBits - 1), mask(fractionBits)];
  return exponents.flatMap((exponent) =>
    fractions.flatMap((fraction) => [false, true].map((sign) => compose(format, sign, exponent, fraction))),
  );
}

export function edgeOperands(op: FloatOp, { args }: Shape): bigint[][] {
  const { width } = args[0];
  if (op === 'itof') {
    const powers = [0, 1, 24, 25, 53, 54, width - 1].map((power) => 1n << BigInt(power));
    const near = powers.flatMap((power) => [-1n, 0n, 1n, 2n, 3n].map((step) => power + step));
    return near.flatMap((value) => [[value & mask(width)], [-value & mask(width)]]);
  }
  const edges = edgeFloats(formatOf(width), args.length === 2);
  return args.length === 1 ? edges.map((x) => [x]) : edges.flatMap((x) => edges.map((y) => [x, y]));
}

/** Long runs of zeros and ones are what make ties, carries and exact results. */
function runnyBits(random: Random, width: number): bigint {
  const run = (): bigint => mask(random.below(width + 1));
  switch (random.below(6)) {
    case 0:
      return random.bits(width) & ~run();
    case 1:
      return random.bits(width) & run();
    case 2:
      return run() ^ run() ^ run();
    case 3:
      return (random.bits(width) & ~run()) ^ run() ^ BigInt(random.below(2));
    default:
      return random.bits(width);
  }
}

function randomOperands(op: FloatOp, { width, args }: Shape, random: Random): bigint[] {
  if (random.chance(0.1)) return args.map((arg) => random.bits(arg.width));
  if (op === 'itof') {
    const size = runnyBits(random, 1 + random.below(args[0].width));
    return [(random.chance(0.5) ? size : -size) & mask(args[0].width)];
  }
  const format = formatOf(args[0].width);
  const { bias, precision, fractionBits } = format;
  const near = (centre: number, reach = random.pick([2, precision + 4])): number =>
    centre - reach + random.below(2 * reach + 1);
  const float = (exponent: number): bigint =>
    compose(format, random.chance(0.5), exponent, runnyBits(random, fractionBits));
  const landmark = (): number => near(random.pick([0, bias, 2 * bias]));
  const exponent = Math.max(0, random.chance(0.5) ? landmark() : random.below(2 * bias + 1));
  const x = float(exponent);
  switch (op) {
    case 'fadd':
    case 'fcmp': {
      const neighbour = x ^ random.bits(random.below(precision)) ^ compose(format, random.chance(0.7), 0, 0n);
      return [x, random.chance(0.3) ? neighbour : float(near(exponent))];
    }
    case 'fmul':
      return [x, float(landmark() + bias - exponent)];
    case 'fdiv':
      return [x, float(exponent + bias - landmark())];
    case 'fsqrt':
      return [x & mask(format.width - Number(random.chance(0.95)))];
    case 'fconvert':
      return [random.chance(0.3) ? x : float(near(bias + random.pick([-127, 0, 127])))];
    default:
      return [float(bias - 3 + random.below(precision + (op === 'ftoi' ? width : 0) + 6))];
  }
}

/** `count` lists of operands: edge cases first, then random ones that lean to cancellation, ties, underflow and overflow. */
export function floatOperands(op: FloatOp, shape: Shape, count: number, seed: number): bigint[][] {
  const random = new Random(seed);
  const operands = edgeOperands(op, shape).slice(0, count);
  while (operands.length < count) operands.push(randomOperands(op, shape, random));
  return operands;
}
