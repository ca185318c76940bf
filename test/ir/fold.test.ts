import { expect, test } from 'vitest';
import { Builder } from '../../src/ir/builder.js';
import { evaluate, isComparison, isFloat, isShift, pureOps, type PureOp } from '../../src/ir/operations.js';
import { addParam, constant, createBlock, type Value } from '../../src/ir/program.js';
import { verifyFunction } from '../../src/ir/verify.js';
import { range } from '../../src/support/collections.js';
import { Random } from '../../src/support/random.js';
import { drawValue } from '../support/ir.js';

const SAMPLES = 12;
const integerOps = pureOps.filter((op) => !isFloat(op));

/** What the builder made of an expression, and the expression's own value in each sample. */
interface Term {
  value: Value;
  samples: bigint[];
}

/** Grows expressions through the folding builder. Operands come back often, as many rules need equal ones. */
function grow(random: Random) {
  const b = new Builder(createBlock('entry'));
  const terms: Term[] = [];
  const known = new Map<Value, bigint[]>();
  const leaf = (width: number): Term => {
    if (random.chance(0.6)) {
      const bits = random.chance(0.3) ? 1n << BigInt(random.below(width)) : drawValue(random, width);
      return { value: constant(width, bits), samples: range(SAMPLES).map(() => bits) };
    }
    const term = {
      value: addParam(b.block, width),
      samples: range(SAMPLES).map(() => drawValue(random, width)),
    };
    known.set(term.value, term.samples);
    terms.push(term);
    return term;
  };
  const operandWidths = (op: PureOp, width: number): number[] => {
    const some = 1 + random.below(width);
    if (isComparison(op)) return Array(2).fill(random.pick([1, 2, 5, 8, 33]));
    if (isShift(op)) return [width, random.pick([1, 3, width])];
    if (op === 'concat') return [some, width - some].filter(Boolean);
    if (op === 'select') return [1, width, width];
    return { slice: [width + random.below(5)], sext: [some], not: [width] }[op as string] ?? [width, width];
  };
  const expression = (width: number, depth: number): Term => {
    const earlier = terms.filter(({ value }) => value.width === width).slice(-4);
    if (earlier.length > 0 && random.chance(0.2)) return random.pick(earlier);
    if (depth === 0 || random.chance(0.2)) return leaf(width);
    const wiring: PureOp[] = ['concat', 'concat', 'sext'];
    const op = random.pick([...wiring, ...integerOps.filter((one) => width === 1 || !isComparison(one))]);
    const operands = operandWidths(op, width).map((bits) => expression(bits, depth - 1));
    const args = operands.map(({ value }) => value);
    const immediate = op === 'slice' ? random.below(args[0].width - width + 1) : 0;
    const samples = range(SAMPLES).map((index) =>
      evaluate(
        op,
        { width, immediate, args },
        operands.map((operand) => operand.samples[index]),
      ),
    );
    terms.push({ value: b.make(op, width, args, { immediate }), samples });
    return terms.at(-1)!;
  };
  const samplesOf = (value: Value) => known.get(value) ?? range(SAMPLES).map(() => value.bits);

  const width = random.pick([1, 1, 1, 2, 4, 8, 33]);
  b.return(expression(width, 4).value);
  verifyFunction({ name: 'folded', blocks: [b.block], resultWidth: width });
  for (const value of b.block.body) {
    const operands = value.args.map(samplesOf);
    known.set(
      value,
      range(SAMPLES).map((index) =>
        evaluate(
          value.op as PureOp,
          value,
          operands.map((one) => one[index]),
        ),
      ),
    );
  }
  return terms.every(({ value, samples }) =>
    samplesOf(value).every((bits, index) => bits === samples[index]),
  );
}

test('folded expressions are well typed and keep their values', () => {
  expect(range(20_000).filter((seed) => !grow(new Random(seed * 7919)))).toEqual([]);
});

test('identities leave no operation behind', () => {
  const b = new Builder(createBlock('entry'));
  const x = addParam(b.block, 8);
  const [zero, one] = [constant(8, 0), constant(8, 1)];
  for (const same of [b.add(zero, x), b.binary('mul', x, one), b.and(x, x), b.binary('shl', x, zero)])
    expect(same).toBe(x);
  for (const nothing of [b.sub(x, x), b.xor(x, x), b.binary('mul', x, zero)]) expect(nothing).toBe(zero);
  expect(b.add(constant(8, 200), constant(8, 57))).toBe(one);
  expect(b.block.body).toEqual([]);
});

test.each([
  ['sdiv', 0x80n, 0xffn, 0x80n],
  ['srem', 0x80n, 0xffn, 0n],
  ['sdiv', 0xf9n, 2n, 0xfdn],
  ['srem', 0xf9n, 2n, 0xffn],
  ['udiv', 5n, 0n, 0n],
  ['urem', 5n, 0n, 0n],
  ['shl', 1n, 8n, 0n],
  ['ashr', 0x80n, 200n, 0xffn],
] as const)('on 8 bits, %s of %s and %s is %s', (op, a, b, result) => {
  expect(evaluate(op, { width: 8, immediate: 0, args: [{ width: 8 }, { width: 8 }] }, [a, b])).toBe(result);
});
