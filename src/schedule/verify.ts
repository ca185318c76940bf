import { chainedInputs, Chaining, FROM_REGISTER, type Arrival } from './chaining.js';
import {
  adjacency,
  limitOf,
  modulesFor,
  stepsOf,
  topologicalOrder,
  type Problem,
  type Schedule,
} from './problem.js';
import { Reservations } from './reservations.js';

/** Everything that is wrong with a schedule; nothing if it can be built. */
export function scheduleFaults(problem: Problem, schedule: Schedule): string[] {
  const { operations } = problem;
  const { start, module, instance, ii } = schedule;
  const isCount = (value: number | undefined): boolean => Number.isInteger(value) && value! >= 0;
  const faults = operations.flatMap(({ id, kind }, index) => {
    if (!isCount(start[index]) || !isCount(instance[index]) || !module[index])
      return `${id} has no step or no unit`;
    return modulesFor(problem.modules, kind).includes(module[index])
      ? []
      : `${module[index].name} cannot run ${id}`;
  });
  if (
    (problem.ii === undefined) !== (ii === undefined) ||
    (typeof problem.ii === 'number' && ii !== problem.ii) ||
    (ii !== undefined && !isCount(ii - 1))
  ) {
    faults.push(`the interval is ${ii ?? 'missing'}, but ${problem.ii ?? 'none'} was asked for`);
  }
  if (faults.length > 0) return faults;

  if (stepsOf(schedule) > (problem.steps ?? Infinity))
    faults.push(`it takes ${stepsOf(schedule)} steps, over the limit of ${problem.steps}`);
  for (const { from, to, delay, distance } of problem.edges) {
    // Without a pipeline, an iteration ends before the next begins.
    if (distance > 0 && ii === undefined) continue;
    if (start[to] + distance * (ii ?? 0) < start[from] + module[from].latency + delay) {
      faults.push(`${operations[to].id} starts too soon after ${operations[from].id}`);
    }
  }

  const reservations = new Reservations(problem, ii);
  operations.forEach(({ id }, index) => {
    const unit = `${module[index].name} ${instance[index]}`;
    if (instance[index] >= limitOf(problem, module[index]))
      faults.push(`${id} runs on ${unit}, which is over the limit`);
    if (ii && module[index].interval > ii) faults.push(`${id} holds ${unit} for longer than the interval`);
    const [rival] = reservations.rivals(index, module[index], instance[index], start[index]);
    if (rival !== undefined) faults.push(`${id} and ${operations[rival].id} need ${unit} at the same time`);
    reservations.reserve(index, module[index], instance[index], start[index]);
  });

  const chaining = new Chaining(problem);
  const { into } = adjacency(problem);
  const arrivals: Arrival[] = [];
  for (const index of topologicalOrder(problem)) {
    const finish = chaining.finish(
      index,
      module[index],
      chainedInputs(into[index], start[index], start, module, arrivals),
    );
    if (!finish) faults.push(`${operations[index].id} is chained beyond what one step allows`);
    arrivals[index] = chaining.result(module[index], finish ?? FROM_REGISTER);
  }
  return faults;
}

/** Every method's answer goes through here: a wrong one is a fault in Takt. */
export function verifySchedule(problem: Problem, schedule: Schedule): void {
  const faults = scheduleFaults(problem, schedule);
  if (faults.length > 0)
    throw new Error(`${schedule.method} gave a wrong schedule for ${problem.name}: ${faults[0]}`);
}
