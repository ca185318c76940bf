import { readFileSync } from 'node:fs';
import { parseGraph } from '../src/frontend/graph/index.js';
import { graphProblem, type Limits } from '../src/schedule/graph-problem.js';
import { parseLibrary } from '../src/schedule/library.js';
import type { Problem, Schedule } from '../src/schedule/problem.js';
import { solve } from '../src/schedule/registry.js';
import { TaktError } from '../src/support/diagnostics.js';

export const PIPELINE_METHODS = ['auto', 'modulo-sdc', 'moovac', 'eichenberger', 'mobility-reduction'];

/** The rows of a table without quotes, by the names in its first line. */
export function readCsv(file: string): Record<string, string>[] {
  const [head, ...rows] = readFileSync(file, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));
  return rows.map((row) => Object.fromEntries(head.map((name, column) => [name, row[column]])));
}

export function readProblem(graph: string, library: string, limits?: Limits): Problem {
  return graphProblem(
    parseGraph(readFileSync(graph, 'utf8'), graph),
    parseLibrary(readFileSync(library, 'utf8'), library),
    limits,
  );
}

export interface Trial {
  /** None if the method found none of its own. */
  schedule?: Schedule;
  seconds: number;
}

export async function trial(problem: Problem, method: string, timeLimitSeconds?: number): Promise<Trial> {
  const began = performance.now();
  const schedule = await solve(problem, { method, timeLimitSeconds, seed: 1 }).catch((error: unknown) => {
    if (!(error instanceof TaktError)) throw error;
  });
  const isOwn = schedule && (method === 'auto' || schedule.method === method);
  return { schedule: isOwn ? schedule : undefined, seconds: (performance.now() - began) / 1000 };
}

export function printTable(head: string[], rows: (string | number)[][]): void {
  const lines = [head, ...rows.map((row) => row.map(String))];
  const widths = head.map((_, column) => Math.max(3, ...lines.map((line) => line[column].length)));
  lines.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  for (const line of lines)
    console.log(`| ${line.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`);
  console.log();
}
