import { describeSchedule, graphProblem, type ScheduleDescription } from '../schedule/graph-problem.js';
import { defaultGraphLibrary } from '../schedule/library.js';
import { solve } from '../schedule/registry.js';
import type { Listener } from '../support/diagnostics.js';
import { compile } from './compile.js';
import { periodOf, type Options } from './options.js';
import { optionsFor } from './run.js';
import { loadLibrary } from './scheduling.js';
import { languageOf, loadGraph, loadSource } from './source.js';

export type Schedules = ScheduleDescription | { regions: Record<string, ScheduleDescription> };

/** A graph's schedule, or one for each region of a program. */
export async function scheduleOnly(files: string[], given: Options, listener: Listener): Promise<Schedules> {
  const options = optionsFor(files, given);
  if (languageOf(files) === 'graph') {
    const { units, steps, ii, clock, method = 'auto', timeLimit, seed = 1 } = options;
    const library = options.library ? await loadLibrary(options.library) : defaultGraphLibrary;
    const periodNs = clock && clock !== 'fastest' ? periodOf(clock) : undefined;
    const problem = graphProblem(await loadGraph(files[0]), library, { units, steps, ii, periodNs });
    listener.progress('Scheduling');
    const { area: mostArea, objective = steps && !mostArea && !problem.ii ? 'area' : 'steps' } = options;
    const request = { method, timeLimitSeconds: timeLimit, seed, objective, mostArea };
    return describeSchedule(problem, await solve(problem, request));
  }
  const { regions, warnings } = await compile(await loadSource(files, options, listener), options, listener);
  for (const warning of warnings) listener.warn(warning);
  const described = [...regions.of.values()].map(({ name, problem, schedule }) => [
    name,
    describeSchedule(problem, schedule),
  ]);
  return { regions: Object.fromEntries(described) };
}
