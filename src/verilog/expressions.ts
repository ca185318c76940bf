import { significantBits } from '../ir/extension.js';
import type { Value } from '../ir/program.js';
import type { Node } from '../rtl/netlist.js';
import { identifier } from './names.js';

const infix: Record<string, string> = {
  add: '+',
  sub: '-',
  mul: '*',
  and: '&',
  or: '|',
  xor: '^',
  shl: '<<',
  lshr: '>>',
  eq: '==',
  ult: '<',
};

export function literal(width: number, bits: bigint): string {
  if (width === 1) return `1'b${bits}`;
  const negated = -BigInt.asIntN(width, bits);
  if (width > 8 && negated > 0n && negated < 4096n && negated < bits) return `-${width}'d${negated}`;
  return bits < 65536n ? `${width}'d${bits}` : `${width}'h${bits.toString(16)}`;
}

/** The range of a declaration, with a space after it. */
export function rangeOf(width: number): string {
  return width > 1 ? `[${width - 1}:0] ` : '';
}

function signOf(value: Value): string {
  if (value.width === 1) return operand(value);
  const [signal, lowest] = value.op === 'slice' ? [value.args[0], value.immediate] : [value, 0];
  return `${operand(signal)}[${lowest + value.width - 1}]`;
}

/** An expression that can stand next to any operator. */
export function operand(value: Value): string {
  const { op, args, width } = value;
  switch (op) {
    case 'const':
      return literal(width, value.bits).replace(/^-.*/, '($&)');
    case 'param':
      return identifier(value.name!);
    case 'slice':
      return `${operand(args[0])}[${width > 1 ? `${value.immediate + width - 1}:` : ''}${value.immediate}]`;
    case 'concat':
      return `{${args.map(operand).join(', ')}}`;
    case 'sext':
      return args[0].width === 1
        ? `{${width}{${operand(args[0])}}}`
        : `{{${width - args[0].width}{${signOf(args[0])}}}, ${operand(args[0])}}`;
    case 'not':
      return `~${operand(args[0])}`;
    default:
      return `(${expression(value)})`;
  }
}

/**
 * The right side of an assignment. Operands are as wide as their operation, and a signed operation is always the
 * whole of a right side, so Verilog's rules for widths and signs never change a result.
 */
export function expression(value: Value): string {
  const { op, args } = value;
  const signed = (arg: Value): string => `$signed(${operand(arg)})`;
  if (op === 'select') return `${operand(args[0])} ? ${operand(args[1])} : ${operand(args[2])}`;
  if (op === 'slt') return `${signed(args[0])} < ${signed(args[1])}`;
  if (op === 'ashr') return `${signed(args[0])} >>> ${operand(args[1])}`;
  // Synthesis tools find a narrow multiplier behind extended operands only if it is marked signed.
  if (op === 'mul' && args.some((arg) => significantBits(arg).signed))
    return `${signed(args[0])} * ${signed(args[1])}`;
  if (!(op in infix)) {
    if (!['const', 'param', 'slice', 'concat', 'sext', 'not'].includes(op))
      throw new Error(`${op} needs a unit`);
    return op === 'const' ? literal(value.width, value.bits) : operand(value);
  }
  const flat = (arg: Value): string =>
    arg.op === op && (op === 'and' || op === 'or') ? expression(arg) : operand(arg);
  return args.map(flat).join(` ${infix[op]} `);
}

/** A multiplexer's right side, in lines. Neither form is a `case`, which Yosys would encode anew. */
export function multiplexer({ encoding, inputs, selects, signal }: Node & { kind: 'mux' }): string[] {
  if (encoding === 'one-hot') {
    const spread = (select: Value): string =>
      signal.width > 1 ? `{${signal.width}{${operand(select)}}}` : operand(select);
    return inputs.map(
      (input, index) => `${index > 0 ? '| ' : '  '}${spread(selects[index])} & ${operand(input)}`,
    );
  }
  const tree = (choices: Value[], bit: number): string[] => {
    if (choices.length === 1) return [operand(choices[0])];
    if (choices.length <= 2 ** bit) return tree(choices, bit - 1);
    const [high, low] = [tree(choices.slice(2 ** bit), bit - 1), tree(choices.slice(0, 2 ** bit), bit - 1)];
    if (choices.length === 2) return [`${operand(selects[bit])} ? ${high[0]} : ${low[0]}`];
    const arm = (mark: string, lines: string[]): string[] =>
      lines.map(
        (line, index) =>
          `  ${index > 0 ? ' ' : mark} ${index === 0 ? '(' : ' '}${line}${index === lines.length - 1 ? ')' : ''}`,
      );
    return [operand(selects[bit]), ...arm('?', high), ...arm(':', low)];
  };
  return tree(inputs, selects.length - 1);
}
