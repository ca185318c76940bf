import { expect, test } from 'vitest';
import { parseVectors } from '../../src/cosim/vectors.js';
import type { DataType, Parameter } from '../../src/ir/signature.js';
import { i16, memoryParameter } from './designs.js';

const scalar = (name: string, type: DataType = i16): Parameter => ({ kind: 'scalar', name, type });
const parse = (text: string, ...parameters: Parameter[]) =>
  parseVectors(text, 'v.json', { name: 'top', parameters });
const pair: DataType = {
  kind: 'record',
  width: 64,
  fields: [
    { name: 'n', offset: 0, type: i16 },
    { name: 'v', offset: 32, type: { kind: 'list', width: 32, length: 2, stride: 16, element: i16 } },
  ],
};

test('calls are lists or objects, with comments and in either envelope', () => {
  const calls = '[[1, -2], /* by name */ { "y": "0x10", "x": true }, [0xff, 1e2],]';
  const expected = [
    [1n, 0xfffen],
    [1n, 16n],
    [255n, 100n],
  ];
  expect(parse(calls, scalar('x'), scalar('y'))).toEqual(expected);
  expect(parse(`{ "version": 1, "calls": ${calls} }`, scalar('x'), scalar('y'))).toEqual(expected);
});

test('big integers keep every digit', () => {
  const x = scalar('x', { kind: 'int', width: 64, signed: false });
  expect(parse('[18446744073709551615, "9007199254740993", -0x1]', x).flat()).toEqual([
    2n ** 64n - 1n,
    2n ** 53n + 1n,
    2n ** 64n - 1n,
  ]);
});

test('floats are numbers, names or bits', () => {
  const bits = parse(
    '[1.5, -0, NaN, "-inf", "0x00000001"]',
    scalar('x', { kind: 'float', width: 32 }),
  ).flat();
  expect(bits).toEqual([0x3fc00000n, 0x80000000n, 0x7fc00000n, 0xff800000n, 1n]);
});

test('a lone argument may be bare', () => {
  const array = memoryParameter('array', 'a', i16, 2);
  expect(parse('[[1, 2], [[1, 2]], { "a": [[1], [2]] }]', array)).toEqual(Array(3).fill([[1n, 2n]]));
  const records = '[{ "n": 1, "v": [2, 3] }, [{ "n": 1, "v": [2, 3] }], { "p": [1, [2, 3]] }]';
  expect(parse(records, scalar('p', pair))).toEqual(Array(3).fill([0x3_0002_0000_0001n]));
});

test('pointers are bare values, unsized arrays take the length given, and what is left out is zeros', () => {
  const parameters = [
    memoryParameter('pointer', 'p', i16, 1),
    memoryParameter('array', 'records', pair),
    memoryParameter('array', 'out', i16, 2),
  ];
  expect(parse('[[7, [{ "n": 1 }, [2, [0, 0]], {}]]]', ...parameters)).toEqual([
    [[7n], [1n, 2n, 0n], [0n, 0n]],
  ]);
});

test.each([
  ['[\n[1 2]]', 2, 'not valid JSON: comma expected'],
  ['', 1, 'not valid JSON'],
  ['[]', 1, 'lists no calls'],
  ['{ "version": 2, "calls": [[1]] }', 1, 'version is not known'],
  ['[[1],\n[70000]]', 2, "70000 does not fit the 16 bits of 'x'"],
  ['[[1.5]]', 1, "'x' is an integer, not 1.5"],
  ['[\n\n{ "z": 1 }]', 3, "top has no argument 'z'"],
  ['[{ "a": [1, 2] }]', 1, "no value for 'x'"],
  ['[[1, [1, 2, 3]]]', 1, "'a' has 2 elements, not 3"],
  ['[[1, [1, "two"]]]', 1, "'a[1]' is an integer, not two"],
  ['[[1, [1, 2], 3]]', 1, 'top has 2 arguments, not 3'],
  ['[5]', 1, 'needs a list or an object'],
])('%j is refused by line', (text, line, message) => {
  expect(() => parse(text, scalar('x'), memoryParameter('array', 'a', i16, 2))).toThrow(
    expect.objectContaining({
      name: 'TaktError',
      message: expect.stringContaining(message),
      at: expect.objectContaining({ file: 'v.json', line }),
    }),
  );
});
