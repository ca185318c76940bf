import { expect, test } from 'vitest';
import { simulate } from '../../src/cosim/simulate.js';
import { floatToBits } from '../../src/ir/float.js';
import { silent } from '../../src/support/diagnostics.js';
import { render } from '../../src/verilog/templates.js';
import { isInstalled } from '../support/simulators.js';
import { echoRequest } from './designs.js';

const printed: [number, string][] = [
  [0.25, '100%   0.2|+0000|\0\n'],
  [-1e3 / 3, '100% -333.3|+0085|\0\n'],
  [-Infinity, '100%  -inf|+0000|\0\n'],
  [2 / 0.7, '100%   2.9|-0073|\0\n'],
];

const simulators = ['icarus', 'verilator', 'embedded'] as const;

test.for(simulators)('%s prints as C does', async (simulator, { skip }) => {
  skip(!isInstalled[simulator], 'it is not installed');
  const bits = printed.map(([value]) => floatToBits(value, 64));
  const request = echoRequest(
    { kind: 'float', width: 64 },
    bits.map((x) => [x, x]),
  );
  const prints = `${render('print-number', { name: 'print_number', top: 64, width: 65 })}
    always @(posedge ap_clk) if (ap_start) begin
      $write("100%% %5.1f|", $bitstoreal(x));
      print_number({57'd0, x[7:0]}, 8, "d", 10, 5'b01100, 5, -1);
      $write("|%c\\n", x[7:0] & {8{x[8] & ~x[8]}});
    end
    endmodule`;
  const verilog = request.verilog.replace('endmodule', () => prints);
  const expected = request.expected.map((outcome, call) => ({ ...outcome, printed: printed[call][1] }));
  const { failure, runs } = await simulate({ ...request, verilog, expected, simulator }, silent);
  expect(failure).toBeUndefined();
  expect(runs).toEqual(bits.map((result) => ({ cycles: 3, result })));
});
