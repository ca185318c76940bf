import { TaktError, UsageError } from '../support/diagnostics.js';
import { intervalBound } from './bounds.js';
import { breaksBounds, checkProblem, explainBound } from './check.js';
import { TimeBudget, type Capability, type Method, type Objective, type Search } from './method.js';
import { builtInMethods as methods } from './method-list.js';
import { auto } from './methods/auto.js';
import { stepsOf, type Problem, type Schedule } from './problem.js';
import { verifySchedule } from './verify.js';

const DEFAULT_TIME_LIMIT_SECONDS = 10;
/** For finding what to suggest in place of a limit that was missed. */
const ADVICE_SECONDS = 2;

export const methodNames: readonly string[] = methods.map(({ name }) => name);

function methodNamed(name: string): Method {
  const method = methods.find((known) => known.name === name.split(':')[0]);
  if (!method)
    throw new UsageError(
      `there is no scheduling method "${name}"`,
      `Choose one of: ${methodNames.join(', ')}.`,
    );
  return method;
}

export function supports(method: string, capability: Capability): boolean {
  return methodNamed(method).supports.includes(capability);
}

function checkSupport({ name }: Method, problem: Problem): void {
  const needed = problem.ii === undefined ? 'limits' : 'pipeline';
  if (supports(name, needed) || (needed === 'limits' && !supports(name, 'pipeline'))) return;
  const able = methodNames.filter((other) => supports(other, needed)).join(', ');
  throw needed === 'pipeline'
    ? new TaktError(`${name} cannot pipeline ${problem.name}`, `Choose one of: ${able}.`)
    : new TaktError(`${name} schedules only pipelines`, `Add --ii min, or choose one of: ${able}.`);
}

/** The error for a missed limit, with the nearest that can be met. `culprit` is the method, unless there is a proof. */
async function missedLimit(
  problem: Problem,
  culprit: string | undefined,
  { time, seed }: Search,
): Promise<TaktError> {
  const { name, ii, steps } = problem;
  const loosened = async (change: Partial<Problem>): Promise<Schedule | undefined> => {
    const answer = await auto.run({ ...problem, ...change }, { time: new TimeBudget(ADVICE_SECONDS), seed });
    return answer === 'infeasible' ? undefined : answer;
  };
  const failure = (limit: string): string =>
    culprit
      ? `${culprit} found no schedule for ${name} ${limit}${time.ranOut ? ' within the time limit' : ''}`
      : `${name} cannot be scheduled ${limit}`;
  const otherwise = !culprit
    ? ''
    : time.ranOut
      ? ', or a longer --time-limit'
      : culprit === 'auto'
        ? ''
        : ', or --method auto';

  const open = steps === undefined ? undefined : await loosened({ steps: undefined });
  if (open) {
    const limit = `in ${steps} steps${typeof ii === 'number' ? ` at an interval of ${ii}` : ''}`;
    const remedy = `Use --steps ${stepsOf(open)}${otherwise}.`;
    return new TaktError(`${failure(limit)}; the fewest found is ${stepsOf(open)}`, remedy);
  }
  const nearest = (await loosened({ ii: 'min', steps: undefined }))!;
  const bound = intervalBound(problem);
  const cause = bound.ii > Number(ii) ? explainBound(problem, bound) : undefined;
  const reason = cause?.reason ?? (culprit ? undefined : 'its recurrences compete for the same units');
  return new TaktError(
    `${failure(`at an interval of ${ii}`)}${reason ? `: ${reason}` : ''}; ` +
      `the least ${nearest.optimal ? 'possible' : 'found'} is ${nearest.ii}`,
    `Use --ii ${nearest.ii}${cause ? `, or ${cause.remedy}` : otherwise}.`,
  );
}

export interface SolveOptions {
  method: string;
  timeLimitSeconds?: number;
  seed: number;
  objective?: Objective;
  mostArea?: number;
}

/** Checks the problem, runs a method on it and verifies the answer. */
export async function solve(problem: Problem, options: SolveOptions): Promise<Schedule> {
  const [name, variant] = options.method.split(':');
  const method = methodNamed(name);
  checkProblem(problem);
  checkSupport(method, problem);
  const search = {
    time: new TimeBudget(options.timeLimitSeconds ?? DEFAULT_TIME_LIMIT_SECONDS),
    seed: options.seed,
    objective: options.objective,
    mostArea: options.mostArea,
    variant: variant ?? method.variants?.[0],
  };
  const answer = breaksBounds(problem) ? 'infeasible' : await method.run(problem, search);
  if (answer === undefined || answer === 'infeasible')
    throw await missedLimit(problem, answer ? undefined : method.name, search);
  verifySchedule(problem, answer);
  return { ...answer, timedOut: search.time.ranOut };
}
