import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { flags } from '../src/cli/flags.js';
import { checkOptions, type Options } from '../src/flow/options.js';
import { tableText, type Table } from '../src/report/tables.js';
import { sum } from '../src/support/collections.js';

/** Splits a command line into paths, Takt's own options, and the benchmark's, which are spelt as commander spells them. */
export function parseBench(
  args: string[],
  own: string[] = [],
): { paths: string[]; options: Options; extra: Record<string, string | undefined> } {
  const command = new Command('bench').argument('[path...]');
  for (const option of Object.values(flags()).flat()) command.addOption(option);
  const keys = own.map((spelling) => command.option(spelling).options.at(-1)!.attributeName());
  const entries = Object.entries(command.parse(args, { from: 'user' }).opts());
  const some = (isOwn: boolean): Record<string, string> =>
    Object.fromEntries(entries.filter(([key]) => keys.includes(key) === isOwn));
  return { paths: command.args, options: checkOptions(some(false)), extra: some(true) };
}

export async function inScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'takt-bench-'));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export function geometricMean(values: number[]): number {
  return Math.exp(sum(values, Math.log) / values.length);
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Shows each row as it comes, since a benchmark takes minutes, and the whole table at the end. */
export class Results implements Table {
  readonly rows: Table['rows'] = [];

  constructor(
    readonly title: string,
    readonly head: string[],
  ) {}

  add(...row: (string | number)[]): void {
    this.rows.push(this.head.map((_, column) => row[column] ?? ''));
    console.error(row.join('  '));
  }

  print(): void {
    console.log(tableText(this));
  }
}
