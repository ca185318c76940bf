import { beforeAll, expect, test } from 'vitest';
import { floatFromBits, floatToBits } from '../../src/ir/float.js';
import { Interpreter } from '../../src/ir/interpreter.js';
import { range } from '../../src/support/collections.js';
import { Random } from '../../src/support/random.js';
import { compile } from '../cosim/compile.js';

type Reference = (x: number, y: number) => number;

// prettier-ignore
const named = [
  'exp', 'expm1', 'log', 'log2', 'log10', 'log1p', 'sin', 'cos', 'tan', 'asin', 'acos', 'atan',
  'sinh', 'cosh', 'tanh', 'asinh', 'acosh', 'atanh', 'cbrt',
] as const;

/** A C expression, its value in JavaScript, and the ulps that may lie between the two. */
const cases: [string, Reference, number][] = [
  ...named.map((name): [string, Reference, number] => [`${name}(x)`, Math[name], 3]),
  ['exp2(x)', (x) => 2 ** x, 2],
  ['pow(x, y)', (x, y) => (x === 1 || (x === -1 && Math.abs(y) === Infinity) ? 1 : x ** y), 2],
  ['atan2(x, y)', Math.atan2, 3],
  ['hypot(x, y)', Math.hypot, 3],
  ['fmod(x, y)', (x, y) => x % y, 0],
  ['fdim(x, y)', (x, y) => (x <= y ? 0 : x - y), 0],
  ['ldexp(x, -1030)', (x) => x * 2 ** -1030, 0],
  ['(x = frexp(x, &n), scalbn(x, n))', (x) => x, 0],
  ['(x = modf(x, &y), y)', Math.trunc, 0],
  ['modf(x, &y)', (x) => (Math.abs(x) === Infinity ? Math.sign(x) * 0 : x % 1), 0],
  [
    '(double)modff(x, &(float){0})',
    (x) => (Math.abs(Math.fround(x)) === Infinity ? Math.sign(x) * 0 : Math.fround(x) % 1),
    0,
  ],
  ['(sincos(x, &x, &y), y)', Math.cos, 3],
  ['(float)expf(x)', (x) => Math.fround(Math.exp(Math.fround(x))), 0],
  ['(float)sinf(x)', (x) => Math.fround(Math.sin(Math.fround(x))), 0],
];

const values: [string, number, number, number][] = [
  ['erf(x)', 0.5, 0, 0.5204998778130465],
  ['erfc(x)', 3, 0, 0.00002209049699858544],
  ['remainder(x, y)', 7, 2, -1],
  ['lround(x)', -2.5, 0, -3],
  ['lrint(x)', -2.5, 0, -2],
  ['llround(x)', 2 ** 40 + 0.5, 0, 2 ** 40 + 1],
];

const expressions = [...cases, ...values].map(([expression]) => expression);
let interpreter: Interpreter;

beforeAll(async () => {
  const branches = expressions.map((expression, index) => `case ${index}: return ${expression};`);
  const text = `#define _GNU_SOURCE
    #include <math.h>
    double top(int which, double x, double y) { int n; switch (which) { ${branches.join('\n')} } return 0; }`;
  interpreter = new Interpreter(await compile(text), { strict: true });
});

function run(expression: string, x: number, y: number): number {
  const args = [BigInt(expressions.indexOf(expression)), floatToBits(x, 64), floatToBits(y, 64)];
  return floatFromBits(interpreter.call(args).result!, 64);
}

function ulpsBetween(a: number, b: number): number {
  return Math.abs(Number(floatToBits(a, 64) - floatToBits(b, 64)));
}

test.each(cases)('%s agrees with JavaScript', (expression, reference, ulps) => {
  const random = new Random(1);
  const edges = [0, 0.5, 1, 3, 5e-324, 1e22, Number.MAX_VALUE, Infinity, NaN].flatMap((x) => [x, -x]);
  const draw = () => (2 * random.fraction() - 1) * 2 ** (random.below(16) - 6);
  const seconds = expression.endsWith('x, y)') ? edges : [0];
  const operands = [
    ...edges.flatMap((x) => seconds.map((y) => [x, y])),
    ...range(100).map(() => [draw(), draw()]),
  ];
  expect(operands.filter(([x, y]) => ulpsBetween(run(expression, x, y), reference(x, y)) > ulps)).toEqual([]);
});

test.each(values)('%s at %d', (expression, x, y, expected) => {
  expect(ulpsBetween(run(expression, x, y), expected)).toBeLessThanOrEqual(3);
});
