import { beforeAll, describe, expect, test } from 'vitest';
import type { Design } from '../../src/flow/design.js';
import type { Trial } from '../../src/flow/simulation.js';
import { build, cSource, expectAgreement, expectSound, run, trialOf } from '../support/hardware.js';
import { hasIcarus } from '../support/simulators.js';

let design: Design;
let trial: Trial;

beforeAll(async () => {
  const source = await cSource(`typedef struct { signed char gain; short bias; } Line;
    typedef struct { short least; unsigned char count; } Summary;
    Summary top(Line line, const short *limit, int *last, int *total, const short in[], short out[4], unsigned char n) {
      Summary summary = {*limit, 0};
      for (int i = 0; i < (n & 7); i++) {
        short y = in[i * (n >> 5)] * line.gain + line.bias;
        out[i & 3] = y;
        *total += y;
        if (y < summary.least) summary.least = y, summary.count++, *last = i;
      }
      return summary;
    }`);
  [design, trial] = [await build(source), await trialOf(source, 12)];
});

test('ports follow the block protocol', () => {
  const [header] = /^module top \([^;]*;/m.exec(design.verilog)!;
  const ports = (direction: string) =>
    [...header.matchAll(new RegExp(`${direction} .*?(\\w+),?$`, 'gm'))].map(([, name]) => name);
  expect(ports('input')).toEqual(
    expect.arrayContaining([
      'ap_clk',
      'ap_rst',
      'ap_start',
      'line',
      'limit',
      'total_i',
      'in_q0',
      'out_q0',
      'n',
    ]),
  );
  expect(ports('output')).toEqual(
    expect.arrayContaining([
      ...['ap_done', 'ap_idle', 'ap_ready', 'ap_return', 'last', 'last_ap_vld', 'total_o', 'total_o_ap_vld'],
      ...['in_address0', 'in_ce0', 'out_address0', 'out_ce0', 'out_we0', 'out_d0'],
    ]),
  );
  expect(header).not.toMatch(/in_we0|limit_ap_vld/);
});

describe.skipIf(!hasIcarus)('in simulation', () => {
  test('structures, unsized arrays, and pointers that are read, written or both agree with software', async () => {
    await expectAgreement(design, trial);
    await expectSound(design);
  });

  test.each([
    ['a wrong result', 'ap_return', '~($1)', /^call 1 of 12, top\(.* in hardware, but .* in software$/],
    ['a wrong element', 'out_d0', "($1) ^ 16'd4", /out\[\d] is -?\d+ in hardware, but -?\d+ in software$/],
    ['an X', 'ap_return', "32'bx", /^call 1 of 12.*X in the result/],
    ['a hang', 'ap_done', "1'b0", /^call 1 of 12.*hangs/],
  ])('%s made on purpose fails', async (_, signal, replacement, message) => {
    const verilog = design.verilog.replace(
      new RegExp(`assign ${signal} =([^;]*);`),
      `assign ${signal} = ${replacement};`,
    );
    expect(verilog).not.toBe(design.verilog);
    // A call that is accepted and never done would otherwise be faulted for its handshake first.
    const stuck = verilog.replace(/assign (ap_ready|ap_idle) =[^;]*;/g, (line, name) =>
      signal === 'ap_done' ? `assign ${name} = ${name === 'ap_idle' ? '!ap_start' : "1'b0"};` : line,
    );
    expect(await run(design, trial, { verilog: stuck, maxCycles: 500 })).toMatchObject({
      passed: false,
      failure: expect.stringMatching(message),
    });
  });
});
