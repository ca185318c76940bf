import { describe, expect, test } from 'vitest';
import { checkVerilog, proveEquivalent } from '../../src/synth/synthesize.js';
import { chain, plainMachine, retimedMachine, withRam } from './designs.js';

describe('checkVerilog', () => {
  test('passes sound designs', async () => {
    expect(await checkVerilog(chain, 'chain')).toEqual([]);
    expect(await checkVerilog(withRam, 'store')).toEqual([]);
  });

  test.each([
    ['reg r; always @* if (a) r = b; assign y = r;', /latch for .*r/],
    ['assign y = a & b; assign y = a | b;', /multiple conflicting drivers/],
    ['wire w; assign y = a & w;', /no driver/],
    ['assign y = a ^ y;', /logic loop/],
    ['missing u(a);', /missing/],
    ['assign = ;', /syntax error/],
  ])('finds the fault in %s', async (body, problem) => {
    const problems = await checkVerilog(`module m(input a, input b, output y); ${body} endmodule`, 'm');
    expect(problems).toContainEqual(expect.stringMatching(problem));
  });
});

describe('proveEquivalent', () => {
  const prove = (other: string, options = {}) =>
    proveEquivalent(plainMachine, other, 'machine', { cycles: 8, ...options });
  const forgetsReset = retimedMachine.replace(
    'load <= next[1] | next[2]',
    'load <= state[0] & go | state[1]',
  );

  test('proves two encodings alike for all time', async () => {
    expect(await prove(retimedMachine)).toEqual({
      equivalent: true,
      detail: 'proved for any number of cycles',
    });
  });

  test('finds a retimed signal that ignores reset', async () => {
    expect(await prove(forgetsReset)).toMatchObject({
      equivalent: false,
      detail: expect.stringMatching(/outputs differ/),
    });
  });

  test('heeds initial values', async () => {
    expect((await prove(retimedMachine.replace('total = 0', 'total = 1'))).equivalent).toBe(false);
  });

  test('finds a difference beyond the bound', async () => {
    const counter = (last: number) => `module c(input ap_clk, output y);
      reg [5:0] n = 0; always @(posedge ap_clk) n <= n + 1; assign y = n == ${last}; endmodule`;
    expect((await proveEquivalent(counter(40), counter(41), 'c', { cycles: 4 })).equivalent).toBe(false);
  });

  test('says when a proof is bounded', async () => {
    expect(await prove(retimedMachine, { seconds: 0 })).toEqual({
      equivalent: true,
      detail: 'bounded: proved for the first 8 cycles only',
    });
    expect(await prove(forgetsReset, { seconds: 0 })).toEqual({
      equivalent: false,
      detail: 'the outputs differ in cycle 3',
    });
  });

  test('takes memories, and refuses other ports', async () => {
    const small = withRam.replace('[0:511]', '[0:3]').replace('[8:0]', '[1:0]');
    const swapped = small.replace('total + q', 'q + total');
    expect((await proveEquivalent(small, swapped, 'store', { cycles: 4 })).equivalent).toBe(true);
    expect((await prove(retimedMachine.replaceAll('done', 'over'))).detail).toMatch(/ports differ/);
  });
});
