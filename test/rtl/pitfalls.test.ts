import { describe, expect, test } from 'vitest';
import type { Options } from '../../src/flow/options.js';
import { range } from '../../src/support/collections.js';
import {
  allStyles,
  build,
  cSource,
  expectAgreement,
  expectSound,
  schedule,
  trialOf,
} from '../support/hardware.js';
import { hasIcarus } from '../support/simulators.js';

const u32 = (value: number) => BigInt(value >>> 0);
const LEAST = -(2 ** 31);
const settings: Options[] = [
  {},
  { clock: '200ns', device: 'xc7', share: 'none', retime: 'none' },
  { clock: 'fastest', share: 'all', mux: 'binary', fsm: 'binary', units: { alu: 1, div: 1, shift: 1 } },
];

/** Checks a function of integers against its meaning in JavaScript, under each of the settings. */
async function check(text: string, calls: number[][], meaning: (...args: number[]) => number) {
  const source = await cSource(text);
  const trial = await trialOf(
    source,
    calls.map((args) => args.map(u32)),
  );
  expect(trial.expected.map(({ result }) => result)).toEqual(calls.map((args) => u32(meaning(...args))));
  for (const options of settings) await expectAgreement(await build(source, options), trial);
}

describe.skipIf(!hasIcarus)('faults that other tools have had', () => {
  test('arithmetic shifts and signed division keep their signs inside unsigned expressions', () =>
    check(
      `unsigned top(int a, int b, unsigned u) {
        return (u + (a >> (b & 31))) ^ (u & (unsigned)(a / b)) ^ (u > 9 ? a % b : u) ^ ((a >> 3) < u);
      }`,
      [
        [-100, 7, 0xffffffff],
        [-100, -3, 12],
        [LEAST, 31, 5],
        [100, -7, 0xfffffff0],
        [-1, 1, 0],
      ],
      (a, b, u) => (u + (a >> b)) ^ (u & (a / b)) ^ (u > 9 ? a % b : u) ^ Number((a >> 3) >>> 0 < u),
    ));

  test('a guarded division gives no X and no hang when its divisor is 0', () =>
    check(
      'int top(int a, int b) { return (b ? a / b : -1) + (a && b % a == 1 ? 100 : 0); }',
      [
        [7, 0],
        [0, 7],
        [0, 0],
        [-9, 2],
        [3, 7],
      ],
      (a, b) => (b ? (a / b) | 0 : -1) + (a && b % a === 1 ? 100 : 0),
    ));

  test('the least integer over -1 wraps', () =>
    check(
      'int top(int a, int b) { return a / b + 3 * (a % b) + (a / -1 >> 4); }',
      [
        [LEAST, -1],
        [LEAST, 1],
        [LEAST, LEAST],
        [-1, LEAST],
      ],
      (a, b) => ((a / b) | 0) + 3 * (a % b) + (-a >> 4),
    ));

  test.each([4, 256])('loads and stores whose indices collide stay in order, in %i words', (depth) => {
    const words = range(depth).map(() => 0);
    return check(
      `int top(unsigned i, unsigned j, unsigned k) {
        static int words[${depth}];
        i %= ${depth}, j %= ${depth}, k %= ${depth};
        int before = words[k];
        words[i] += 5;
        words[j] = words[k] + 100;
        for (unsigned n = 0; n < 2 + i; n++) words[n & j] += words[n & k] + 1;
        return before ^ words[i] << 8 ^ words[k] << 16;
      }`,
      range(27).map((index) => [index % 3, Math.floor(index / 3) % 3, Math.floor(index / 9)]),
      (i, j, k) => {
        const before = words[k];
        words[i] = (words[i] + 5) | 0;
        words[j] = (words[k] + 100) | 0;
        for (let n = 0; n < 2 + i; n++) words[n & j] = (words[n & j] + words[n & k] + 1) | 0;
        return before ^ (words[i] << 8) ^ (words[k] << 16);
      },
    );
  });

  test('calls of a design that ends at once come back to back', () => {
    let total = 3;
    return check(
      'int top(int x) { static int total = 3; return total += x; }',
      range(16).map((index) => [index * 5 - 20]),
      (x) => (total += x),
    );
  });

  test('a reset in mid-run returns scalar statics to their first values and leaves RAMs alone', async () => {
    const source = await cSource(`int top(int put, int get) {
      static int total = 7, history[256];
      history[put & 255] = put;
      for (int i = 0; i < put; i++) {
        if (i & get) total = total * total + 1;
        else total = total / get + history[i & 255];
      }
      return total + history[get & 255];
    }`);
    const calls = [
      [3, 1],
      [2, 3],
      [5, 2],
      [1, 5],
      [4, 3],
    ];
    const INTERRUPTED = 2;
    const history = range(256).map(() => 0);
    let total = 7;
    const expected = calls.map(([put, get], call) => {
      if (call === INTERRUPTED) total = 7;
      history[put] = put;
      for (let i = 0; i < put; i++)
        total = (i & get ? Math.imul(total, total) + 1 : ((total / get) | 0) + history[i]) | 0;
      return { result: u32(total + history[get]), after: [put, get].map(u32), printed: '', halted: false };
    });
    const trial = { calls: calls.map((args) => args.map(u32)), expected };
    const styled = await schedule(source);
    for (const style of allStyles.filter(({ share, mux }) => share === 'all' && mux === 'one-hot'))
      for (const afterCycles of [1, 2, 3, 17, 41, 80])
        await expectAgreement(styled(style), trial, { resetDuring: { call: INTERRUPTED, afterCycles } });
  });

  test('names may be keywords or those of generated signals', async () => {
    const source = await cSource(
      `static int wire[64], in_done;
      static int always(int begin, int end) {
      #pragma HLS inline off
        for (int logic = 0; logic < (end & 3); logic++) begin = begin * end + wire[(begin + logic) & 63];
        return begin;
      }
      int module(int ap_clk, int state, short a[4], int a_ce0, int in_idle, int reg, int *output, int output_ap_vld,
                 int ap_return, int class, int größe) {
        int bit = always(ap_clk + state, reg), assign = always(bit ^ a_ce0, in_idle);
        wire[class & 63] = assign;
        a[reg & 3] += ap_return + größe;
        *output = in_done += output_ap_vld;
        return bit - assign;
      }`,
      { top: 'module' },
    );
    const [styled, trial] = [await schedule(source), await trialOf(source, 4)];
    for (const fsm of ['one-hot', 'binary'] as const) {
      await expectAgreement(styled({ fsm }), trial);
      await expectSound(styled({ fsm }));
    }
  });

  test('an argument may have the name of its function', async () => {
    const source = await cSource('int gain(int gain) { return gain + 1; }');
    const design = await build(source);
    await expectAgreement(design, await trialOf(source, 2));
    await expectSound(design);
  });
});
