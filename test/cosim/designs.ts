import type { DataType, MemoryParameter, Outcome } from '../../src/ir/signature.js';
import type { SimulationRequest } from '../../src/cosim/simulate.js';

export const i16: DataType = { kind: 'int', width: 16, signed: true };

export function memoryParameter(
  kind: 'array' | 'pointer',
  name: string,
  type: DataType,
  length?: number,
): MemoryParameter {
  const elementBytes = type.width / 8;
  return {
    kind,
    name,
    type,
    elementBytes,
    length,
    object: { name, lifetime: 'argument', size: elementBytes * (length ?? 1024) },
  };
}

/** Adds `reg` to each of four elements, sums the old ones into `*total`, returns the last, and prints. */
const accumulate = `
module \\table (
  input wire ap_clk, ap_rst, ap_start, output wire ap_done, ap_idle, ap_ready, output wire [15:0] ap_return,
  input wire [15:0] \\reg , output wire [2:0] a_address0, output wire a_ce0, a_we0,
  output wire [15:0] a_d0, input wire [15:0] a_q0,
  input wire [15:0] total_i, output wire [15:0] total_o, output wire total_o_ap_vld);
  reg [1:0] state;
  reg [2:0] i;
  reg [15:0] sum, last;
  assign ap_idle = state == 0 && !ap_start;
  assign ap_done = state == 3;
  assign ap_ready = ap_done;
  assign ap_return = last;
  assign a_address0 = i;
  assign a_ce0 = state == 1 || state == 2;
  assign a_we0 = state == 2;
  assign a_d0 = a_q0 + \\reg ;
  assign total_o = sum;
  assign total_o_ap_vld = ap_done;
  always @(posedge ap_clk)
    if (ap_rst) state <= 0;
    else case (state)
      0: if (ap_start) begin state <= 1; i <= 0; sum <= total_i; end
      1: state <= 2;
      2: begin sum <= sum + a_q0; last <= a_q0; i <= i + 1; state <= i == 3 ? 3 : 1; end
      3: state <= 0;
    endcase
\`ifndef SYNTHESIS
  always @(posedge ap_clk) if (state == 1 && i == 0) $write("[takt] PASS\\n%c%0d", 8'd200, $signed(\\reg ));
\`endif
endmodule`;

const wrap = (value: bigint) => BigInt.asUintN(16, value);

export function accumulateRequest(): SimulationRequest {
  const calls = [-3n, 5n, 100n, 0n, -32768n].map(
    (step, call) =>
      [wrap(step), [1n, 2n, 3n, wrap(BigInt(-4 - call))], [10n]] as [bigint, bigint[], bigint[]],
  );
  const expected = calls.map(([step, a, [total]]): Outcome => ({
    result: a[3],
    after: [step, a.map((x) => wrap(x + step)), [wrap(a.reduce((sum, x) => sum + x, total))]],
    printed: `[takt] PASS\n\xc8${BigInt.asIntN(16, step)}`,
    halted: false,
  }));
  const parameters = [
    { kind: 'scalar', name: 'reg', type: i16 } as const,
    memoryParameter('array', 'a', i16, 4),
    memoryParameter('pointer', 'total', i16, 1),
  ];
  const port = { address: 'a_address0', ce: 'a_ce0', q: 'a_q0', we: 'a_we0', d: 'a_d0' };
  return {
    verilog: accumulate,
    top: {
      signature: { name: 'table', parameters, result: i16 },
      arguments: [
        { kind: 'scalar', input: 'reg' },
        { kind: 'array', addressWidth: 3, ports: [port] },
        { kind: 'pointer', input: 'total_i', output: 'total_o', valid: 'total_o_ap_vld' },
      ],
    },
    calls,
    expected,
    estimatedCycles: 50,
    maxCycles: 100,
  };
}

/** A pipeline that takes a call every cycle and gives its argument back two cycles later. */
export function echoRequest(type: DataType, pairs: [given: bigint, expected: bigint][]): SimulationRequest {
  const top = type.width - 1;
  return {
    verilog: `
module echo (input wire ap_clk, ap_rst, ap_start, output wire ap_done, ap_idle, ap_ready,
  input wire [${top}:0] x, output reg [${top}:0] ap_return);
  reg [1:0] valid;
  reg [${top}:0] middle;
  assign ap_ready = ap_start;
  assign ap_done = valid[1];
  assign ap_idle = valid == 0;
  always @(posedge ap_clk) begin
    valid <= ap_rst ? 0 : {valid[0], ap_start};
    middle <= x;
    ap_return <= middle;
  end
endmodule`,
    top: {
      signature: { name: 'echo', parameters: [{ kind: 'scalar', name: 'x', type }], result: type },
      arguments: [{ kind: 'scalar', input: 'x' }],
    },
    calls: pairs.map(([given]) => [given]),
    expected: pairs.map(([given, result]) => ({ result, after: [given], printed: '', halted: false })),
    estimatedCycles: 50,
    maxCycles: 100,
  };
}
