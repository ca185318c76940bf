import { indexWidth } from '../src/support/bits.js';
import { range } from '../src/support/collections.js';
import { Random } from '../src/support/random.js';
import type { MuxEncoding, Operator } from '../src/target/device.js';

/** The text of a module after its name. The clock, if it has one, is `ap_clk`. */
export type Circuit = string;

function logic(inputs: Record<string, number>, width: number, expression: string): Circuit {
  const ports = Object.entries(inputs).map(([name, bits]) => `input [${bits - 1}:0] ${name}`);
  return `(${ports.join(', ')}, output [${width - 1}:0] y);\n  assign y = ${expression};`;
}

export const wire = logic({ a: 8 }, 8, 'a');

export function operator(kind: Operator, width: number): Circuit {
  const both = { a: width, b: width };
  const constant = `${width}'d${new Random(width).bits(width) | 1n}`;
  switch (kind) {
    case 'add':
      return logic(both, width, 'a + b');
    case 'increment':
      return logic({ a: width }, width, "a + 1'b1");
    case 'bitwise':
      return logic(both, width, 'a ^ b');
    case 'equal':
      return logic(both, 1, 'a == b');
    case 'equal-constant':
      return logic({ a: width }, 1, `a == ${constant}`);
    case 'less':
      return logic(both, 1, 'a < b');
    case 'select':
      return logic({ ...both, s: 1 }, width, 's ? a : b');
    case 'shift':
      return logic({ a: width, s: indexWidth(width) }, width, 'a >> s');
    case 'multiply':
      return logic(both, 2 * width, 'a * b');
  }
}

export function signedProduct([a, b]: [number, number]): Circuit {
  return logic({ a, b }, a + b, '$signed(a) * $signed(b)');
}

export function muxExpression(
  encoding: MuxEncoding,
  inputs: string[],
  width: number,
  select: string,
): string {
  if (encoding === 'one-hot')
    return inputs.map((input, at) => `({${width}{${select}[${at}]}} & ${input})`).join(' | ');
  const tree = (leaves: string[]): string => {
    if (leaves.length === 1) return leaves[0];
    const bit = indexWidth(leaves.length) - 1;
    return `(${select}[${bit}] ? ${tree(leaves.slice(2 ** bit))} : ${tree(leaves.slice(0, 2 ** bit))})`;
  };
  return tree(inputs);
}

export function mux(encoding: MuxEncoding, inputs: number, width: number): Circuit {
  const words = range(inputs).map((at) => `a[${at * width} +: ${width}]`);
  const s = encoding === 'one-hot' ? inputs : indexWidth(inputs);
  return logic({ a: inputs * width, s }, width, muxExpression(encoding, words, width, 's'));
}

export function oneHotDecode(active: number): Circuit {
  return logic({ s: active }, 1, '|s');
}

export function binaryDecode(states: number, active: number): Circuit {
  const random = new Random(states + active);
  const chosen = new Set<number>();
  while (chosen.size < active) chosen.add(random.below(states));
  const s = indexWidth(states);
  return logic({ s }, 1, [...chosen].map((state) => `s == ${s}'d${state}`).join(' || '));
}

export function fanout(loads: number): Circuit {
  return logic({ a: loads, s: 1 }, loads, `a ^ {${loads}{s}}`);
}

export function enable(loads: number): Circuit {
  return `(input ap_clk, input s, input a, output y);
  (* keep *) reg [${loads - 1}:0] r;
  always @(posedge ap_clk) if (s) r <= {r, a};
  assign y = r[${loads - 1}];`;
}

export function ram(depth: number, width: number): Circuit {
  const address = `input [${indexWidth(depth) - 1}:0]`;
  return `(input ap_clk, input we, input ce, ${address} wa, ${address} ra, input [${width - 1}:0] d,
    output reg [${width - 1}:0] q);
  (* no_rw_check *) reg [${width - 1}:0] words [0:${depth - 1}];
  always @(posedge ap_clk) begin
    if (we) words[wa] <= d;
    if (ce) q <= words[ra];
  end`;
}
