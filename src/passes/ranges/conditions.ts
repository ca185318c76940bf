import { isConstant, type Value } from '../../ir/program.js';
import { mask } from '../../support/bits.js';
import { anything, exactly, meet, wrapped, type Range } from './range.js';

/** Ranges that hold only where some conditions do. */
export type Assumptions = Map<Value, Range>;

type Lookup = (value: Value) => Range | undefined;

/** How many gates of a condition are looked through. */
const DEPTH = 6;

/** Adds what follows from a condition's being true or false. It returns false if that cannot be. */
export function assume(
  into: Assumptions,
  condition: Value,
  holds: boolean,
  rangeOf: Lookup,
  depth = DEPTH,
): boolean {
  const now = (value: Value): Range => into.get(value) ?? rangeOf(value) ?? anything(value.width);

  const limit = (value: Value, bounds: Range): boolean => {
    const range = meet(now(value), bounds);
    if (!range) return false;
    if (!isConstant(value)) into.set(value, range);
    const [source] = value.args;
    if (value.op === 'sext') return limit(source, wrapped(source.width, range.smin, range.smax));
    if (value.op === 'concat' && value.args.length === 2 && isConstant(source)) {
      return limit(value.args[1], wrapped(value.args[1].width, range.umin, range.umax));
    }
    if (value.op === 'concat') {
      const below = BigInt(value.width - source.width);
      const scaled = (low: bigint, high: bigint): Range => wrapped(source.width, low >> below, high >> below);
      return limit(source, scaled(range.umin, range.umax)) && limit(source, scaled(range.smin, range.smax));
    }
    if (value.op === 'add' && isConstant(value.args[1])) {
      const step = value.args[1].bits;
      return (
        limit(source, wrapped(value.width, range.umin - step, range.umax - step)) &&
        limit(source, wrapped(value.width, range.smin - step, range.smax - step))
      );
    }
    if (value.op !== 'slice') return true;
    // A slice speaks for its source if the bits above it are only an extension.
    const [lowest, whole] = [BigInt(value.immediate), now(source)];
    const spread = (low: bigint, high: bigint): Range =>
      wrapped(source.width, low << lowest, ((high + 1n) << lowest) - 1n);
    const top = mask(value.immediate + value.width);
    if (whole.umax <= top && !limit(source, spread(range.umin, range.umax))) return false;
    return (
      whole.smax > top >> 1n || whole.smin < ~(top >> 1n) || limit(source, spread(range.smin, range.smax))
    );
  };

  const differ = (value: Value, other: Range): boolean => {
    if (other.umin !== other.umax) return true;
    const range = { ...now(value) };
    if (range.umin === other.umin) range.umin++;
    if (range.umax === other.umin) range.umax--;
    if (range.smin === other.smin) range.smin++;
    if (range.smax === other.smin) range.smax--;
    return limit(value, range);
  };

  const { op, args } = condition;
  if (!limit(condition, exactly(1, holds ? 1n : 0n))) return false;
  if (depth === 0) return true;
  if (op === 'not') return assume(into, args[0], !holds, rangeOf, depth);
  if (op === (holds ? 'and' : 'or')) return args.every((arg) => assume(into, arg, holds, rangeOf, depth - 1));
  if (op === 'eq') {
    const [x, y] = args;
    return holds ? limit(x, now(y)) && limit(y, now(x)) : differ(x, now(y)) && differ(y, now(x));
  }
  if (op !== 'ult' && op !== 'slt') return true;
  const [low, high] = holds ? args : [args[1], args[0]];
  const gap = holds ? 1n : 0n;
  const [min, max] = op === 'ult' ? (['umin', 'umax'] as const) : (['smin', 'smax'] as const);
  const open = anything(low.width);
  return (
    limit(low, { ...open, [max]: now(high)[max] - gap }) &&
    limit(high, { ...open, [min]: now(low)[min] + gap })
  );
}

/** The constants that a condition compares with, and their neighbours: likely bounds of a loop's counter. */
export function boundsIn(condition: Value, depth = DEPTH): bigint[] {
  if (depth === 0) return [];
  const { op, args } = condition;
  if (op === 'not' || op === 'and' || op === 'or') return args.flatMap((arg) => boundsIn(arg, depth - 1));
  if (op !== 'eq' && op !== 'ult' && op !== 'slt') return [];
  if (!isConstant(args[1])) return [];
  const shift = BigInt(args[0].op === 'slice' ? args[0].immediate : 0);
  return [args[1].bits, BigInt.asIntN(args[1].width, args[1].bits)].flatMap((bound) =>
    [(bound - 1n) << shift, bound << shift, (bound + 1n) << shift].flatMap((near) => [near, near - 1n]),
  );
}
