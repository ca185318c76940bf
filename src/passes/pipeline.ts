import type { Loop } from '../ir/cfg.js';
import { calleesFirst, operationsOf, type Func, type Program } from '../ir/program.js';
import type { Listener } from '../support/diagnostics.js';
import { ifConvert, type RegionCosts } from './if-convert.js';
import { inlineCalls, isolateCalls, lowerHalts } from './inline.js';
import type { Trips } from './loops/trip-count.js';
import { unrollLoops } from './loops/unroll.js';
import { forwardAccesses, speculateReads } from './memory/forward.js';
import { lowerMemory } from './memory/lower.js';
import { shadowPointerArguments } from './memory/pointer-arguments.js';
import { memoriesToRegisters } from './memory/registers.js';
import { narrow } from './ranges/narrow.js';
import { reassociate } from './reassociate.js';
import { simplify } from './simplify.js';
import { splitSlowOperations, type SpeedTest } from './split-slow.js';
import { reduceStrength, type StrengthLimits } from './strength.js';

/** What the passes must know of the device and the user's wishes. */
export interface Tuning {
  inlines(callee: Func, program: Program): boolean;
  loops(loop: Loop, trips: Trips): boolean;
  strength: StrengthLimits;
  regions: RegionCosts;
  isTooSlow: SpeedTest;
  listener: Listener;
  /** Leaves the operations as they are, and runs only the passes that hardware cannot do without. */
  verbatim?: boolean;
}

export interface Pass {
  name: string;
  summary: string;
  run(program: Program, tuning: Tuning): void;
}

function onEach(name: string, summary: string, run: (func: Func, tuning: Tuning) => unknown): Pass {
  return { name, summary, run: (program, tuning) => program.functions.forEach((func) => run(func, tuning)) };
}

const halts = (func: Func): boolean => [...operationsOf(func)].some(({ op }) => op === 'halt');

const registers: Pass = {
  name: 'registers',
  summary: 'turn small memories into registers',
  run: (program) => memoriesToRegisters(program),
};
const narrowing: Pass = { name: 'narrow', summary: 'cut values to the bits that matter', run: narrow };
const forward = onEach('forward', 'reuse the words that a block has read or written', forwardAccesses);

/** Every pass, in order. `simplify` runs after each. */
export const passes: Pass[] = [
  {
    name: 'inline',
    summary: 'copy callees into their callers',
    run(program, tuning) {
      inlineCalls(program, (callee) => halts(callee) || tuning.inlines(callee, program));
      lowerHalts(program.top);
    },
  },
  {
    name: 'memories',
    summary: 'map objects to memories, and addresses to indices',
    run(program) {
      lowerMemory(program);
      shadowPointerArguments(program);
    },
  },
  registers,
  onEach('unroll', 'unroll loops', (func, tuning) => unrollLoops(func, tuning.loops, tuning.listener)),
  registers,
  forward,
  onEach('reassociate', 'regroup sums to shorten paths', reassociate),
  narrowing,
  onEach('strength', 'replace products and quotients with constants', (func, tuning) =>
    reduceStrength(func, tuning.strength),
  ),
  narrowing,
  onEach('if-convert', 'grow blocks into regions', (func, tuning) => {
    isolateCalls(func);
    ifConvert(func, tuning.regions);
  }),
  forward,
  onEach('speculate', 'drop the guards of harmless reads', speculateReads),
  forward,
  registers,
  narrowing,
  onEach('split', 'split what is too slow for one cycle', (func, tuning) =>
    splitSlowOperations(func, tuning.isTooSlow),
  ),
];

/** Takes a front end's program to one that can be scheduled: only memories, regions and isolated calls. */
export function optimize(program: Program, tuning: Tuning, afterEach?: (pass: Pass) => void): void {
  for (const pass of passes) {
 if (tuning.verbatim && !['memories', 'registers', 'forward'].includes(pass.name)) continue;
    pass.run(program, tuning);
    program.functions.forEach(simplify);
    program.functions = calleesFirst(program.top);
    afterEach?.(pass);
  }
  program.functions.forEach(isolateCalls);
}
