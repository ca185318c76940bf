import { Builder } from '../ir/builder.js';
import {
  calleesFirst,
  constant,
  createBlock,
  FALSE,
  TRUE,
  type Func,
  type Memory,
  type Program,
} from '../ir/program.js';
import { splitBlock } from './split-block.js';

/**
 * Turns each `halt` into a return. A callee that halts leaves a flag and the status behind, and its callers return
 * too when they see the flag; the top clears it.
 */
export function lowerHalts({ top }: Program): void {
  const flag: Memory = { name: 'halted', width: 1, depth: 1, lifetime: 'static' };
  const status: Memory = {
    name: 'exit_status',
    width: Math.max(1, top.resultWidth),
    depth: 1,
    lifetime: 'static',
  };
  const halting = new Set<Func | undefined>();
  for (const func of calleesFirst(top)) {
    for (const block of func.blocks) {
      const index = block.body.findIndex(({ op, callee }) => op === 'halt' || halting.has(callee));
      if (index < 0) continue;
      halting.add(func);
      const rest = splitBlock(func, block, index + 1);
      const { op, args, at } = block.body[index];
      const b = new Builder(block);
      b.at = at;
      if (op === 'halt') block.body.pop();
      const stops = op === 'halt' ? args[0] : b.read(flag);
      const leaving = createBlock('halt');
      func.blocks.push(leaving);
      b.branch(stops, leaving, rest);

      b.block = leaving;
      const code = op === 'halt' ? b.resize(args[1], status.width, true) : b.read(status);
      if (func === top && op !== 'halt') b.write(flag, FALSE);
      if (func !== top && op === 'halt') {
        b.write(flag, TRUE);
        b.write(status, code);
      }
      b.return(func.resultWidth === 0 ? undefined : func === top ? code : constant(func.resultWidth, 0));
    }
  }
}
