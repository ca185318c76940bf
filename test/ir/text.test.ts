import { expect, test } from 'vitest';
import { cloneProgram } from '../../src/ir/clone.js';
import { parseProgram } from '../../src/ir/parse.js';
import { printProgram } from '../../src/ir/text.js';
import { interpret, irProgram } from '../support/ir.js';

const text = `
  object @table {"name":"table","lifetime":"constant","size":4,"bytes":"01020304"}
  memory @total {"name":"total","lifetime":"static","width":8,"depth":1,"words":["10"]}
  function @twice -> 8
  ^entry %x:8
    %y:8 = add %x %x
    return %y
  function @top -> 8
  ^entry %n:32
    %base:32 = address @table
    goto ^loop 0:32
  ^loop %i:32 {"unroll":1}
    %at:32 = offset %base %i
    %byte:8 = load #1 1:1 %at
    %doubled:8 = call @twice 1:1 %byte
    %old:8 = read @total 1:1 0:1
    %sum:8 = add %old %doubled
    write @total 1:1 0:1 %sum
    %next:32 = add %i 1:32
    %more:1 = ult %next %n
    %done:1 = not %more
    when %more goto ^loop %next
    when %done goto ^end
  ^end
    print 1:1 %sum ["sum ",{"conversion":"u","flags":""}]
    return %sum`;

const calls = [[4n], [1n]];

test('the interpreter runs loops, calls, bytes and printing, and keeps statics', () => {
  expect(interpret(irProgram(text), calls)).toMatchObject([
    { result: 36n, printed: 'sum 36' },
    { result: 38n, printed: 'sum 38' },
  ]);
});

test('text and clones come back as the same program', () => {
  const program = irProgram(text);
  const printed = printProgram(program);
  for (const copy of [parseProgram(printed), cloneProgram(program)]) {
    expect(printProgram(copy)).toBe(printed);
    expect(interpret(copy, calls)).toEqual(interpret(program, calls));
  }
});

test.each([
  ['add %i 1:32', 'add %i 1:8', 'add of width 32 cannot take widths 32, 8'],
  ['%more:1 = ult', '%more:2 = ult', 'ult of width 2'],
  ['add %old %doubled', 'add %old %sum', 'does not dominate'],
  ['goto ^loop 0:32', 'goto ^loop %next', 'does not dominate'],
  ['goto ^loop 0:32', 'goto ^loop', 'passes the wrong values'],
  ['goto ^loop %next', 'goto ^entry %next', 'leads to the entry'],
  ['goto ^end', 'goto ^elsewhere', 'not in the function'],
  ['when %more', 'when %sum', 'wider than one bit'],
  ['return %sum', 'return %next', 'passes the wrong values'],
  ['return %y', '', 'has no exit'],
  ['@twice 1:1 %byte', '@twice 1:1 %i', 'call of width 8'],
  ['read @total 1:1', 'read @total 1:8', 'read of width 8'],
  ['"static"', '"constant"', 'write of width 0'],
  ['print 1:1 %sum', 'print 1:1', 'print of width 0'],
])('the verifier refuses `%s` changed to `%s`', (from, to, problem) => {
  expect(() => irProgram(text.replace(from, to))).toThrow(problem);
});

test('the verifier refuses a top that differs from its signature', () => {
  const printed = printProgram(irProgram(text));
  expect(() => parseProgram(printed.replace('"width":32', '"width":16'))).toThrow(
    'does not match its signature',
  );
});
