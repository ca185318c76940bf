/** Every value of a graph built as hardware is a signed integer of this width. */
export const GRAPH_WIDTH = 16;

const spellings = {
  add: 'add plus addadd sum',
  sub: 'sub subtract minus addsub',
  mul: 'mul mult multiply product',
  div: 'div divide rdiv',
  rem: 'rem mod',
  and: 'and',
  or: 'or ior',
  xor: 'xor',
  shl: 'shl lsl asl sll lshift',
  lsr: 'lsr srl lshr',
  asr: 'asr sra ashr shr rshift shift',
  lt: 'lt les less slt blt cmp compare',
  le: 'le leq ble',
  gt: 'gt greater bgt',
  ge: 'ge geq bge',
  eq: 'eq equal beq',
  ne: 'ne neq bne',
  neg: 'neg negate',
  not: 'not',
  select: 'select sel mux',
  copy: 'copy mov imp exp in out input output const constant',
};

export type NodeFunction = keyof typeof spellings;

const functions = new Map(
  Object.entries(spellings).flatMap(([name, words]) =>
    words.split(' ').map((word) => [word, name as NodeFunction]),
  ),
);

/** What a kind of node computes, going by its first word: `mul`, `MULT_3` and `fp_mult_expr_FU` all multiply. */
export function functionOf(kind: string): NodeFunction | undefined {
  return functions.get(/^(?:fp_|bit_|truth_)?([a-z]*)/.exec(kind)![1]);
}

/** For nodes whose meaning a graph does not give, such as loads and stores. */
export const STAND_IN: NodeFunction = 'add';

export function operandCount(name: NodeFunction): number {
  return name === 'select' ? 3 : name === 'neg' || name === 'not' || name === 'copy' ? 1 : 2;
}
