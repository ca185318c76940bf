import type { Method } from '../method.js';
import { OneRun, type Direction } from '../one-run.js';
import { placeSerially } from '../placement.js';
import { bindPlan, rated, type Plan } from '../plan.js';
import { stepsOf, type Problem, type Schedule } from '../problem.js';
import { marginsOf, provedSteps, type Margins } from '../step-bounds.js';
import { listSchedule, urgencies } from './list.js';

/** A method that makes one pass over the operations. */
function onePass(
  name: string,
  pass: (run: OneRun, margins: Margins, variant?: string) => Omit<Schedule, 'optimal' | 'lowerBound'>,
): Method {
  return {
    name,
    supports: ['limits'],
    async run(problem, { variant }) {
      const run = new OneRun(problem);
      const margins = marginsOf(run, false);
      const schedule = pass(run, margins, variant);
      const steps = stepsOf(schedule);
      if (steps > (problem.steps ?? Infinity)) return undefined;
      return rated(schedule, steps, provedSteps(run, margins.steps));
    },
  };
}

function endingAtDeadline({ steps }: Problem, plan: Plan): Plan {
  const slack = Math.max(0, (steps ?? 0) - plan.steps);
  return { ...plan, start: plan.start.map((step) => step + slack), steps: plan.steps + slack };
}

/** Each operation at its earliest step, and later only if the units are taken. There is no priority. */
const asap = onePass('asap', (run, { before }) =>
  bindPlan(placeSerially(run, { method: 'asap', direction: 'forward', rank: before })),
);

/** The same from the end, which is the deadline if there is one. */
const alap = onePass('alap', (run, { after }) =>
  bindPlan(
    endingAtDeadline(run.problem, placeSerially(run, { method: 'alap', direction: 'backward', rank: after })),
  ),
);

/** By urgency, the longest path ahead; or by mobility, the steps between the earliest and the latest start. */
const list: Method = {
  ...onePass('list', ({ problem, precedence: { module } }, { before, after }, variant) => {
    if (variant !== 'mobility') return listSchedule(problem);
    const urgency = urgencies(problem, module);
    // The longest path through an operation is the whole length less its mobility. Urgency only breaks ties.
    const through = module.map(({ latency }, index) => before[index] + latency + after[index]);
    return listSchedule(
      problem,
      through.map((steps, index) => steps - 1 / (2 + urgency[index])),
    );
  }),
  variants: ['urgency', 'mobility'],
};

/**
 * Song and Baek's scheduling: each operation goes into the table of units and steps as soon as it can. Only where a
 * step is full does urgency say which moves on to the next, and between equals the longer path behind stays.
 */
function directed(direction: Direction): Method {
  const method = onePass(direction, (run, { before, after }) => {
    const [behind, ahead] = direction === 'forward' ? [before, after] : [after, before];
    const rank = run.options.map(([{ latency }], index) => 1 / (2 + behind[index]) - latency - ahead[index]);
    return bindPlan(placeSerially(run, { method: direction, direction, rank, isStepwise: true }));
  });
  return { ...method, tabulates: true };
}

export const serialMethods: Method[] = [asap, alap, list, directed('forward'), directed('backward')];
