import type { Builder } from '../ir/builder.js';
import { significantBits } from '../ir/extension.js';
import { constant, type Value } from '../ir/program.js';
import type { Dsp } from '../target/device.js';

/** A number in as few bits as hold it. */
interface Factor {
  bits: Value;
  signed: boolean;
}

/** The wider factor first. */
function factorsOf(b: Builder, args: Value[]): Factor[] {
  const factors = args.map((arg) => ({
    bits: b.resize(arg, significantBits(arg).width),
    signed: significantBits(arg).signed,
  }));
  return factors.sort((x, y) => y.bits.width - x.bits.width);
}

function cut(b: Builder, { bits, signed }: Factor, lowWidth: number): [low: Factor, high: Factor] {
  return [
    { bits: b.slice(bits, 0, lowWidth), signed: false },
    { bits: b.slice(bits, lowWidth, bits.width - lowWidth), signed },
  ];
}

function extend(b: Builder, { bits, signed }: Factor, width: number): Value {
  return b.resize(bits, width, signed);
}

type Product = (x: Factor, y: Factor, mostBits: number) => Factor;

/** x * y from the products of x with the low and the high part of y. */
function byHalves(
  b: Builder,
  product: Product,
  x: Factor,
  y: Factor,
  lowWidth: number,
  width: number,
): Factor {
  const [low, high] = cut(b, y, lowWidth);
  const lower = extend(b, product(x, low, width), width);
  const upper =
    lowWidth < width ? extend(b, product(x, high, width - lowWidth), width - lowWidth) : undefined;
  return {
    bits: upper ? b.add(lower, b.concat(upper, constant(lowWidth, 0))) : lower,
    signed: x.signed || y.signed,
  };
}

/**
 * A product as a tree of adders. Each leaf takes two bits of the multiplier; its adder comes before its
 * multiplexer because the two then fit in one LUT a bit.
 */
export function multiplyInLogic(b: Builder, args: Value[]): Value {
  const product: Product = (x, y, mostBits) => {
    const rows = y.bits.width;
    const width = Math.min(mostBits, x.bits.width + rows);
    if (rows > 2) return byHalves(b, product, x, y, 2 * Math.ceil(rows / 4), width);
    const first =
      rows === 2 || !y.signed
        ? b.select(b.bit(y.bits, 0), x.bits, constant(x.bits.width, 0))
        : constant(x.bits.width, 0);
    if (rows === 1 && !y.signed) return { bits: first, signed: x.signed };
    const sofar = extend(b, { bits: first, signed: x.signed }, width);
    const next = b.binary(y.signed ? 'sub' : 'add', sofar, b.shift('shl', extend(b, x, width), rows - 1));
    return { bits: b.select(b.signBit(y.bits), next, sofar), signed: x.signed || y.signed };
  };
  const [x, y] = factorsOf(b, args);
  return extend(b, product(x, y, args[0].width), args[0].width);
}

/** A product as single DSP blocks and a tree of adders, so that registers can stand between them. */
export function multiplyInTiles(b: Builder, args: Value[], dsp: Dsp): Value {
  const product: Product = (p, q, mostBits) => {
    const [x, y] = p.bits.width >= q.bits.width ? [p, q] : [q, p];
    const width = Math.min(mostBits, x.bits.width + y.bits.width);
    const room = (factor: Factor, side: 0 | 1): number =>
      factor.signed ? dsp.signed[side] : x.signed || y.signed ? dsp.signed[side] - 1 : dsp.unsigned[side];
    const lowPart = (factor: Factor, side: 0 | 1): number => {
      const tile = Math.min(dsp.unsigned[side], room({ ...factor, signed: false }, side));
      return tile * Math.max(1, Math.floor(Math.ceil(factor.bits.width / tile) / 2));
    };
    if (y.bits.width > room(y, 1)) return byHalves(b, product, x, y, lowPart(y, 1), width);
    if (x.bits.width > room(x, 0)) return byHalves(b, product, y, x, lowPart(x, 0), width);
    const factors = [extend(b, x, width), extend(b, y, width)];
    const bits = y.bits.width <= 2 ? multiplyInLogic(b, factors) : b.binary('mul', factors[0], factors[1]);
    return { bits, signed: x.signed || y.signed };
  };
  const [x, y] = factorsOf(b, args);
  return extend(b, product(x, y, args[0].width), args[0].width);
}
