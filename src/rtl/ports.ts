import type { Signature } from '../ir/signature.js';

/** The ports behind one argument of the top. Names are plain: `identifier` of verilog/names.ts escapes them. */
export type ArgumentPorts =
  | { kind: 'scalar'; input: string }
  /** `input` is there if the pointer is read or never used; `output` and `valid` if it is written. */
  | { kind: 'pointer'; input?: string; output?: string; valid?: string }
  | { kind: 'array'; addressWidth: number; ports: MemoryPorts[] };

/** A read gives `q` in the cycle after `ce`. `we` and `d` are there if the array is written. */
export interface MemoryPorts {
  address: string;
  ce: string;
  q: string;
  we?: string;
  d?: string;
}

/** All that a testbench or wrapper must know of a design, beside the block protocol's `ap_*` ports. */
export interface TopInterface {
  /** The top module has the name of the signature. */
  signature: Signature;
  /** One for each parameter of the signature. */
  arguments: ArgumentPorts[];
  /** Whether it takes a call before the last is done. Its pointer outputs then come with `ap_done`. */
  isPipelined?: boolean;
}
