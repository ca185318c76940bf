import { indexWidth } from '../src/support/bits.js';
import { range, sum } from '../src/support/collections.js';
import { Random } from '../src/support/random.js';
import type { Device, MuxEncoding } from '../src/target/device.js';
import { muxExpression } from './measure-devices-circuits.js';

type UnitOperator = 'add' | 'bitwise' | 'shift' | 'multiply';

/** Registers and shared units, joined at random through multiplexers whose selects come from outside. */
export interface Datapath {
  width: number;
  registers: number;
  units: number;
  /** The operators that each unit applies, one after another. */
  chain: UnitOperator[];
  encoding: MuxEncoding;
  operandInputs: number;
  registerInputs: number;
}

function datapath(
  width: number,
  registers: number,
  units: number,
  chain: UnitOperator[],
  encoding: MuxEncoding,
  [operandInputs, registerInputs]: [number, number],
): Datapath {
  return { width, registers, units, chain, encoding, operandInputs, registerInputs };
}

export const datapaths: Datapath[] = [
  datapath(16, 20, 3, ['add'], 'one-hot', [8, 3]),
  datapath(32, 20, 8, ['add'], 'one-hot', [1, 2]),
  datapath(32, 12, 3, ['add', 'bitwise', 'add'], 'one-hot', [2, 2]),
  datapath(32, 12, 2, ['shift', 'add'], 'binary', [4, 3]),
  datapath(16, 12, 1, ['multiply'], 'one-hot', [6, 2]),
];

export function datapathVerilog(shape: Datapath): string {
  const { width, registers, units, chain, encoding } = shape;
  const random = new Random(registers * width + units);
  const vector = `[${width - 1}:0]`;
  const lines: string[] = [];
  let controls = 0;
  const control = (bits: number): string => `control[${(controls += bits) - bits} +: ${bits}]`;
  const define = (expression: string, range = vector): string => {
    lines.push(`wire ${range} w${lines.length} = ${expression};`);
    return `w${lines.length - 1}`;
  };
  const mux = (inputs: string[]): string => {
    if (inputs.length === 1) return inputs[0];
    const bits = encoding === 'one-hot' ? inputs.length : indexWidth(inputs.length);
    return define(muxExpression(encoding, inputs, width, define(control(bits), `[${bits - 1}:0]`)));
  };
  const draw = (pool: string[], count: number): string[] => {
    const rest = [...pool];
    return range(count).map(() => rest.splice(random.below(rest.length), 1)[0]);
  };

  const names = range(registers).map((at) => `r${at}`);
  const operand = (): string => mux(draw(names, shape.operandInputs));
  const apply = (left: string, kind: UnitOperator): string => {
    const right = operand();
    if (kind === 'shift') return define(`${left} >> ${right}[${indexWidth(width) - 1}:0]`);
    if (kind !== 'multiply') return define(`${left} ${kind === 'add' ? '+' : '^'} ${right}`);
    return `${define(`${left} * ${right}`, `[${2 * width - 1}:0]`)}[${width / 2} +: ${width}]`;
  };
  const results = range(units).map(() => chain.reduce(apply, operand()));
  names.forEach((name, at) => {
    const own = results[at % units];
    const others = ['data', ...results.filter((result) => result !== own)];
    const next = mux([own, ...draw(others, shape.registerInputs - 1)]);
    lines.push(`always @(posedge ap_clk) if (${control(1)}) ${name} <= ${next};`);
  });
  return [
    `module datapath(input ap_clk, input [${controls - 1}:0] control, input ${vector} data, output ${vector} result);`,
    `(* keep *) reg ${vector} ${names.join(', ')};`,
    ...lines,
    'assign result = r0;',
    'endmodule',
  ].join('\n');
}

/** The period as a scheduler adds it up. */
export function estimatedNs(
  { width, chain, encoding, operandInputs, registerInputs }: Datapath,
  device: Device,
): number {
  return (
    device.registerNs +
    sum([operandInputs, registerInputs], (inputs) => device.mux(encoding, inputs, width).ns) +
    sum(chain, (kind) => device.operator(kind, width).ns)
  );
}
