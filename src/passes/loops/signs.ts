import { findLoops } from '../../ir/cfg.js';
import { FALSE, isConstant, type Func, type Value } from '../../ir/program.js';
import { replaceUses } from '../../ir/rewrite.js';
import type { Linears } from './linear.js';
import { graphOf, LoopView } from './view.js';

/** Whether a counter goes up by one from 0 or more, and stops on reaching a bound that lies above its start. */
function staysPositive(
  counter: Value,
  { loop, entrance, latch, homes }: LoopView,
  linears: Linears,
): boolean {
  const position = loop.header.params.indexOf(counter);
  if (position < 0) return false;
  const [start, next] = [entrance, latch].map(({ exit }) => exit.args[position]);
  const test = latch.exit.when.op === 'not' ? latch.exit.when.args[0] : undefined;
  const bound = test?.op === 'eq' && test.args.includes(next) && test.args.find((arg) => !homes.has(arg));
  const countsUp =
    next.op === 'add' && next.args[0] === counter && isConstant(next.args[1]) && next.args[1].bits === 1n;
  return Boolean(
    bound && countsUp && isConstant(start) && linears.rangeIn(entrance.from, bound).smin > start.bits,
  );
}

/**
 * Drops the tests of a counter's sign that ranges alone cannot settle, such as the one that guards the first tap of
 * a filter. The loops must have preheaders.
 */
export function dropSignTests(func: Func, linears: Linears): boolean {
  const graph = graphOf(func);
  const replacements = new Map<Value, Value>();
  for (const loop of findLoops(func, graph.dominators).loops) {
    const view = LoopView.of(loop, graph);
    for (const value of view?.operations ?? []) {
      const isSign = value.op === 'slice' && value.immediate === value.args[0].width - 1;
      if (isSign && staysPositive(value.args[0], view!, linears)) replacements.set(value, FALSE);
    }
  }
  replaceUses(func, replacements);
  return replacements.size > 0;
}
