import { createBlock, type Block, type Func } from '../ir/program.js';

/** Moves a block's operations from `index` on, and its exits, to a new block. The old one is left without exits. */
export function splitBlock(func: Func, block: Block, index: number): Block {
  const rest = createBlock(block.name);
  [rest.body, rest.exits, block.exits] = [block.body.splice(index), block.exits, []];
  func.blocks.push(rest);
  return rest;
}
