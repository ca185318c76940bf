import { Builder } from '../ir/builder.js';
import { isFree } from '../ir/liveness.js';
import { addParam, createBlock, isConstant, type Func, type Value } from '../ir/program.js';
import { narrow } from '../passes/ranges/narrow.js';
import { rebuild } from '../passes/rebuild.js';
import { simplify } from '../passes/simplify.js';
import { splitSlowOperations } from '../passes/split-slow.js';
import { reduceStrength } from '../passes/strength.js';
import { costOf, dspsOf, isTinyProduct } from '../target/costs.js';
import type { Device } from '../target/device.js';
import { multiplyInLogic, multiplyInTiles } from './multiplier.js';

/** Combinational logic in operations that each fit a cycle. */
export interface Logic {
  inputs: Value[];
  /** Without wiring, each after its operands. */
  operations: Value[];
  /** All outputs together, the first highest. */
  output: Value;
  outputWidths: number[];
}

/** Builds a part of a kernel for a device, and optimises it as a program of its own. */
export function buildLogic(
  inputWidths: number[],
  build: (b: Builder, inputs: Value[]) => Value[],
  device: Device,
  logicNs: number,
): Logic {
  const block = createBlock('unit');
  const b = new Builder(block);
  const outputs = build(
    b,
    inputWidths.map((width) => addParam(block, width)),
  );
  const joined = b.concat(...outputs);
  b.return(joined);
  const func: Func = { name: 'unit', blocks: [block], resultWidth: joined.width };
  const isTooSlow = (value: Value): boolean => costOf(device, value).ns > logicNs;
  if (!device.dsp) reduceStrength(func, { addersPerProduct: Infinity, reciprocalWidth: 0 });
  rebuild(func, {
    value(inner, old, args) {
      if (old.op !== 'mul' || args.every(isConstant)) return undefined;
      if (!device.dsp || isTinyProduct(old)) return multiplyInLogic(inner, args);
      return isTooSlow(old) && dspsOf(device, old) > 1 ? multiplyInTiles(inner, args, device.dsp) : undefined;
    },
  });
  narrow({ top: func, functions: [func], signature: { name: 'unit', parameters: [] } });
  simplify(func);
  splitSlowOperations(func, isTooSlow);
  simplify(func);
  return {
    inputs: block.params,
    operations: block.body.filter((value) => !isFree(value)),
    output: block.exits[0].args[0],
    outputWidths: outputs.map((output) => output.width),
  };
}
