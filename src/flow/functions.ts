import { findLoops } from '../ir/cfg.js';
import { isFree } from '../ir/liveness.js';
import { calleesFirst, operationsOf, type Func, type Program } from '../ir/program.js';
import type { Options } from './options.js';

/** How a callee is built: copied into its callers, once inside its caller's state machine, or in the module named. */
export type Placement = 'inline' | 'goto' | { module: string };

/** It may be asked twice about a function: before inlining, and for what is left. */
export type FunctionPolicy = (callee: Func, program: Program) => Placement;

/** A call's moves and states cost about as much as this many operations. */
const CALL_OVERHEAD = 12;
/** The operations that inlining one function may add. */
const INLINING_BUDGETS = { area: 0, balanced: 120, speed: 1000 };

export function sizeOf(func: Func): number {
  return [...operationsOf(func)].filter((value) => !isFree(value) && value.op !== 'address').length;
}

/** Whether a pipeline that the source asks for holds a call of the function. */
function isPipelined(callee: Func, program: Program): boolean {
  const pipelined = program.functions.flatMap((func) =>
    func.blocks[0].loop?.pipeline
      ? func.blocks
      : findLoops(func).loops.flatMap(({ header, blocks }) => (header.loop?.pipeline ? [...blocks] : [])),
  );
  return pipelined.some(({ body }) =>
    body.some((call) => call.callee && calleesFirst(call.callee).some(({ name }) => name === callee.name)),
  );
}

/** What the source itself settles, and what is too small to be worth a call. */
export function settled(callee: Func, program: Program): Placement | undefined {
  if (callee.inline !== undefined) return callee.inline ? 'inline' : { module: callee.name };
  const isTiny = callee.blocks.length === 1 && sizeOf(callee) <= CALL_OVERHEAD / 3;
  return isTiny || isPipelined(callee, program) ? 'inline' : undefined;
}

/** `auto` inlines what is called once or is small, and keeps one copy of the rest, which still shares its caller's units. */
export function policyFor(
  style: Options['functions'] = 'auto',
  goal: Options['optimize'] = 'balanced',
): FunctionPolicy {
  return (callee, program) => {
    const fixed = settled(callee, program);
    if (fixed) return fixed;
    if (style === 'module' || style === 'cluster')
      return { module: style === 'module' ? callee.name : 'callees' };
    if (style !== 'auto') return style;
    const sites = [...operationsOf(...program.functions)].filter((value) => value.callee === callee).length;
    return (sites - 1) * (sizeOf(callee) - CALL_OVERHEAD) <= INLINING_BUDGETS[goal] ? 'inline' : 'goto';
  };
}

/**
 * The module of each callee that has one. A module is busy while it waits for another, so a function that would
 * call back into a waiting module gets a module of its own.
 */
export function partitionOf(program: Program, policy: FunctionPolicy): Map<Func, string> {
  const partition = new Map<Func, string>();
  const waitsFor = new Map<string, Set<string>>();
  const reaches = (from: string, goal: string): boolean =>
    [...(waitsFor.get(from) ?? [])].some((next) => next === goal || reaches(next, goal));
  for (const func of calleesFirst(program.top).slice(0, -1)) {
    const placement = policy(func, program);
    if (typeof placement === 'string') continue;
    const below = calleesFirst(func).flatMap((callee) => partition.get(callee) ?? []);
    const isCircular = below.some((other) => other !== placement.module && reaches(other, placement.module));
    const module = isCircular ? `${func.name}_alone` : placement.module;
    partition.set(func, module);
    waitsFor.set(
      module,
      new Set([...(waitsFor.get(module) ?? []), ...below.filter((other) => other !== module)]),
    );
  }
  return partition;
}
