import type { Metadata } from './metadata.js';
import type { Type } from './types.js';

export type Operand = {
  type: Type;
  /** Of an argument: the type that the callee gets a copy of. */
  byValue?: Type;
  /** Of a pointer argument: what it is known to be a multiple of. */
  alignment?: number;
} & (
  | { kind: 'local'; name: string }
  | { kind: 'global'; name: string }
  | { kind: 'label'; name: string }
  /** Integers, floats, null, all zeros, and what is undefined. */
  | { kind: 'bits'; bits: bigint }
  | { kind: 'bytes'; bytes: Uint8Array }
  | { kind: 'aggregate'; elements: Operand[] }
  | { kind: 'expression'; expression: Instruction }
);

export interface Instruction {
  /** LLVM's own, `asm` for inline assembly, or `debug` for a record that ties its operand to a variable. */
  opcode: string;
  result?: string;
  /** Of the result. */
  type: Type;
  /** A call's first operand is the callee. */
  operands: Operand[];
  /** A terminator's targets (a switch's default first), or where a phi's operands come from. */
  labels: string[];
  predicate?: string;
  /** What `alloca` holds and `getelementptr` steps over. */
  elementType?: Type;
  /** The member that `extractvalue` and `insertvalue` name. */
  path?: number[];
  alignment?: number;
  /** Metadata, by number. */
  location?: number;
  loop?: number;
  variable?: number;
}

export interface BasicBlock {
  label: string;
  instructions: Instruction[];
}

export interface FunctionHeader {
  name: string;
  result: Type;
  parameters: { name: string; type: Type }[];
  variadic: boolean;
  subprogram?: number;
}

export interface FunctionDefinition extends FunctionHeader {
  blocks: BasicBlock[];
}

export interface GlobalVariable {
  name: string;
  constant: boolean;
  initializer: Operand;
  debugInfo?: number;
}

/** Definitions only: a name that is in neither map is undefined. */
export interface Module {
  functions: Map<string, FunctionDefinition>;
  globals: Map<string, GlobalVariable>;
  metadata: Metadata;
}
