import type { Value } from '../ir/program.js';
import { intervalBound } from '../schedule/bounds.js';
import type { Diagnostic, SourceLocation } from '../support/diagnostics.js';
import type { RegionProblem } from './problem.js';

function linesOf(values: Value[]): string {
  const lines = [...new Set(values.flatMap(({ at }) => at?.line ?? []))].sort((a, b) => a - b);
  return lines.length === 0
    ? ''
    : ` (line${lines.length > 1 ? 's' : ''} ${lines.length > 6 ? `${lines[0]} to ${lines.at(-1)}` : lines.join(', ')})`;
}

/** Why a loop's interval is no shorter, in the source's terms. */
export function intervalCause({ problem, places }: RegionProblem): Omit<Diagnostic, 'at'> {
  const { cause } = intervalBound(problem);
  if (cause.kind === 'none')
    return { message: 'no shorter schedule was found', remedy: 'Try --method moovac.' };
  const involved = new Set(cause.operations);
  const values = [...places].flatMap(([part, place]) => ('op' in part && involved.has(place) ? [part] : []));
  const memory = values.find((value) => value.memory)?.memory;
  if (cause.kind === 'resource' && memory) {
    const ports = problem.units[cause.module.name];
    return {
      message: `${values.length} accesses to ${memory.name}${linesOf(values)} share ${ports === 1 ? 'one port' : `${ports} ports`}`,
      remedy: `Split the array with \`#pragma HLS array_partition variable=${memory.variables?.[0] ?? memory.name}\`, or keep values in local variables.`,
    };
  }
  if (cause.kind === 'resource') {
    const { name, interval } = cause.module;
    const busy = interval > 1 ? `, each busy for ${interval} cycles` : '';
    return {
      message: `${values.length} operations${linesOf(values)} share ${problem.units[name] ?? 'their'} ${name} units${busy}`,
      remedy: 'Allow more with --units.',
    };
  }
  const carrier = memory?.name ?? values.find(({ op, name }) => op === 'param' && name)?.name ?? 'a value';
  const iterations = cause.distance === 1 ? 'the next iteration' : `${cause.distance} iterations later`;
  return {
    message: `a recurrence through ${carrier}${linesOf(values)} takes ${cause.steps} cycles to reach ${iterations}`,
    remedy: memory
      ? `If the iterations touch different elements, say so with \`#pragma HLS dependence variable=${memory.variables?.[0] ?? memory.name} inter false\`.`
      : 'Shorten the recurrence, or ask for a slower clock.',
  };
}

export function missedInterval(
  draft: RegionProblem,
  asked: number,
  reached: number,
  at?: SourceLocation,
): Diagnostic {
  const { message, remedy } = intervalCause(draft);
  return {
    message: `this ${draft.origin === undefined ? 'loop cannot start an iteration' : 'function cannot take a call'} every ${asked === 1 ? 'cycle' : `${asked} cycles`}: ${message}; the least interval is ${reached}`,
    remedy,
    at,
  };
}
