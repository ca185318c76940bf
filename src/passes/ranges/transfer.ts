import type { Value } from '../../ir/program.js';
import { bitLength, mask, signedBitLength } from '../../support/bits.js';
import { anything, exactly, join, least, meet, most, wrapped, type Range } from './range.js';

type Bounds = [low: bigint, high: bigint];

const unsigned = (range: Range): Bounds => [range.umin, range.umax];
const signed = (range: Range): Bounds => [range.smin, range.smax];

function corners(a: Bounds, b: Bounds, apply: (x: bigint, y: bigint) => bigint): Bounds {
  const results = a.flatMap((x) => b.map((y) => apply(x, y)));
  return [results.reduce(least), results.reduce(most)];
}

/** Both readings of the operands give valid bounds for an operation that wraps. */
function eitherWay(width: number, zeros: number, bounds: (read: typeof signed) => Bounds): Range {
  return (
    meet(wrapped(width, ...bounds(unsigned), zeros), wrapped(width, ...bounds(signed), zeros)) ??
    anything(width)
  );
}

function truth(always: boolean, never: boolean): Range {
  return always || never ? exactly(1, always ? 1n : 0n) : anything(1);
}

function bitwise(op: 'and' | 'or' | 'xor', width: number, a: Range, b: Range): Range {
  const zeros = op === 'and' ? Math.max(a.zeros, b.zeros) : Math.min(a.zeros, b.zeros);
  const high = op === 'and' ? least(a.umax, b.umax) : mask(bitLength(most(a.umax, b.umax)));
  const size = mask(Math.max(...[a.smin, a.smax, b.smin, b.smax].map(signedBitLength)) - 1);
  const low = op === 'or' ? most(a.umin, b.umin) : 0n;
  return meet(wrapped(width, low, high, zeros), wrapped(width, ~size, size)) ?? anything(width);
}

/** The range of a pure operation's result, from those of its operands. */
export function transfer(value: Value, operands: Range[]): Range {
  const { op, width } = value;
  const [a, b] = operands;
  const amounts = (): Bounds => [least(b.umin, BigInt(width)), least(b.umax, BigInt(width))];
  switch (op) {
    case 'slice': {
      const lowest = BigInt(value.immediate);
      return eitherWay(width, Math.max(0, a.zeros - value.immediate), (read) => [
        read(a)[0] >> lowest,
        read(a)[1] >> lowest,
      ]);
    }
    case 'concat': {
      const zeros = operands.reduce(
        (above, part) => (part.zeros < part.width ? part.zeros : above + part.width),
        0,
      );
      const bound = (read: typeof signed, side: 0 | 1): bigint =>
        operands
          .slice(1)
          .reduce((high, part) => (high << BigInt(part.width)) + unsigned(part)[side], read(a)[side]);
      return eitherWay(width, zeros, (read) => [bound(read, 0), bound(read, 1)]);
    }
    case 'sext':
      return wrapped(width, a.smin, a.smax, a.zeros);
    case 'add':
      return eitherWay(width, Math.min(a.zeros, b.zeros), (read) => [
        read(a)[0] + read(b)[0],
        read(a)[1] + read(b)[1],
      ]);
    case 'sub':
      return eitherWay(width, Math.min(a.zeros, b.zeros), (read) => [
        read(a)[0] - read(b)[1],
        read(a)[1] - read(b)[0],
      ]);
    case 'mul':
      return eitherWay(width, a.zeros + b.zeros, (read) => corners(read(a), read(b), (x, y) => x * y));
    case 'udiv':
      return wrapped(width, b.umin === 0n ? 0n : a.umin / b.umax, a.umax / most(b.umin, 1n));
    case 'urem':
      return wrapped(width, 0n, least(a.umax, most(b.umax - 1n, 0n)));
    case 'sdiv': {
      if (b.smin > 0n || b.smax < 0n)
        return wrapped(width, ...corners(signed(a), signed(b), (x, y) => x / y));
      const size = most(-a.smin, a.smax);
      return b.smin === 0n
        ? wrapped(width, least(a.smin, 0n), most(a.smax, 0n))
        : wrapped(width, -size, size);
    }
    case 'srem': {
      const size = most(most(-b.smin, b.smax) - 1n, 0n);
      return wrapped(width, most(least(a.smin, 0n), -size), least(most(a.smax, 0n), size));
    }
    case 'and':
    case 'or':
    case 'xor':
      return bitwise(op, width, a, b);
    case 'not':
      return eitherWay(width, 0, (read) => [~read(a)[1], ~read(a)[0]]);
    case 'shl':
      return eitherWay(width, a.zeros, (read) => corners(read(a), amounts(), (x, y) => x << y));
    case 'lshr':
    case 'ashr':
      return wrapped(width, ...corners(op === 'lshr' ? unsigned(a) : signed(a), amounts(), (x, y) => x >> y));
    case 'eq':
      return truth(a.umin === b.umax && a.umax === b.umin, !meet(a, b));
    case 'ult':
      return truth(a.umax < b.umin, a.umin >= b.umax);
    case 'slt':
      return truth(a.smax < b.smin, a.smin >= b.smax);
    case 'select':
      return join(a.umax === 1n ? b : undefined, a.umin === 0n ? operands[2] : undefined)!;
    default:
      return anything(width);
  }
}
