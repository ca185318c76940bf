import type { Builder } from '../builder.js';
import { lowZeros, unsignedWidth } from '../extension.js';
import { constant, isAllOnes, isConstant, isZero, type Value } from '../program.js';

function above(b: Builder, value: Value, lowest: number): Value {
  return b.slice(value, lowest, value.width - lowest);
}

/** Where `y` has low zeros, the low bits of `x` pass through a sum or difference. */
function aboveLowZeros(b: Builder, op: 'add' | 'sub', x: Value, y: Value): Value | undefined {
  const zeros = lowZeros(y);
  if (zeros === 0) return undefined;
  return b.concat(b.binary(op, above(b, x, zeros), above(b, y, zeros)), b.slice(x, 0, zeros));
}

function negated(value: Value): Value | undefined {
  return value.op === 'sub' && isZero(value.args[0]) ? value.args[1] : undefined;
}

export function foldAdd(b: Builder, { args: [x, y], width }: Value): Value | undefined {
  if (isZero(y)) return x;
  if (width === 1) return b.xor(x, y);
  if (x === y) return b.shift('shl', x, 1);
  if (isConstant(y)) {
    if (x.op === 'add' && isConstant(x.args[1])) return b.add(x.args[0], b.add(x.args[1], y));
    if (x.op === 'sub' && isConstant(x.args[0])) return b.sub(b.add(x.args[0], y), x.args[1]);
    if (x.op === 'not') return b.sub(constant(width, y.bits - 1n), x.args[0]);
  }
  if (negated(y)) return b.sub(x, negated(y)!);
  if (negated(x)) return b.sub(y, negated(x)!);
  return aboveLowZeros(b, 'add', x, y) ?? aboveLowZeros(b, 'add', y, x);
}

export function foldSub(b: Builder, { args: [x, y], width }: Value): Value | undefined {
  if (isConstant(y)) return b.add(x, constant(width, -y.bits));
  if (x === y) return constant(width, 0);
  if (width === 1) return b.xor(x, y);
  if (isAllOnes(x)) return b.not(y);
  if (negated(y)) return b.add(x, negated(y)!);
  if (x.op === 'add' && x.args.includes(y)) return x.args[1 - x.args.indexOf(y)];
  return aboveLowZeros(b, 'sub', x, y);
}

export function foldMul(b: Builder, { args: [x, y], width }: Value): Value | undefined {
  if (isZero(y)) return y;
  if (isConstant(y) && y.bits === 1n) return x;
  if (isAllOnes(y)) return b.negate(x);
  const [xZeros, yZeros] = [lowZeros(x), lowZeros(y)];
  const zeros = xZeros + yZeros;
  if (zeros >= width) return constant(width, 0);
  if (zeros > 0) {
    // A negative constant keeps its sign when its zeros go, because the bits that enter at the top are cut off.
    const rest = width - zeros;
    return b.concat(b.binary('mul', b.slice(x, xZeros, rest), b.slice(y, yZeros, rest)), constant(zeros, 0));
  }
  if (unsignedWidth(y) === 1) return b.select(b.bit(y, 0), x, constant(width, 0));
  if (unsignedWidth(x) === 1) return b.select(b.bit(x, 0), y, constant(width, 0));
  return undefined;
}

export function foldDivision(b: Builder, { op, args: [x, y], width }: Value): Value | undefined {
  const isQuotient = op === 'udiv' || op === 'sdiv';
  if (isZero(x)) return x;
  if (isZero(y)) return y;
  if (op !== 'udiv' && op !== 'urem' && isAllOnes(y)) return isQuotient ? b.negate(x) : constant(width, 0);
  if (isConstant(y) && y.bits === 1n) return isQuotient ? x : constant(width, 0);
  return undefined;
}

export function foldShift(b: Builder, op: 'shl' | 'lshr' | 'ashr', value: Value): Value | undefined {
  const [x, amount] = value.args;
  if (isConstant(amount)) return b.shift(op, x, amount.bits > x.width ? x.width : Number(amount.bits));
  if (isZero(x)) return x;
  if (op === 'ashr' && unsignedWidth(x) < x.width) return b.binary('lshr', x, amount);
  value.args = [x, b.resize(amount, unsignedWidth(amount))];
  return undefined;
}
