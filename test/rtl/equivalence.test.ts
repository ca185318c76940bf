import { expect, test } from 'vitest';
import type { Design } from '../../src/flow/design.js';
import { proveEquivalent, synthesizedNetlist } from '../../src/synth/synthesize.js';
import { expectAgreement, schedule, trialOf } from '../support/hardware.js';
import { irSource } from '../support/ir.js';
import { hasIcarus } from '../support/simulators.js';

const sources = {
  'a loop with a branch': `function @top -> 4
    ^entry %a:4 %b:4
      goto ^loop %a %b
    ^loop %x:4 %y:4
      %less:1 = ult %x %y
      %rest:1 = not %less
      %up:4 = sub %y %x
      %down:4 = sub %x %y
      %nextX:4 = select %less %x %down
      %nextY:4 = select %less %up %y
      %sum:4 = add %nextX %nextY
      %product:4 = and %nextX %nextY
      %done:1 = eq %product 0:4
      %more:1 = not %done
      when %more goto ^loop %nextX %nextY
      when %done return %sum`,
  'shared products and a static': `memory @total {"name":"total","lifetime":"static","width":4,"depth":1,"words":["3"]}
    function @top -> 4
    ^entry %a:4 %b:4
      %old:4 = read @total 1:1 0:1
      %first:4 = mul %a %old
      %sum:4 = add %first %b
      %second:4 = mul %sum %b
      %difference:4 = sub %second %old
      write @total 1:1 0:1 %difference
      return %second`,
};

const options = { clock: 'fastest', pipeline: 'off', share: 'all', units: { mul: 1, alu: 1 } } as const;

/** `ap_return` means something only with `ap_done`, so it is hidden otherwise. */
function masked({ verilog }: Design): string {
  return `${verilog}
    module masked(input ap_clk, ap_rst, ap_start, input [3:0] a, b, output ap_done, ap_idle, ap_ready, output [3:0] result);
      wire [3:0] ap_return;
      top inner(.ap_clk(ap_clk), .ap_rst(ap_rst), .ap_start(ap_start), .a(a), .b(b),
        .ap_done(ap_done), .ap_idle(ap_idle), .ap_ready(ap_ready), .ap_return(ap_return));
      assign result = ap_done ? ap_return : 4'd0;
    endmodule`;
}

test.each(Object.entries(sources))(
  'the retimed one-hot design of %s equals the plain one in every cycle',
  async (_, text) => {
    const styled = await schedule(irSource(text), options);
    const plain = styled({ mux: 'binary', retime: 'none', fsm: 'binary' });
    expect(styled({ retime: 'all', fsm: 'binary' }).report.retimedSignals).toBeGreaterThan(0);
    for (const fsm of ['binary', 'one-hot'] as const) {
      const retimed = styled({ mux: 'one-hot', retime: 'all', fsm });
      expect(await proveEquivalent(masked(plain), masked(retimed), 'masked', { cycles: 30 })).toEqual({
        equivalent: true,
        detail: 'proved for any number of cycles',
      });
    }
  },
);

test.skipIf(!hasIcarus)('a synthesised netlist agrees with software', async () => {
  const source = irSource(sources['shared products and a static']);
  const design = (await schedule(source, options))();
  const { netlist, cellModels } = await synthesizedNetlist({
    verilog: design.verilog,
    top: 'top',
    device: 'ice40-hx8k',
  });
  expect(netlist).toContain('SB_LUT4');
  await expectAgreement(design, await trialOf(source, 20), { verilog: `${netlist}\n${cellModels}` });
});
